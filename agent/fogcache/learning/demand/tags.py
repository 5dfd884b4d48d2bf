"""Feature names, hashed into a fixed number of buckets so that any number of them costs the same."""

import zlib
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

import numpy as np
import orjson

from fogcache.description import KEPT
from fogcache.learning.demand.layout import MAX_TAGS, TAG, TAG_BUCKETS, Table


def hashed(values: Iterable[tuple[str, float]]) -> Table:
    return np.array([(zlib.crc32(name.encode()) % TAG_BUCKETS, value) for name, value in values], TAG)


@lru_cache(maxsize=KEPT)
def tags_of(json: bytes) -> Table:
    """The first features of the description with this JSON."""
    return hashed(islice(orjson.loads(json).items(), MAX_TAGS))
