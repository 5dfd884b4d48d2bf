"""The loss that a moving user is saved when their model follows them to another region.

    python -m benchmarks.mobility TRACE

Users are split between two regions. Each with 100 requests or more moves to the other halfway through them.
"""

import sys
import zlib
from collections import Counter
from statistics import mean

from benchmarks.report import print_table
from benchmarks.traces import Arguments, requests_of
from fogcache import Agent

MIN_REQUESTS = 100
SPANS = (5, 20, 50)


def losses_after_moving(requests: list[Arguments], *, model_follows: bool) -> list[list[float]]:
    """For each mover, their mean loss at each of their first requests in the new region."""
    regions = Agent(100, "lru"), Agent(100, "lru")
    totals, made = Counter(request[1] for request in requests), Counter[str]()
    losses: dict[str, list[float]] = {}
    for request in requests:
        user = request[1]
        home = zlib.crc32(user.encode()) % 2
        since_move = made[user] - totals[user] // 2 if totals[user] >= MIN_REQUESTS else -1
        made[user] += 1
        agent = regions[home if since_move < 0 else 1 - home]
        if since_move == 0 and model_follows:
            agent.import_user(regions[home].export_user(user))
        if 0 <= since_move < max(SPANS):
            before = agent.stats().counters
            agent.request(*request)
            added = agent.stats().counters.since(before)
            losses.setdefault(user, []).append(added.loss_sum / added.samples)
        else:
            agent.request(*request)
    return list(losses.values())


def main() -> None:
    requests = requests_of(sys.argv[1])
    afresh, followed = (losses_after_moving(requests, model_follows=follows) for follows in (False, True))
    rows = []
    for span in SPANS:
        without, with_it = (mean(mean(user[:span]) for user in losses) for losses in (afresh, followed))
        rows.append([span, f"{without:.3f}", f"{with_it:.3f}", f"{without - with_it:.3f}"])
    print(f"{len(afresh)} users moved.\n")
    print_table(["First requests", "Loss afresh", "With their model", "Saved"], rows)


if __name__ == "__main__":
    main()
