"""Feature names, hashed into a fixed number of buckets so that any number of them costs the same."""

import zlib
from collections.abc import Iterable
from itertools import islice

import numpy as np

from fogcache.description import Description
from fogcache.learning.demand.layout import MAX_TAGS, TAG, TAG_BUCKETS, Table


def hashed(values: Iterable[tuple[str, float]]) -> Table:
    return np.array([(zlib.crc32(name.encode()) % TAG_BUCKETS, value) for name, value in values], TAG)


def tags_of(features: Description) -> Table:
    if features.hashed is None:
        features.hashed = hashed(islice(features.items(), MAX_TAGS))
    tags: Table = features.hashed
    return tags
