"""Loads a partition's committed state, and finds where its input goes on."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from stream.processor.processor import Processor
from stream.processor.restore import Restorer
from stream.protocol.state import StateError
from stream.service.connection import client_options, connected
from stream.service.errors import ServiceError
from stream.service.settings import Settings
from stream.service.topics import Topics
from stream.service.transaction import offset_note
from stream.service.turns import Turns

_CHUNK_RECORDS = 5_000


class _Offsets(NamedTuple):
    group: int | None
    first_event: int
    state_end: int


async def restore(
    settings: Settings, partition: int, partitions: int, home: Callable[[bytes], int], turns: Turns
) -> tuple[Processor, int]:
    """The partition's processor and the offset to read from. Fence its last owner first."""
    state = TopicPartition(Topics.of(settings.prefix).state, partition)
    offsets = await _look_up_offsets(settings, state)
    restorer = Restorer(partition, partitions, settings.limits(), home)
    try:
        if offsets.state_end:
            await _read_state(settings, state, offsets.state_end, restorer, turns)
        processor = await turns.run(f"restoring partition {partition}", restorer.finish)
    except StateError as error:
        raise ServiceError(f"cannot restore {state.topic}[{partition}]: {error}") from error
    return processor, _resume_at(settings, partition, processor.next_offset, offsets)


async def check_partition_count(settings: Settings, partitions: int) -> None:
    """Refuse topics that have grown. A new partition has no state row that could say so."""
    async with connected(AIOKafkaAdminClient(**client_options(settings)), settings) as admin:
        # A new cluster cannot answer yet. The state rows of the old partitions still can.
        with contextlib.suppress(KafkaError):
            for stored in (await admin.list_consumer_group_offsets(settings.prefix)).values():
                name, _, count = stored.metadata.partition("=")
                if name == "partitions" and stored.metadata != offset_note(partitions):
                    raise partition_count_changed(settings, f"{count} to {partitions}")


def partition_count_changed(settings: Settings, change: str) -> ServiceError:
    return ServiceError(
        f"the partition count of {settings.prefix}.* has changed from {change}, which would part "
        "networks from their state. Start again under a new --prefix."
    )


def input_is_gone(settings: Settings, partition: int, offset: int) -> ServiceError:
    topic = Topics.of(settings.prefix).events
    return ServiceError(
        f"{topic}[{partition}] no longer has offset {offset}, the next to apply. If events "
        f"expired, accept their loss by resetting the group {settings.prefix} to the earliest "
        "offset. If the topic was deleted, start again under a new --prefix."
    )


async def _look_up_offsets(settings: Settings, state: TopicPartition) -> _Offsets:
    events = TopicPartition(Topics.of(settings.prefix).events, state.partition)
    # A committed reader's end stops short at any open transaction, and so could miss rows.
    consumer = AIOKafkaConsumer(
        **client_options(settings),
        group_id=settings.prefix,
        enable_auto_commit=False,
        isolation_level="read_uncommitted",
    )
    async with connected(consumer, settings):
        # The group's offset is read first, so that the state is never the older of the two.
        group = await consumer.committed(events)
        first_event = (await consumer.beginning_offsets([events]))[events]
        return _Offsets(group, first_event, (await consumer.end_offsets([state]))[state])


async def _read_state(
    settings: Settings, state: TopicPartition, end: int, restorer: Restorer, turns: Turns
) -> None:
    def add(records: Sequence[ConsumerRecord]) -> None:
        for record in records:
            restorer.add(record.key or b"", record.value)

    consumer = AIOKafkaConsumer(
        **client_options(settings),
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        max_partition_fetch_bytes=4 * 1024 * 1024,
    )
    async with connected(consumer, settings):
        consumer.assign([state])
        # Go by position: the log ends in a marker, or in aborted rows, which are never returned.
        while await consumer.position(state) < end:
            if chunk := await consumer.getmany(timeout_ms=50, max_records=_CHUNK_RECORDS):
                step = f"restoring partition {state.partition}"
                await turns.run(step, partial(add, chunk[state]))


def _resume_at(settings: Settings, partition: int, applied: int, offsets: _Offsets) -> int:
    """The state says where to go on. The group's offset only settles what that leaves open."""
    if not applied:
        if offsets.group:
            raise ServiceError(
                f"{Topics.of(settings.prefix).state}[{partition}] is empty, but the group "
                f"{settings.prefix} has applied events: the state was deleted. Start again under "
                "a new --prefix, or delete the group to apply the remaining events afresh."
            )
        return offsets.first_event
    if applied >= offsets.first_event:
        return applied
    # Only markers expired, or an operator has accepted the loss.
    if offsets.group is not None and offsets.group >= offsets.first_event:
        return offsets.first_event
    raise input_is_gone(settings, partition, applied)
