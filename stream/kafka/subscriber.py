"""Reads a topic's committed records, outside any consumer group."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Sequence

import msgspec
from aiokafka.errors import KafkaError

from stream.kafka.client import KafkaClient
from stream.kafka.connection import connected
from stream.kafka.error_codes import describe
from stream.kafka.errors import ServiceError
from stream.kafka.reader import Reader
from stream.kafka.records import FetchedRecord
from stream.kafka.settings import ConnectionSettings

_NOTICE_SECONDS = 5
"""Reads may fail for this long, as when a leader changes, before the user is told."""
_SILENT_SECONDS = 60


async def subscribe(
    settings: ConnectionSettings,
    topic: str,
    from_beginning: bool,
    follow: bool,
    say: Callable[[str], None],
    since_ms: int | None = None,
) -> AsyncGenerator[Sequence[FetchedRecord], None]:
    """Without ``follow``, it ends at what was committed when it began. ``say`` takes notices.

    With ``since_ms``, the beginning is the first record from that time on.
    """
    try:
        async with connected(KafkaClient(settings), settings) as client:
            reader = Reader(client, topic)
            partitions, existed = await partitions_of(client, topic, follow, say)
            ends = await reader.offsets("committed end", partitions)
            skip_old = existed and not from_beginning
            positions = dict(ends) if skip_old else await reader.offsets("first", partitions)
            if since_ms is not None and not skip_old:
                found = await reader.offsets(max(since_ms, 0), partitions)
                positions = {p: ends[p] if at < 0 else at for p, at in found.items()}
            progressed_at, has_told = time.monotonic(), False
            # Go by position: a log ends in a transaction's marker, which is never returned.
            while wanted := {p: at for p, at in positions.items() if follow or at < ends[p]}:
                for fetch in await reader.poll(wanted, 1):
                    partition = fetch.partition
                    if fetch.start != positions[partition]:
                        continue  # It was asked of the partition's previous leader too.
                    if fetch.out_of_range:  # The records expired before we came to them.
                        positions[partition] = await reader.offset("first", partition)
                        continue
                    positions[partition] = fetch.end
                    yield fetch.records
                    progressed_at = time.monotonic()
                cause = _lasting_failure(reader)
                if cause and not has_told:
                    say(f"cannot read {topic}, and will keep trying: {cause}")
                has_told = cause is not None
                if not follow and time.monotonic() > progressed_at + _SILENT_SECONDS:
                    raise ServiceError(f"Kafka at {settings.broker} has stopped answering")
    except (KafkaError, TimeoutError) as error:
        raise ServiceError(
            f"cannot read {topic} at {settings.broker}: {describe(error)}"
        ) from error


def as_json(dead_letter: FetchedRecord) -> bytes:
    """Its headers, key and value as one object. Bytes that are not UTF-8 are shown as escapes."""
    fields: dict[str, object] = {}
    for name, data in (
        # An event's own header gives way to ours of the same name.
        *dict(dead_letter.headers).items(),
        ("key", dead_letter.key),
        ("value", dead_letter.value),
    ):
        text = None if data is None else data.decode(errors="backslashreplace")
        is_number = name in ("partition", "offset") and data and data.removeprefix(b"-").isdigit()
        fields[name] = int(text) if text and is_number else text
    return msgspec.json.encode(fields)


def _lasting_failure(reader: Reader) -> str | None:
    limit = time.monotonic() - _NOTICE_SECONDS
    return next((each.cause for each in reader.failures.values() if each.since < limit), None)


async def partitions_of(
    client: KafkaClient, topic: str, wait: bool, say: Callable[[str], None]
) -> tuple[set[int], bool]:
    """Also whether the topic was there from the start. A reader does not create it."""
    existed, address = True, client.settings.broker
    while True:
        if await client.force_metadata_update():
            if partitions := client.cluster.partitions_for_topic(topic):
                return partitions, existed
            if topic in client.cluster.unauthorized_topics:
                raise ServiceError(
                    f"Kafka denies this account the topic {topic}. Check its rights."
                )
            missing = f"there is no topic {topic} at {address}"
            if not wait:
                raise ServiceError(f"{missing}. Check --prefix, or start a worker")
            if existed:
                say(f"{missing} yet; waiting for a worker to create it")
            existed = False
        elif not wait:
            raise ServiceError(f"Kafka at {address} has stopped answering")
        await asyncio.sleep(0.5)
