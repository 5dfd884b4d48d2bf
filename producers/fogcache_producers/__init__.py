"""Everything that makes events: trace readers, a synthetic crowd, pacing and the way into Kafka.

This package knows the wire format and nothing else of fogcache. It is quick to import: Kafka, Arrow and
pandas load only when they are used.
"""

from fogcache_producers.crowd import Crowd
from fogcache_producers.errors import TraceError
from fogcache_producers.options import TraceOptions
from fogcache_producers.pacing import looped, paced
from fogcache_producers.ratings import Rating, read_ratings
from fogcache_producers.sender import send
from fogcache_producers.trace import Trace, open_trace

__all__ = [
    "Crowd",
    "Rating",
    "Trace",
    "TraceError",
    "TraceOptions",
    "looped",
    "open_trace",
    "paced",
    "read_ratings",
    "send",
]
