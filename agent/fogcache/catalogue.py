"""The size and features last given for each content, so that later requests may leave them out.

The least recently requested description goes first, when there are too many or they are too long.
"""

from collections import OrderedDict
from typing import Any

import orjson

from fogcache.fields import Features

_BYTES_EACH = 256  # the mean length of an id and its features that the limit allows for
_NO_FEATURES = b"{}"
_UNKNOWN = (None, _NO_FEATURES)


class Catalogue:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        # Features are kept as JSON: a fifth of a dict's memory, and nothing to do at a checkpoint.
        self._entries: OrderedDict[str, tuple[int | None, bytes]] = OrderedDict()
        self._bytes = 0
        self._mean_size = 1.0
        self._sizes_seen = 0

    def __len__(self) -> int:
        return len(self._entries)

    def describe(
        self, content: str, size: int | None, features: Features | None
    ) -> tuple[int | None, Features]:
        """Note what is given, and return it together with what was known."""
        entry = self._entries.pop(content, None)
        if entry is not None:
            self._bytes -= len(content) + len(entry[1])
        known_size, packed = entry or _UNKNOWN
        if size is None:
            size = known_size
        elif known_size is None:
            self._sizes_seen += 1
            self._mean_size += (size - self._mean_size) / self._sizes_seen
        if features:
            packed = orjson.dumps(features)[:-1] + b"}"  # the copy drops orjson's spare kilobyte
        else:
            features = orjson.loads(packed)
        if features or size is not None:
            self._entries[content] = size, packed
            self._bytes += len(content) + len(packed)
            if entry is None or len(packed) > len(entry[1]):
                self._trim()
        return size, features or {}

    def features(self, content: str) -> Features:
        features: Features = orjson.loads(self._entries.get(content, _UNKNOWN)[1])
        return features

    def typical_size(self) -> int:
        """What a content of unknown size is taken to weigh: the mean of the known sizes, or 1."""
        return round(self._mean_size)

    def _trim(self) -> None:
        while len(self._entries) > 1 and (
            len(self._entries) > self._limit or self._bytes > self._limit * _BYTES_EACH
        ):
            content, (_, packed) = self._entries.popitem(last=False)
            self._bytes -= len(content) + len(packed)

    def state(self) -> dict[str, Any]:
        return {"entries": self._entries, "mean_size": self._mean_size, "sizes_seen": self._sizes_seen}

    def load(self, state: dict[str, Any]) -> None:
        self._entries = OrderedDict(
            (content, (size, packed)) for content, (size, packed) in state["entries"].items()
        )
        self._bytes = sum(len(content) + len(packed) for content, (_, packed) in self._entries.items())
        self._mean_size, self._sizes_seen = state["mean_size"], state["sizes_seen"]
        self._trim()
