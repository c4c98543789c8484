"""The four topics: their names, their creation, and which partition a network lives in."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    KafkaError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
)
from aiokafka.partitioner import murmur2
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.connection import client_options, connected
from stream.kafka.error_codes import describe, error_for
from stream.kafka.errors import KafkaNotReady, ServiceError
from stream.kafka.newer_requests import registered_brokers, topic_id
from stream.kafka.settings import DEFAULT_PARTITIONS, ConnectionSettings

log = logging.getLogger(__name__)

Result = TypeVar("Result")

RECORD_BATCH_BYTES = 256 * 1024
"""The largest batch that we write: a quarter of a broker's default limit, and twice the size of
the largest dead letter."""

_CREATE_SECONDS = 30
_RETRY_SECONDS = 0.2
_WATCH_SECONDS = 3
_DEFAULT_REPLICAS = 3
_TIMESTAMPS = "message.timestamp.type"
# Kafka never compacts the newest segment, so its default of 1 GiB would all be read by a restore.
_COMPACTED = {"cleanup.policy": "compact", "segment.bytes": str(64 * 1024 * 1024)}
_LONGEST_REMEMBERED_KEY = 256


class Topics(NamedTuple):
    events: str
    commands: str
    dead_letters: str
    state: str

    @classmethod
    def of(cls, prefix: str) -> "Topics":
        return cls(*(f"{prefix}.{name.replace('_', '-')}" for name in cls._fields))


def home_partitioner(partitions: int) -> Callable[[bytes], int]:
    """Map a key to its partition as Kafka's Java client does."""

    def partition_of(key: bytes) -> int:
        return int(murmur2(key) & 0x7FFFFFFF) % partitions

    # The hash is pure Python and costs as much as an ordinary event.
    remembered = lru_cache(maxsize=1 << 16)(partition_of)
    return lambda key: (partition_of if len(key) > _LONGEST_REMEMBERED_KEY else remembered)(key)


class TopicLayout(NamedTuple):
    """What must not change while a worker runs."""

    partitions: int
    ids: dict[str, str | None]
    """The id that Kafka gave each topic, where the broker has ids."""


async def ensure_topics(
    settings: ConnectionSettings,
    partitions: int = DEFAULT_PARTITIONS,
    replication: int | None = None,
) -> int:
    """Create the topics that are missing, check that all fit, and return their partition count.

    Topics that exist decide the count. Raises :class:`ServiceError`.
    """
    return (await set_up_topics(settings, partitions, replication)).partitions


async def set_up_topics(
    settings: ConnectionSettings, partitions: int, replication: int | None
) -> TopicLayout:
    """As :func:`ensure_topics`, and also return the topics' ids."""
    topics = Topics.of(settings.prefix)

    async def set_up(admin: AIOKafkaAdminClient) -> TopicLayout:
        counts = await _partition_counts(admin, topics)
        if missing := [name for name in topics if name not in counts]:
            count = _common_count(counts) if counts else partitions
            special = {topics.events: {_TIMESTAMPS: "LogAppendTime"}, topics.state: _COMPACTED}
            configs = {name: special.get(name, {}) for name in missing}
            await _create(admin, settings, configs, count, replication)
        counts = await _wait_for_topics(admin, topics)
        await _check_settings(admin, topics)
        ids = {name: await topic_id(admin._client, name) for name in topics}
        return TopicLayout(_common_count(counts), ids)

    return await _with_retries(settings, f"the topics {settings.prefix}.*", set_up)


async def ensure_compacted_topic(settings: ConnectionSettings, name: str) -> None:
    """Create a compacted topic of one partition, or check the one that exists.

    Raises :class:`ServiceError`.
    """

    async def set_up(admin: AIOKafkaAdminClient) -> None:
        if not await _partition_counts(admin, [name]):
            await _create(admin, settings, {name: _COMPACTED}, 1, None)
        await _wait_for_topics(admin, [name])
        await _checked_settings(admin, [name], compacted=name)

    await _with_retries(settings, f"the topic {name}", set_up)


async def watch_topics(settings: ConnectionSettings, layout: TopicLayout) -> None:
    """Run until cancelled. Raises :class:`ServiceError` once the topics no longer fit."""
    topics = Topics.of(settings.prefix)
    missing: set[str] = set()
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        while True:
            try:
                counts = await _partition_counts(admin, topics)
                for name in counts:
                    if layout.ids[name] not in (None, await topic_id(admin._client, name)):
                        raise topic_was_replaced(name)
                if (await _check_settings(admin, topics)).get(_TIMESTAMPS) == "CreateTime":
                    _warn_of_producers_clocks(topics.events)
            except KafkaError:
                pass  # An outage is waited out.
            else:
                # It must be missing twice, since a broker that has just started may not know it.
                if deleted := missing - counts.keys():
                    raise ServiceError(
                        f"the topic {min(deleted)} was deleted while in use. Bring it back from a "
                        "copy, or start again under a new --prefix."
                    )
                missing = set(topics) - counts.keys()
                if (most := max(counts.values(), default=0)) > layout.partitions:
                    raise partition_count_changed(settings, f"{layout.partitions} to {most}")
            await asyncio.sleep(_WATCH_SECONDS)


def topic_was_replaced(topic: str) -> ServiceError:
    return ServiceError(
        f"the topic {topic} was deleted and made again while in use. Start the worker again: it "
        "will say whether it can go on."
    )


