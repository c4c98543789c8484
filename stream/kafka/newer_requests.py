"""Two questions that need newer versions of Kafka's requests than aiokafka has."""

import base64
from io import BytesIO
from typing import Any

from aiokafka.errors import IncompatibleBrokerVersion
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int8,
    Int16,
    Int32,
    Schema,
    TaggedFields,
)

from stream.kafka.client import KafkaClient
from stream.kafka.error_codes import error_for

_NO_ID = bytes(16)
_TEXT = CompactString("utf-8")
_TAGS = ("tags", TaggedFields)
_BROKER = (("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))


async def topic_id(client: KafkaClient, topic: str, broker: int | None = None) -> str | None:
    """The id that Kafka gave a topic when it was made, as ``kafka-topics.sh`` prints it.

    None where the broker has no topic ids, as before Kafka 2.8. Raises ``KafkaError``.
    """
    try:
        response = await client.send(
            client.get_random_node() if broker is None else broker, _TopicIdRequest(topic)
        )
    except NotImplementedError:
        return None
    [(code, _, found, *_)] = response.topics
    if code:
        raise error_for(code, topic)
    return None if found == _NO_ID else base64.urlsafe_b64encode(found).decode().rstrip("=")


async def registered_brokers(client: KafkaClient) -> int | None:
    """How many brokers the cluster has, those that are down too. None before Kafka 4.0."""
    try:
        response = await client.send(client.get_random_node(), _AllBrokersRequest())
    except (NotImplementedError, IncompatibleBrokerVersion):
        return None
    return None if response.error_code else len(response.brokers)


class _Uuid:
    @staticmethod
    def encode(value: bytes) -> bytes:
        return value

    @staticmethod
    def decode(data: BytesIO) -> bytes:
        return data.read(16)


class _MetadataResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(*_BROKER, _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        # One topic is asked for, and what follows its id is left unread.
        ("topics", CompactArray(("error_code", Int16), ("name", _TEXT), ("id", _Uuid))),
    )


class _MetadataFields(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = 3, 10, _MetadataResponse, True
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _Uuid), ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _TopicIdRequest(Request[_MetadataFields]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topic: str) -> None:
        self._topic = topic

    def build(self, fields: Any) -> Any:
        return fields([(_NO_ID, self._topic, {})], False, False, False, {})


class _DescribeClusterResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 60, 2
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("error_code", Int16),
        ("error_message", _TEXT),
        ("endpoint_type", Int8),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("brokers", CompactArray(*_BROKER, ("is_fenced", Boolean), _TAGS)),
    )


class _DescribeClusterFields(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = 60, 2, _DescribeClusterResponse, True
    SCHEMA = Schema(
        ("include_cluster_authorized_operations", Boolean),
        ("endpoint_type", Int8),
        ("include_fenced_brokers", Boolean),
        _TAGS,
    )


class _AllBrokersRequest(Request[_DescribeClusterFields]):  # type: ignore[misc]
    API_KEY = 60

    def build(self, fields: Any) -> Any:
        brokers_not_controllers = 1
        return fields(False, brokers_not_controllers, True, {})
