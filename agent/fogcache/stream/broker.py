"""Reaching the broker: client options, the topics as they are now, and why a connection failed."""

import logging
import socket
from contextlib import closing
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource

from fogcache.errors import UserError
from fogcache.settings import Settings

REQUEST_SECONDS = 10
CONNECT_SECONDS = 3

# Small segments that close soon, because the open one is never compacted and every new reader reads it.
_COMPACTED = {"cleanup.policy": "compact", "segment.bytes": str(16 * 2**20), "segment.ms": "3600000"}

log = logging.getLogger(__name__)


class Topic(NamedTuple):
    id: str
    partitions: int


class TopicsChangedError(Exception):
    """A topic was deleted, recreated or given more partitions: whatever was read from it must be reopened."""


def client_options(settings: Settings) -> dict[str, Any]:
    return settings.client_options() | {
        "client_id": "fogcache",
        "bootstrap_timeout_ms": CONNECT_SECONDS * 1000,
        "request_timeout_ms": REQUEST_SECONDS * 1000,
        "reconnect_backoff_max_ms": 1000,
    }


def consumer_options(settings: Settings) -> dict[str, Any]:
    return client_options(settings) | {
        "allow_auto_create_topics": False,
        "enable_auto_commit": False,
        "isolation_level": "read_committed",
        "metrics_enabled": False,
    }


class Broker:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # A client that fails to bootstrap leaves its thread running, so knock first.
        _knock(settings)
        self._admin = KafkaAdminClient(**client_options(settings))

    def topics(self, *names: str) -> dict[str, Topic]:
        """Those of the named topics that exist."""
        found = {}
        for topic in self._admin.describe_topics(list(names)):
            error = errors.for_code(topic["error_code"])
            if error is errors.NoError:
                found[topic["name"]] = Topic(str(topic.get("topic_id")), len(topic["partitions"]))
            elif error is not errors.UnknownTopicOrPartitionError:
                raise error(topic["name"])
        return found

    def create(self, name: str, partitions: int = -1, *, compacted: bool = False) -> None:
        """What is not given is the broker's default."""
        shape = {"num_partitions": partitions, "configs": _COMPACTED if compacted else {}}
        try:
            self._admin.create_topics({name: shape})
            log.info("created the topic %s", name)
        except errors.TopicAlreadyExistsError:
            pass
        except errors.BrokerResponseError as error:
            if error.retriable:
                raise
            raise UserError(f"cannot create the topic {name} ({error.message}): create it yourself") from None
        self._admin.wait_for_topics([name], REQUEST_SECONDS * 1000)

    def is_compacted(self, name: str) -> bool:
        try:
            configs = self._admin.describe_configs(
                [ConfigResource("TOPIC", name, ["cleanup.policy"])], config_filter="all"
            )
            return bool(configs["topic"][name]["cleanup.policy"]["value"] == "compact")
        except (errors.AuthorizationError, KeyError):  # not ours to know
            return True

    def close(self) -> None:
        self._admin.close()


def _knock(settings: Settings) -> None:
    """Connect once, to learn why it fails: kafka-python says only that time ran out."""
    tls, problem = settings.client_options().get("ssl_context"), None
    for address in settings.kafka.split(","):
        host, _, port = (
            address.rpartition(":") if ":" in address.rpartition("]")[2] else (address, "", "9092")
        )
        try:
            with closing(
                socket.create_connection((host.strip("[]"), int(port)), CONNECT_SECONDS)
            ) as connection:
                if tls:
                    tls.wrap_socket(connection, server_hostname=host.strip("[]")).close()
                return
        except (OSError, UnicodeError) as error:
            problem = getattr(error, "strerror", None) or str(error)
    raise errors.KafkaConnectionError(problem)


def describe_outage(settings: Settings, error: Exception) -> str:
    """One line on a failure that may pass. One that no retry will cure is raised as a `UserError`."""
    kafka = f"Kafka at {settings.kafka}"
    match error:
        case TopicsChangedError():
            return str(error)
        case errors.SaslAuthenticationFailedError() | errors.UnsupportedSaslMechanismError():
            fix = "check sasl_username, sasl_password and sasl_mechanism"
            raise UserError(f"{kafka} refused the login: {fix}") from None
        case errors.AuthorizationError():
            raise UserError(f"{kafka} denies access ({error}): docs/operations.md lists the rights") from None
        case errors.InvalidSessionTimeoutError():
            raise UserError(f"session_timeout is outside the range that {kafka} allows") from None
    reason = str(error.args[0]) if error.args else type(error).__name__
    if "bootstrap" in reason:
        reason = "the port is open, but does not answer as Kafka; check security_protocol"
    return f"cannot reach {kafka} ({reason})"