def partition_count_changed(settings: ConnectionSettings, change: str) -> ServiceError:
    return ServiceError(
        f"the partition count of {settings.prefix}.* has changed from {change}, which would part "
        "networks from their state. Start again under a new --prefix."
    )


async def _with_retries(
    settings: ConnectionSettings,
    what: str,
    set_up: Callable[[AIOKafkaAdminClient], Awaitable[Result]],
) -> Result:
    cause = f"no answer in {_CREATE_SECONDS} s"
    kind: type[ServiceError] = KafkaNotReady
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CREATE_SECONDS):
                while True:
                    try:
                        return await set_up(admin)
                    except KafkaError as error:
                        cause = describe(error)
                        if not error.retriable:
                            kind = ServiceError
                            break
                    await asyncio.sleep(_RETRY_SECONDS)
    raise kind(f"cannot set up {what} at {settings.broker}: {cause}")


async def _wait_for_topics(admin: AIOKafkaAdminClient, topics: Sequence[str]) -> dict[str, int]:
    while len(counts := await _partition_counts(admin, topics)) < len(topics):
        await asyncio.sleep(0.05)
    return counts


async def _partition_counts(admin: AIOKafkaAdminClient, topics: Sequence[str]) -> dict[str, int]:
    response = await admin._send_request(MetadataRequest([*topics], False))
    counts = {}
    for code, name, _, partitions in response.topics:
        if code == TopicAuthorizationFailedError.errno:
            raise ServiceError(f"Kafka denies this account the topic {name}. Check its rights.")
        if partitions:
            counts[name] = len(partitions)
    return counts


def _common_count(counts: dict[str, int]) -> int:
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{name} has {count}" for name, count in sorted(counts.items()))
        raise ServiceError(
            f"the topics must keep the same partition count, but {found}. "
            "Start again under a new --prefix."
        )
    return next(iter(counts.values()))


async def _create(
    admin: AIOKafkaAdminClient,
    settings: ConnectionSettings,
    configs: Mapping[str, dict[str, str]],
    partitions: int,
    replication: int | None,
) -> None:
    """``configs`` has each topic's name, and the settings that are special to it."""
    running = len((await admin.describe_cluster())["brokers"])
    brokers = await registered_brokers(admin._client) or len(settings.brokers())
    replicas = replication or min(_DEFAULT_REPLICAS, running)
    # A write is then on two brokers before it counts, and one broker may still be down.
    common = {"cleanup.policy": "delete"} | ({"min.insync.replicas": "2"} if replicas >= 3 else {})
    response = await admin.create_topics(
        [
            NewTopic(name, partitions, replicas, topic_configs=common | special)
            for name, special in configs.items()
        ]
    )
    for name, code, *message in response.topic_errors:
        # Workers that start together race to create the same topics.
        if code and code != TopicAlreadyExistsError.errno:
            if (error := error_for(code, name)).retriable:
                raise error
            cause = message[0] if message and message[0] else describe(error)
            raise ServiceError(f"cannot create the topic {name}: {cause}")
    if replication is None and replicas < min(_DEFAULT_REPLICAS, brokers):
        log.warning(
            "made %s with a replication factor of only %d, because %d of the %d brokers are "
            "running. Add replicas with kafka-reassign-partitions.sh once all are back",
            *(", ".join(configs), replicas, running, brokers),
        )


async def _check_settings(admin: AIOKafkaAdminClient, topics: Topics) -> dict[str, str]:
    """Raises :class:`ServiceError` at a setting that would lose data. Returns those of events."""
    return (await _checked_settings(admin, topics, topics.state)).get(topics.events, {})


async def _checked_settings(
    admin: AIOKafkaAdminClient, topics: Sequence[str], compacted: str
) -> dict[str, dict[str, str]]:
    asked = dict.fromkeys(["cleanup.policy", "max.message.bytes", _TIMESTAMPS])
    resources = [ConfigResource(ConfigResourceType.TOPIC, name, asked) for name in topics]
    found: dict[str, dict[str, str]] = {}
    for response in await admin.describe_configs(resources):
        # An account that may not read a topic's settings gets no entries, and is trusted.
        for *_, topic, entries in response.resources:
            for name, value, *_ in entries:
                if harm := _harm_of_setting(topic == compacted, name, value):
                    raise ServiceError(f"the topic {topic} has {name}={value}, so {harm}")
                found.setdefault(topic, {})[name] = value
    return found


def _harm_of_setting(is_state: bool, name: str, value: str) -> str | None:
    if name == "max.message.bytes" and int(value) < RECORD_BATCH_BYTES:
        return f"Kafka would refuse our writes. Raise it to {RECORD_BATCH_BYTES} or more."
    if name == "cleanup.policy" and is_state and set(value.split(",")) != {"compact"}:
        return "it is not purely compacted and may lose live state. Set cleanup.policy=compact."
    if name == "cleanup.policy" and not is_state and "compact" in value:
        return "Kafka would keep only each network's last record. Set cleanup.policy=delete."
    return None


@cache  # Once is enough.
def _warn_of_producers_clocks(topic: str) -> None:
    log.warning(
        "%s keeps its producers' timestamps, so a wrong clock can make Kafka delete events before "
        "they are read. Set %s=LogAppendTime on it",
        *(topic, _TIMESTAMPS),
    )
