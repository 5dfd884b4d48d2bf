"""Prometheus metrics, made at scrape time from one consistent reading, so a request pays nothing for them.

No label holds a user or a content. Counters start at zero in each process, whatever its state had counted:
Prometheus would read one that resumed from an older checkpoint as a reset followed by a flood.
A figure that does not exist, such as a loss before the first sample, is left out and never given as zero.
"""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import accumulate
from threading import Lock
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakKeyDictionary

from prometheus_client import REGISTRY, CollectorRegistry, Metric
from prometheus_client.registry import Collector

from fogcache.events import DEFAULT_REGION
from fogcache.fields import MAX_NAME_LENGTH, check_id
from fogcache.stats import LOSS_BOUNDS, Counters, Stats
from fogcache.status import DECISION_SECONDS_BOUNDS, Status

if TYPE_CHECKING:
    from fogcache.agent import Agent

__all__ = ["register", "unregister"]


def register(agent: Agent, region: str = DEFAULT_REGION, *, registry: CollectorRegistry = REGISTRY) -> None:
    """Report an embedded agent, counting from now. It replaces any agent registered for the same region.

    >>> from fogcache import Agent
    >>> agent, registry = Agent(capacity=2, policy="lru"), CollectorRegistry()
    >>> register(agent, "campus", registry=registry)
    >>> _ = agent.request("m7")
    >>> registry.get_sample_value("fogcache_requests_total", {"region": "campus"})
    1.0
    """
    region = check_id("region", region, MAX_NAME_LENGTH)
    entry = (agent, agent.stats().counters)
    with _registering:
        if registry not in _embedded:
            collector = _AgentCollector()
            registry.register(collector)
            _embedded[registry] = collector
        _embedded[registry].agents[region] = entry


def unregister(region: str = DEFAULT_REGION, *, registry: CollectorRegistry = REGISTRY) -> None:
    """Stop reporting a region, and let go of its agent."""
    region = check_id("region", region, MAX_NAME_LENGTH)
    with _registering:
        if registry not in _embedded or _embedded[registry].agents.pop(region, None) is None:
            raise ValueError(f"no agent is registered for the region {region!r}")


class _AgentCollector(Collector):
    """All the embedded agents of one registry, as a metric's name may stand only once in a scrape."""

    def __init__(self) -> None:
        self.agents: dict[str, tuple[Agent, Counters]] = {}

    def collect(self) -> Iterable[Metric]:
        regions = {}
        for region, (agent, at_start) in self.agents.copy().items():
            stats = agent.stats()
            regions[region] = replace(stats, counters=stats.counters.since(at_start))
        return _with_samples(_build_info(), *_region_metrics(regions))


_embedded: WeakKeyDictionary[CollectorRegistry, _AgentCollector] = WeakKeyDictionary()
_registering = Lock()


class StatusCollector(Collector):
    """A running stream. `status` is called once a scrape, and must not wait for the loop."""

    def __init__(self, status: Callable[[], Status]) -> None:
        self._status = status

    def collect(self) -> Iterable[Metric]:
        status = self._status()
        return _with_samples(_build_info(), *_region_metrics(status.regions), *_stream_metrics(status))


# What is reported

_COUNTERS = {
    "requests": "Requests served.",
    "hits": "Requests that hit the cache.",
    "lru_hits": "Requests that would have hit an LRU cache of the same capacity.",
    "requested_bytes": "Bytes requested.",
    "hit_bytes": "Bytes served from the cache.",
    "lru_hit_bytes": "Bytes that the LRU cache would have served.",
    "admissions": "Misses whose content was stored.",
    "declines": "Misses whose content was not stored.",
    "evictions": "Contents dropped to make room.",
    "invalidations": "Cached contents dropped by an invalidate event.",
    "relearns": "User models replaced by a relearnt one.",
}
_GAUGES: dict[str, tuple[str, Callable[[Stats], float | None]]] = {
    "cached_contents": ("Contents in the cache.", lambda s: s.cached_contents),
    "capacity_contents": (
        "The capacity, where it counts contents.",
        lambda s: None if s.capacity.in_bytes else s.capacity.amount,
    ),
    "cached_bytes": (
        "Bytes in the cache, where the capacity counts bytes.",
        lambda s: s.occupancy if s.capacity.in_bytes else None,
    ),
    "capacity_bytes": (
        "The capacity, where it counts bytes.",
        lambda s: s.capacity.amount if s.capacity.in_bytes else None,
    ),
    "present_users": ("Users present in the region.", lambda s: s.present_users),
    "tracked_users": ("Users who have a model.", lambda s: s.tracked_users),
    "average_log_loss": ("The user models' log-loss over about 1,000 samples.", lambda s: s.mean_loss),
    "gamma": ("The average log-loss above which a user is relearnt.", lambda s: s.gamma),
    "users_above_gamma": ("Users whose average log-loss exceeds gamma.", lambda s: s.users_above_gamma),
    "relearn_queue_users": ("Users waiting to be relearnt.", lambda s: s.relearn_queue),
}
_SUMMARIES: dict[str, tuple[str, Callable[[Counters], tuple[int, float]]]] = {
    "log_loss": (
        "The user models' log-loss on each sample, before learning from it.",
        lambda c: (c.samples, c.loss_sum),
    ),
    "log_loss_before_relearn": (
        "A user's average log-loss just before a relearn.",
        lambda c: (c.relearns_judged, c.loss_before_relearn_sum),
    ),
    "log_loss_after_relearn": (
        "The same user's average log-loss over the first full window after it.",
        lambda c: (c.relearns_judged, c.loss_after_relearn_sum),
    ),
    "demand_log_loss": (
        "The demand model's log-loss on each sample.",
        lambda c: (c.demand_samples, c.demand_loss_sum),
    ),
}


