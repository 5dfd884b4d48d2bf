"""Sending events to Kafka."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from fogcache_producers.wire import Event


def send(
    events: Iterable[Event],
    *,
    kafka: str = "127.0.0.1:9092",
    topic: str = "fogcache.requests",
    client_options: Mapping[str, Any] | None = None,
) -> int:
    """Send every event, and return how many the broker acknowledged."""
    from kafka import KafkaProducer

    producer = KafkaProducer(**{"bootstrap_servers": kafka, **(client_options or {})})
    answers = [producer.send(topic, orjson.dumps(e), e.get("region", "default").encode()) for e in events]
    producer.close()
    return sum(answer.succeeded() for answer in answers)
