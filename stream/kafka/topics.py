"""The four topics: their names, their creation, and which partition a network lives in."""

import asyncio
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    KafkaError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)
from aiokafka.partitioner import murmur2
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.connection import client_options, connected
from stream.kafka.errors import ServiceError
from stream.kafka.settings import DEFAULT_PARTITIONS, ConnectionSettings

RECORD_BATCH_BYTES = 256 * 1024
"""The most that is written at once: a quarter of a broker's default, and twice a dead letter."""

_CREATE_SECONDS = 30
_WATCH_SECONDS = 3
# Kafka never compacts the newest segment, so its default of 1 GiB would all be read by a restore.
_STATE_SEGMENT_BYTES = 64 * 1024 * 1024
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


async def ensure_topics(
    settings: ConnectionSettings,
    partitions: int = DEFAULT_PARTITIONS,
    replication: int | None = None,
) -> int:
    """Create the topics that are missing, check that all fit, and return their partition count.

    Topics that exist decide the count. Raises :class:`ServiceError`.
    """
    topics = Topics.of(settings.prefix)
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        try:
            async with asyncio.timeout(_CREATE_SECONDS):
                counts = await _partition_counts(admin, topics)
                if len(counts) < len(topics):
                    partitions = _common_count(counts) if counts else partitions
                    missing = [name for name in topics if name not in counts]
                    await _create(admin, missing, topics.state, partitions, replication)
                while len(counts := await _partition_counts(admin, topics)) < len(topics):
                    await asyncio.sleep(0.05)
                await _check_settings(admin, topics)
        except (KafkaError, TimeoutError) as error:
            raise ServiceError(
                f"cannot set up the topics {settings.prefix}.* at {settings.broker}: {error!r}"
            ) from error
    return _common_count(counts)


async def ensure_compacted_topic(settings: ConnectionSettings, name: str) -> None:
    """Create a compacted topic of one partition unless it exists. Raises :class:`ServiceError`."""
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        try:
            async with asyncio.timeout(_CREATE_SECONDS):
                if not await _partition_counts(admin, [name]):
                    await _create(admin, [name], name, 1, None)
                while not await _partition_counts(admin, [name]):
                    await asyncio.sleep(0.05)
        except (KafkaError, TimeoutError) as error:
            raise ServiceError(
                f"cannot set up the topic {name} at {settings.broker}: {error!r}"
            ) from error


async def watch_topics(settings: ConnectionSettings, partitions: int) -> None:
    """Run until cancelled. Raises :class:`ServiceError` once the topics no longer fit."""
    topics = Topics.of(settings.prefix)
    missing: set[str] = set()
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                counts = await _partition_counts(admin, topics)
                await _check_settings(admin, topics)
            except KafkaError:
                continue  # An outage is waited out.
            # One broker's word is not enough: it may be catching up.
            if deleted := missing - counts.keys():
                raise ServiceError(
                    f"the topic {min(deleted)} was deleted while in use. Bring it back from a "
                    "copy, or start again under a new --prefix."
                )
            missing = set(topics) - counts.keys()
            if (most := max(counts.values(), default=0)) > partitions:
                raise partition_count_changed(settings, f"{partitions} to {most}")


def partition_count_changed(settings: ConnectionSettings, change: str) -> ServiceError:
    return ServiceError(
        f"the partition count of {settings.prefix}.* has changed from {change}, which would part "
        "networks from their state. Start again under a new --prefix."
    )


async def _partition_counts(admin: AIOKafkaAdminClient, topics: Sequence[str]) -> dict[str, int]:
    # The admin client's own call lets the broker create the topics, with its defaults.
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
    names: list[str],
    compacted: str,
    partitions: int,
    replication: int | None,
) -> None:
    replication = replication or min(3, len((await admin.describe_cluster())["brokers"]))
    # A write is then on two brokers before it counts, and one broker may still be down.
    shared = {"min.insync.replicas": "2"} if replication >= 3 else {}
    ordinary = shared | {"cleanup.policy": "delete"}
    state = shared | {"cleanup.policy": "compact", "segment.bytes": str(_STATE_SEGMENT_BYTES)}
    response = await admin.create_topics(
        [
            NewTopic(
                name,
                partitions,
                replication,
                topic_configs=state if name == compacted else ordinary,
            )
            for name in names
        ]
    )
    for name, code, *message in response.topic_errors:
        # Workers that start together race to create the same topics.
        if code and code != TopicAlreadyExistsError.errno:
            cause = message[0] if message and message[0] else for_code(code).__name__
            raise ServiceError(f"cannot create the topic {name}: {cause}")


async def _check_settings(admin: AIOKafkaAdminClient, topics: Topics) -> None:
    asked = dict.fromkeys(["cleanup.policy", "max.message.bytes"])
    resources = [ConfigResource(ConfigResourceType.TOPIC, name, asked) for name in topics]
    for response in await admin.describe_configs(resources):
        # An account that may not read a topic's settings gets no entries, and is trusted.
        for *_, topic, entries in response.resources:
            for name, value, *_ in entries:
                if misfit := _misfit(topic == topics.state, name, value):
                    raise ServiceError(f"the topic {topic} has {name}={value}, so {misfit}")


def _misfit(is_state: bool, name: str, value: str) -> str | None:
    if name == "max.message.bytes":
        if int(value) < RECORD_BATCH_BYTES:
            return f"Kafka would refuse our writes. Raise it to {RECORD_BATCH_BYTES} or more."
    elif is_state and set(value.split(",")) != {"compact"}:
        return "it is not purely compacted and may lose live state. Set cleanup.policy=compact."
    elif not is_state and "compact" in value:
        return "Kafka would keep only each network's last record. Set cleanup.policy=delete."
    return None
