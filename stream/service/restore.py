"""Loads a partition's committed state, and finds where its input goes on. It never guesses."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from aiokafka.errors import KafkaError, ProducerFenced

from stream.kafka.client import KafkaClient
from stream.kafka.errors import ServiceError
from stream.kafka.reader import Reader
from stream.kafka.records import FetchedRecord
from stream.kafka.topics import Topics, partition_count_changed
from stream.processor.processor import Processor
from stream.processor.restore import Restorer
from stream.protocol.state import StateError
from stream.service.bookmark import Bookmark, read_bookmarks
from stream.service.settings import Settings
from stream.service.turns import Turns

_SETTLE_SECONDS = 3


class OpenTransaction(TimeoutError):
    """Readers cannot pass it, and it is not ours to end."""


class Restored(NamedTuple):
    processor: Processor
    offset: int
    """Where to read events from."""
    bookmarked: int
    """The group's offset. It is behind where the last owner ended before it had moved it."""
    state_end: int


async def restore(
    client: KafkaClient,
    settings: Settings,
    partition: int,
    partitions: int,
    home: Callable[[bytes], int],
    turns: Turns,
) -> Restored:
    """Fence the partition's last owner first. Raises :class:`ServiceError` where data is gone."""
    topics, step = Topics.of(settings.prefix), f"restoring partition {partition}"
    events, commands = Reader(client, topics.events), Reader(client, topics.commands)
    state = Reader(client, topics.state)

    # 1. Ask the witnesses before the state, so that the state is never the older.
    bookmark = (await read_bookmarks(client, settings.prefix, [partition])).get(partition)
    commands_end = await commands.offset("committed end", partition)
    # 2. Read the rows. The committed end would stop short at a transaction not yet marked.
    end = await state.offset("end", partition)
    await _wait_until_readable(state, f"{topics.state}[{partition}]", partition, end)
    restorer = Restorer(partition, partitions, settings.limits(), home)
    async for fetch in state.scan(partition, end):
        await turns.run(step, partial(_add, restorer, fetch.records))
    # 3. If another worker has written meanwhile, we may hold half of its transaction.
    if await state.offset("end", partition) != end:
        raise ProducerFenced
    try:
        processor = await turns.run(step, restorer.finish)
    except StateError as error:
        raise ServiceError(f"cannot restore {topics.state}[{partition}]: {error}") from error

    # 4. See that nothing is missing, from the state or from the events that follow it.
    applied = processor.next_offset
    if (bookmark and bookmark.applied > applied) or (
        not applied and await _has_records(commands, partition, commands_end)
    ):
        raise _state_is_gone(settings, partition)
    first, last = await events.offset("first", partition), await events.offset("end", partition)
    offset = _resume_at(settings, partition, applied, bookmark, first, last)
    return Restored(processor, offset, bookmark.offset if bookmark else 0, end)


async def check_partition_count(client: KafkaClient, settings: Settings, partitions: int) -> None:
    """Refuse topics that have grown. A new partition has no state row that could say so."""
    try:
        bookmarks = await read_bookmarks(client, settings.prefix, [*range(partitions)])
    except KafkaError:
        return  # The restore of each old partition checks the count too.
    for bookmark in bookmarks.values():
        if bookmark.partitions not in (None, partitions):
            raise partition_count_changed(settings, f"{bookmark.partitions} to {partitions}")


async def _wait_until_readable(state: Reader, where: str, partition: int, end: int) -> None:
    """The fence has ended our own transaction, so one that stays open is not ours."""
    for _ in range(10 * _SETTLE_SECONDS):
        if (readable := await state.offset("committed end", partition)) >= end:
            return
        await asyncio.sleep(0.1)
    raise OpenTransaction(
        f"a transaction is still open at offset {readable} of {where}. If it stays, look for it "
        "with kafka-transactions.sh find-hanging"
    )


def _add(restorer: Restorer, records: Sequence[FetchedRecord]) -> None:
    for record in records:
        restorer.add(record.key, record.value)


async def _has_records(reader: Reader, partition: int, end: int) -> bool:
    async for fetch in reader.scan(partition, end):
        if fetch.records and fetch.records[0].offset < end:
            return True
    return False


def _state_is_gone(settings: Settings, partition: int) -> ServiceError:
    return ServiceError(
        f"{Topics.of(settings.prefix).state}[{partition}] lacks events that were already served: "
        "the state was deleted or cut short, and going on would repeat commands. Bring it back "
        "from a copy, or start again under a new --prefix."
    )


def _resume_at(
    settings: Settings,
    partition: int,
    applied: int,
    bookmark: Bookmark | None,
    first: int,
    end: int,
) -> int:
    where = f"{Topics.of(settings.prefix).events}[{partition}]"
    if applied > end:
        raise ServiceError(
            f"{where} ends at offset {end}, but events up to {applied} were applied: the topic "
            "was deleted or cut short. Start again under a new --prefix."
        )
    # Before a bookmark, only markers have expired, or an operator has accepted the loss.
    if first > max(applied, bookmark.offset if bookmark else 0):
        raise ServiceError(
            f"{where} starts at offset {first}, but the next event to apply is {applied}: events "
            "expired before they were read. To accept their loss, stop all workers and reset the "
            f"group {settings.prefix} to the earliest offset; or start again under a new --prefix."
        )
    return max(applied, first)
