"""Feature names, hashed into a fixed number of buckets so that any number of them costs the same."""

import zlib
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from fogcache.learning.demand.layout import MAX_TAGS, TAG, TAG_BUCKETS, Table


def hashed(values: Iterable[tuple[str, float]]) -> Table:
    return np.array([(zlib.crc32(name.encode()) % TAG_BUCKETS, value) for name, value in values], TAG)


@lru_cache(maxsize=2048)
def tags_of(*features: tuple[str, float]) -> Table:
    return hashed(features[:MAX_TAGS])
