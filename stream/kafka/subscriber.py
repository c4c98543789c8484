"""Reads a topic's committed records, outside any consumer group."""

import asyncio
from collections.abc import AsyncGenerator, Callable

import msgspec
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from stream.kafka.connection import client_options, connected
from stream.kafka.errors import ServiceError
from stream.kafka.settings import ConnectionSettings

_SILENT_SECONDS = 60


async def subscribe(
    settings: ConnectionSettings,
    topic: str,
    from_beginning: bool,
    follow: bool,
    say: Callable[[str], None],
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """Without ``follow``, it ends at what was committed when it began. ``say`` takes notices."""
    try:
        partitions, existed = await _partitions(settings, topic, follow, say)
        consumer = AIOKafkaConsumer(
            **client_options(settings),
            isolation_level="read_committed",
            auto_offset_reset="earliest",
        )
        async with connected(consumer, settings):
            consumer.assign(partitions)
            ends = await consumer.end_offsets(partitions)
            if existed and not from_beginning:
                for partition, end in ends.items():
                    consumer.seek(partition, end)
            clock = asyncio.get_running_loop().time
            heard = clock()
            # Go by position: a log ends in a transaction's marker, which is never returned.
            while follow or any([await consumer.position(p) < end for p, end in ends.items()]):
                for records in (await consumer.getmany(timeout_ms=100)).values():
                    yield records
                    heard = clock()
                if not follow and clock() > heard + _SILENT_SECONDS:
                    raise ServiceError(f"Kafka at {settings.broker} has stopped answering")
    except KafkaError as error:
        raise ServiceError(f"cannot read {topic} at {settings.broker}: {error}") from error


def as_json(dead_letter: ConsumerRecord) -> bytes:
    """Its headers, key and value as one object. Bytes that are not UTF-8 are shown as escapes."""
    fields: dict[str, object] = {}
    for name, data in (
        # An event's own header gives way to ours of the same name.
        *dict(dead_letter.headers).items(),
        ("key", dead_letter.key),
        ("value", dead_letter.value),
    ):
        counts = name in ("partition", "offset") and data and data.removeprefix(b"-").isdigit()
        text = None if data is None else data.decode(errors="backslashreplace")
        fields[name] = int(data) if counts else text
    return msgspec.json.encode(fields)


async def _partitions(
    settings: ConnectionSettings, topic: str, wait: bool, say: Callable[[str], None]
) -> tuple[list[TopicPartition], bool]:
    """Also whether the topic was there from the start. A reader does not create it."""
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        existed = True
        while True:
            for found in await admin.describe_topics():
                if found["topic"] == topic and (count := len(found["partitions"])):
                    return [TopicPartition(topic, number) for number in range(count)], existed
            missing = f"there is no topic {topic} at {settings.broker}"
            if not wait:
                raise ServiceError(f"{missing}. Check --prefix, or start a worker")
            if existed:
                say(f"{missing} yet; waiting for a worker to create it")
            existed = False
            await asyncio.sleep(0.5)