def _region_metrics(regions: Mapping[str, Stats]) -> Iterator[Metric]:
    counters = {region: stats.counters for region, stats in regions.items()}
    for name, meaning in _COUNTERS.items():
        yield _counter(name, meaning).by("region", {r: getattr(c, name) for r, c in counters.items()})
    for name, (meaning, read) in _GAUGES.items():
        yield _gauge(name, meaning).by("region", {r: read(stats) for r, stats in regions.items()})
    for name, (meaning, count_and_sum) in _SUMMARIES.items():
        summary = _Family(name, meaning, "summary")
        for region, counted in counters.items():
            summary.observed(*count_and_sum(counted), region=region)
        yield summary

    losses = _Family("user_log_loss", "The asking user's average log-loss, at each request.", "histogram")
    policies = _gauge("policy_info", "The region's policy.")
    for region, stats in regions.items():
        losses.spread(
            LOSS_BOUNDS, stats.counters.user_loss_counts, stats.counters.user_loss_sum, region=region
        )
        policies.of(1, region=region, policy=stats.policy)
    yield from (losses, policies)


def _stream_metrics(status: Status) -> Iterator[Metric]:
    yield _counter("records", "Records read, valid or not.").of(status.records)
    yield _counter("rejected_records", "Invalid records set aside.").by("reason", status.rejected)
    yield _Family("decision_seconds", "Time to learn from a request and decide on it.", "histogram").spread(
        DECISION_SECONDS_BOUNDS, status.decision_counts, status.decision_seconds
    )
    yield _gauge("loop_timestamp_seconds", "When the loop last turned.").of(status.turned_at or None)
    yield _gauge("broker_reachable", "1 while Kafka answers, else 0.").of(status.broker_reachable)
    yield _gauge("consumer_lag_records", "Records still to read.").by("partition", status.lag)
    yield _counter("lost_offsets", "Offsets that left the topic unread.").of(status.lost_offsets)
    yield _counter("offset_resets", "Times a saved offset was gone.").by("cause", status.offset_resets)
    if saved := status.checkpoint:
        yield _gauge("checkpoint_timestamp_seconds", "When all that had been read was last saved.").of(
            saved.saved_at
        )
        yield _gauge("checkpoint_size_bytes", "The size of the saved state.").of(saved.size)
        yield _gauge("checkpoint_duration_seconds", "How long the last checkpoint took.").of(saved.seconds)
        yield _gauge("checkpoint_pause_seconds", "How long it held up the stream.").of(saved.pause_seconds)
        yield _counter("checkpoint_failures", "Checkpoints that could not be written.").of(saved.failures)


_BUILD = {"version": version("fogcache"), "python_version": platform.python_version()}


def _build_info() -> Metric:
    return _gauge("build_info", "The versions that are running.").of(1, **_BUILD)


# How it is written

_Key = TypeVar("_Key", str, int)


class _Family(Metric):
    def __init__(self, name: str, meaning: str, kind: str) -> None:
        super().__init__(f"fogcache_{name}", meaning, kind)

    def of(self, value: float | None, **labels: str) -> _Family:
        if value is not None:
            self.add_sample(
                f"{self.name}_total" if self.type == "counter" else self.name, labels, float(value)
            )
        return self

    def by(self, label: str, values: Mapping[_Key, float | None]) -> _Family:
        for key, value in values.items():
            self.of(value, **{label: str(key)})
        return self

    def observed(self, count: int, total: float, **labels: str) -> _Family:
        self.add_sample(f"{self.name}_count", labels, count)
        self.add_sample(f"{self.name}_sum", labels, total)
        return self

    def spread(self, bounds: Sequence[float], counts: Sequence[int], total: float, **labels: str) -> _Family:
        for bound, count in zip((*map(str, bounds), "+Inf"), accumulate(counts), strict=True):
            self.add_sample(f"{self.name}_bucket", labels | {"le": bound}, count)
        return self.observed(sum(counts), total, **labels)


def _counter(name: str, meaning: str) -> _Family:
    return _Family(name, meaning, "counter")


def _gauge(name: str, meaning: str) -> _Family:
    return _Family(name, meaning, "gauge")


def _with_samples(*metrics: Metric) -> list[Metric]:
    return [metric for metric in metrics if metric.samples]
