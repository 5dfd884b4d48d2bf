"""Replay a trace as real HTTP requests, and set the hit rate that nginx measured beside the agent's.

    python -m benchmarks.nginx_replay TRACE --faps 3 --rate 50

Everything runs on loopback: an origin, Kafka, `fogcache run`, and for each F-AP nginx, `fogcache tail` and
`fogcache edge`. It fails if a body is wrong or a folder passes its capacity.
"""

import argparse
import hashlib
import mimetypes
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import orjson

from benchmarks.testbed import Origin, Page, Region, stored_bytes, wait_for
from fogcache_producers import TraceError, TraceOptions, open_trace
from tools.kafka_broker import Broker

SIZE_IF_UNKNOWN = 1000
MAX_ORIGIN_BYTES = 2 * 10**9
_FIRST_CLIENT = IPv4Address("127.1.0.1")  # nginx tells users apart by their address


class Visit(NamedTuple):
    user: int
    target: str


class Result(NamedTuple):
    requests: int
    wrong_bodies: int
    fullest_folder: int
    nginx_hit_rate: float
    agent_hit_rate: float
    lru_hit_rate: float
    invalidations: int
    seconds: float


def stage(events: Iterable[dict[str, Any]]) -> tuple[list[Visit], dict[str, Page]]:
    """The trace's requests, and for each content a page of its size that no other has."""
    users: dict[str | None, int] = {}
    sizes: dict[str, int] = {}
    visits = []
    for event in events:
        if event.get("type", "request") == "request":
            content = str(event["content"])
            target = quote(content if content.startswith("/") else f"/{content}", safe="/?&=,:;+@")
            sizes[target] = max(sizes.get(target, 0), event.get("size", SIZE_IF_UNKNOWN))
            visits.append(Visit(users.setdefault(event.get("user"), len(users)), target))
    if sum(sizes.values()) > MAX_ORIGIN_BYTES:
        raise TraceError("the origin would hold over 2 GB in memory: take fewer requests with --limit")
    return visits, {target: _page(target, size) for target, size in sizes.items()}


def _page(target: str, size: int) -> Page:
    content_type = mimetypes.guess_type(target)[0] or "text/html"
    return Page(hashlib.shake_128(target.encode()).digest(size), {"Content-Type": content_type})


def replay(region: Region, visits: Sequence[Visit], pages: dict[str, Page], rate: float) -> Result:
    """Each user stays at one F-AP."""
    fullest, done = 0, threading.Event()

    def watch_folders() -> None:
        nonlocal fullest
        while not done.wait(0.05):
            fullest = max(fullest, *map(stored_bytes, region.folders))

    threading.Thread(target=watch_folders, daemon=True).start()
    wrong, start = 0, time.monotonic()
    try:
        for number, (user, target) in enumerate(visits):
            time.sleep(max(start + number / rate - time.monotonic(), 0))
            reply = region.nginxes[user % len(region.nginxes)].get(target, client=str(_FIRST_CLIENT + user))
            wrong += reply.body != pages[target].body
        seconds = time.monotonic() - start
        wait_for(
            lambda: region.metric("requests_total") >= len(visits) - wrong,
            "the agent to hear of every request",
        )
    finally:
        done.set()

    logs = (nginx.prefix / "access.log" for nginx in region.nginxes)
    outcomes = Counter(orjson.loads(line)["cache"] for log in logs for line in log.read_bytes().splitlines())
    heard = region.metric("requests_total")
    return Result(
        requests=len(visits),
        wrong_bodies=wrong,
        fullest_folder=fullest,
        nginx_hit_rate=outcomes["hit"] / outcomes.total(),
        agent_hit_rate=region.metric("hits_total") / heard,
        lru_hit_rate=region.metric("lru_hits_total") / heard,
        invalidations=int(region.metric("invalidations_total")),
        seconds=seconds,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("trace", help="anything that `fogcache replay` reads")
    parser.add_argument("--faps", type=int, default=1, help="cooperating F-APs (default: 1)")
    parser.add_argument(
        "--percent", type=float, default=5, help="of the contents' bytes to hold (default: 5)"
    )
    parser.add_argument("--rate", type=float, default=50, help="requests a second (default: 50)")
    parser.add_argument("--limit", type=int, help="replay only this many requests")
    given = parser.parse_args()
    if min(given.faps, given.percent, given.rate) <= 0:
        parser.error("--faps, --percent and --rate must be above 0")
    try:
        visits, pages = stage(open_trace(given.trace, TraceOptions(limit=given.limit)))
    except TraceError as error:
        sys.exit(str(error))
    share = max(int(sum(len(page.body) for page in pages.values()) * given.percent / 100 / given.faps), 1)

    with ExitStack() as running:
        scratch = Path(running.enter_context(tempfile.TemporaryDirectory()))
        kafka = running.enter_context(Broker(scratch / "kafka"))
        origin = running.enter_context(Origin())
        origin.pages.update(pages)
        region = Region(scratch, kafka.address, "fogcache.requests", origin.url, given.faps, share)
        result = replay(running.enter_context(region), visits, pages, given.rate)
        origin_bytes = sum(
            len(pages[asked.target].body) for asked in origin.asked if "Range" not in asked.headers
        )

    asked_bytes = sum(len(pages[visit.target].body) for visit in visits)
    print(f"requests          {result.requests:,} at {result.requests / result.seconds:.0f} a second")
    print(f"wrong bodies      {result.wrong_bodies}")
    print(f"fullest folder    {result.fullest_folder:,} of {share:,} bytes")
    print(f"hit rate, nginx   {result.nginx_hit_rate:.4f}")
    print(f"hit rate, agent   {result.agent_hit_rate:.4f}")
    print(f"hit rate, LRU     {result.lru_hit_rate:.4f}")
    print(f"nginx / agent     {result.nginx_hit_rate / (result.agent_hit_rate or 1):.3f}")
    print(f"failed admissions {result.invalidations}")
    print(f"origin's bytes    {origin_bytes / asked_bytes:.2f} of those that users asked for")
    if result.wrong_bodies or result.fullest_folder > share:
        sys.exit("a body was wrong, or a folder passed its capacity")


if __name__ == "__main__":
    main()
