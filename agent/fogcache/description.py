"""A content's features, together with the other forms of them that every request needs.

Most contents share their features with others, so recent descriptions are kept and handed out again.
"""

from collections.abc import Mapping
from functools import lru_cache

import orjson

BIAS = ""  # the name of the constant feature; no tag can be empty
KEPT = 4096


class Description(dict[str, float]):
    """Shared between events, so never change one."""

    __slots__ = ("json", "with_bias")

    def __init__(self, features: Mapping[str, float]) -> None:
        super().__init__(features)
        self.json = bytes(memoryview(orjson.dumps(features)))  # the copy drops orjson's spare kilobyte
        self.with_bias = {BIAS: 1.0, **features}


@lru_cache(maxsize=KEPT)
def from_json(json: bytes) -> Description:
    return Description(orjson.loads(json))


BLANK = Description({})
