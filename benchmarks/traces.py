"""A trace's requests, as the arguments of `Agent.request`."""

from typing import Any

from fogcache_producers import open_trace

Arguments = tuple[Any, ...]
"""content, user, time, size and features."""


def requests_of(source: str) -> list[Arguments]:
    names = ("content", "user", "time", "size", "features")
    events = open_trace([source])
    return [tuple(map(event.get, names)) for event in events if event.get("type", "request") == "request"]
