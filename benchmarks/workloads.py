"""Seeded request patterns that break simple policies. Each is sized by the capacity that it is aimed at."""

from collections.abc import Callable, Iterator
from itertools import accumulate, count
from random import Random
from typing import Any

Workload = Callable[[int, int], Iterator[dict[str, Any]]]
"""From a capacity and a length to the arguments of `Agent.request`."""


def _zipf(random: Random, contents: int, skew: float = 0.9) -> Callable[[], int]:
    ranks, weights = range(contents), list(accumulate(rank**-skew for rank in range(1, contents + 1)))
    return lambda: random.choices(ranks, cum_weights=weights)[0]


def steady(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """Zipf popularity that never changes, with no users and no features."""
    draw = _zipf(Random(1), 20 * capacity)
    return ({"content": draw()} for _ in range(length))


def scan(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """Steady traffic, cut by scans of three times the capacity."""
    for position, request in enumerate(steady(capacity, length)):
        yield {"content": f"scan{position}"} if position // (3 * capacity) % 3 == 2 else request


def loop(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """The same contents in the same order, a twentieth more than fit."""
    return ({"content": position % (capacity * 21 // 20)} for position in range(length))


def flash_crowd(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """Now and then, four requests in five go to a new set of contents, which is then forgotten."""
    random = Random(2)
    for position, request in enumerate(steady(capacity, length)):
        wave = position // (10 * capacity)
        in_crowd = wave % 3 == 2 and random.random() < 0.8
        yield {"content": f"flash{wave}-{random.randrange(capacity // 2)}"} if in_crowd else request


def sudden_change(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """Halfway, every popular content is replaced by a new one."""
    for position, request in enumerate(steady(capacity, length)):
        yield {"content": f"{2 * position // length}-{request['content']}"}


def working_sets(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """A set that just fits is asked for evenly, then gives way to another. LRU is at its best here."""
    random = Random(3)
    for position in range(length):
        yield {"content": f"{position // (20 * capacity)}-{random.randrange(capacity * 9 // 10)}"}


def recency(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """Only the time since the last request matters, so LRU is the best that an online policy can do."""
    random, fresh, stack = Random(4), count(), list[int]()
    for _ in range(length):
        depth = int(random.expovariate(1.5 / capacity))
        content = stack.pop(-1 - depth) if depth < len(stack) and random.random() < 0.9 else next(fresh)
        stack.append(content)
        yield {"content": content}


def endless_features(capacity: int, length: int) -> Iterator[dict[str, Any]]:
    """Steady traffic in which every request brings ten tags that were never seen before."""
    for position, request in enumerate(steady(capacity, length)):
        yield request | {"user": position % 7, "features": [f"{position}-{tag}" for tag in range(10)]}


WORKLOADS: list[Workload] = [
    steady, scan, loop, flash_crowd, sudden_change, working_sets, recency, endless_features,
]  # fmt: skip
