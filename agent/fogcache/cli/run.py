"""`fogcache run`: the long-running agent."""

import gc
import json
import logging
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fogcache.errors import UserError

if TYPE_CHECKING:
    from fogcache.settings import Settings
    from fogcache.status import Totals

_SUMMARY = (
    "{requests:,} requests, {hits:,} hits: hit rate {hit_rate:.3f}, where LRU gets {lru_hit_rate:.3f}. "
    "{relearns:,} relearns, {rejected:,} rejected."
)

log = logging.getLogger(__name__)


def _setting(metavar: str, help_text: str) -> Any:
    # Taken as text, so that a flag, a variable and a line of TOML meet the same check and the same message.
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


def run(
    kafka: Annotated[str | None, _setting("HOST:PORT", "The brokers. Default: 127.0.0.1:9092.")] = None,
    topic: Annotated[str | None, _setting("NAME", "The requests. Default: fogcache.requests.")] = None,
    capacity: Annotated[str | None, _setting("SIZE", "Of each region: 500, or 2GB. Default: 1000.")] = None,
    policy: Annotated[str | None, _setting("NAME", "Who decides. Default: demand.")] = None,
    objective: Annotated[str | None, _setting("NAME", "Hit requests (default) or bytes.")] = None,
    gamma: Annotated[str | None, _setting("LOSS", "Relearn a user above this. Default: 0.75.")] = None,
    state: Annotated[
        str | None, _setting("FOLDER|URL", "Where to keep checkpoints. Default: nowhere.")
    ] = None,
    group: Annotated[str | None, _setting("NAME", "Share the partitions with this consumer group.")] = None,
    metrics_port: Annotated[str | None, _setting("PORT", "0 takes any free one. Default: 9464.")] = None,
    log_format: Annotated[str | None, _setting("text|json", "Default: text.")] = None,
    config: Annotated[Path | None, _setting("FILE", "Settings in TOML, like config/fogcache.toml.")] = None,
    until_end: Annotated[bool, typer.Option("--until-end", help="Stop at the end of the topic.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the closing summary as JSON.")] = False,
) -> None:
    """Read requests from Kafka, publish what each region should cache, and serve metrics.

    Example: fogcache run --capacity 2GB --state ./state
    """
    should_stop = _stop_on_signal()

    from fogcache.logs import start_logging
    from fogcache.settings import load_settings

    settings = load_settings(
        config,
        kafka=kafka,
        topic=topic,
        capacity=capacity,
        policy=policy,
        objective=objective,
        gamma=gamma,
        state=state,
        group=group,
        metrics_port=metrics_port,
        log_format=log_format,
    )
    start_logging(settings.log_level, settings.log_format)

    try:
        summary = _serve(settings, should_stop, until_end).summary()
    except UserError as error:
        if settings.log_format != "json":
            raise
        log.error("%s", error)
        raise typer.Exit(1) from None
    print(json.dumps(summary) if as_json else _SUMMARY.format(**summary))


def _serve(settings: "Settings", should_stop: Callable[[], bool], until_end: bool) -> "Totals":
    from fogcache.stream.health import serving
    from fogcache.stream.service import Service
    from fogcache.stream.watchdog import Watchdog

    # A batch is thousands of short-lived objects, which at the usual threshold set off needless collections.
    gc.freeze()
    gc.set_threshold(50_000)
    watchdog = Watchdog(settings.stall_timeout)
    patience = settings.stall_timeout if until_end else float("inf")
    with watchdog.watching(), Service(settings, patience=patience, watchdog=watchdog) as service:
        host, port = settings.metrics_host, settings.metrics_port
        with serving(host, port, lambda: service.status, watchdog.is_healthy) as url:
            log.info("policy %s, capacity %s; metrics at %s/metrics", settings.policy, settings.capacity, url)
            return service.run(should_stop, until_end=until_end)


def _stop_on_signal() -> Callable[[], bool]:
    """The first Ctrl-C or SIGTERM asks for a checkpoint and a clean exit. A second Ctrl-C does not wait."""
    received = []

    def note(number: int, _: object) -> None:
        received.append(number)
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    signal.signal(signal.SIGINT, note)
    signal.signal(signal.SIGTERM, note)
    return lambda: bool(received)
