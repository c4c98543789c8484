"""The four topics: their names, their creation, and which partition a network lives in."""

import asyncio
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code
from aiokafka.partitioner import murmur2

from stream.service.connection import client_options, connected
from stream.service.errors import ServiceError
from stream.service.settings import ConnectionSettings, Settings

_CREATE_SECONDS = 30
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


async def ensure_topics(settings: ConnectionSettings) -> int:
    """Create the topics that are missing, check that all fit, and return their partition count.

    Topics that exist decide the count. Raises :class:`ServiceError`.
    """
    if not isinstance(settings, Settings):
        settings = Settings(**vars(settings))
    topics = Topics.of(settings.prefix)
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        try:
            async with asyncio.timeout(_CREATE_SECONDS):
                counts = await _partition_counts(admin, topics)
                if len(counts) < len(topics):
                    partitions = _common_count(counts) if counts else settings.partitions
                    missing = [name for name in topics if name not in counts]
                    await _create(admin, missing, partitions, settings)
                while len(counts := await _partition_counts(admin, topics)) < len(topics):
                    await asyncio.sleep(0.05)
                await _check_compacted(admin, topics.state)
        except (KafkaError, TimeoutError) as error:
            raise ServiceError(
                f"cannot set up the topics {settings.prefix}.* at {settings.broker}: {error!r}"
            ) from error
    return _common_count(counts)


async def _partition_counts(admin: AIOKafkaAdminClient, topics: Topics) -> dict[str, int]:
    # Asking by name would make some brokers create the topic, with their own defaults.
    return {
        topic["topic"]: len(topic["partitions"])
        for topic in await admin.describe_topics()
        if topic["topic"] in topics and topic["partitions"]
    }


def _common_count(counts: dict[str, int]) -> int:
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{name} has {count}" for name, count in sorted(counts.items()))
        raise ServiceError(
            f"the topics must have the same number of partitions, but {found}. "
            "Create them again, or use a new --prefix."
        )
    return next(iter(counts.values()))


async def _create(
    admin: AIOKafkaAdminClient, names: list[str], partitions: int, settings: Settings
) -> None:
    replication = settings.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    state = Topics.of(settings.prefix).state
    compacted = {"cleanup.policy": "compact", "segment.bytes": str(_STATE_SEGMENT_BYTES)}
    response = await admin.create_topics(
        [
            NewTopic(
                name, partitions, replication, topic_configs=compacted if name == state else {}
            )
            for name in names
        ]
    )
    for name, code, *message in response.topic_errors:
        # Workers that start together race to create the same topics.
        if code and code != TopicAlreadyExistsError.errno:
            cause = message[0] if message and message[0] else for_code(code).__name__
            raise ServiceError(f"cannot create the topic {name}: {cause}")


async def _check_compacted(admin: AIOKafkaAdminClient, topic: str) -> None:
    resource = ConfigResource(ConfigResourceType.TOPIC, topic, {"cleanup.policy": None})
    for response in await admin.describe_configs([resource]):
        # An account that may not read a topic's settings gets no entries, and is trusted.
        for *_, entries in response.resources:
            for name, policy, *_ in entries:
                if name == "cleanup.policy" and policy != "compact":
                    raise ServiceError(
                        f"the topic {topic} has cleanup.policy={policy}, so Kafka would delete "
                        "live state. Set cleanup.policy=compact on it."
                    )
