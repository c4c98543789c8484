"""Loads a partition's committed state, and checks that it is whole. It never guesses."""

import asyncio
import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from aiokafka.errors import KafkaError, ProducerFenced
from msgspec.structs import replace

from stream.kafka.client import KafkaClient
from stream.kafka.errors import ServiceError
from stream.kafka.reader import Reader
from stream.kafka.records import FetchedRecord
from stream.kafka.topics import Topics, partition_count_changed
from stream.monitoring.metrics.feed import Feed
from stream.processor.processor import Processor
from stream.processor.restore import Restorer
from stream.protocol.state import PROGRESS_KEY, ProgressRow, StateError, command_checksum
from stream.service.bookmark import read_bookmarks
from stream.service.context import WorkerContext
from stream.service.next_event import EventsPartition, adopted_offset, resumed_offset
from stream.service.settings import WorkerSettings
from stream.service.stored_feeds import FeedReader

log = logging.getLogger(__name__)

_SETTLE_SECONDS = 3


class OpenTransaction(TimeoutError):
    """Readers cannot pass it, and it is not ours to end."""


class Restored(NamedTuple):
    processor: Processor
    progress: ProgressRow
    """Where to go on. Its ``next_offset`` is where to read events from."""
    must_store: bool
    """Whether ``progress`` says something that the stored row does not."""
    bookmarked: int
    """The group's offset. It is behind if the last owner ended before it had moved it."""
    state_end: int
    feeds: dict[str, Feed]


class _LoadedState(NamedTuple):
    processor: Processor
    progress: ProgressRow | None
    """None where nothing is stored."""
    ends_with_progress: bool
    feeds: dict[str, Feed]


async def restore(client: KafkaClient, context: WorkerContext, partition: int) -> Restored:
    """Fence the partition's last owner first. Raises :class:`ServiceError` where data is gone."""
    settings, topics = context.settings, Topics.of(context.settings.prefix)
    commands, state = Reader(client, topics.commands), Reader(client, topics.state)

    async def ends() -> tuple[int, int]:
        return await commands.offset("end", partition), await state.offset("end", partition)

    async def check_still_owner() -> None:
        """If another worker has written meanwhile, we may have read half of its transaction."""
        if await ends() != (commands_end, state_end):
            raise ProducerFenced

    # 1. Read the group's offset before the state, so that the state is never the older of the two.
    bookmark = (await read_bookmarks(client, settings.prefix, [partition])).get(partition)
    # 2. Read the rows and the last command. The committed ends would not do: they stop short at a
    #    transaction whose markers are still on their way.
    commands_end, state_end = await ends()
    await _wait_until_readable(state, partition, state_end)
    await _wait_until_readable(commands, partition, commands_end)
    last_command = await commands.last_record(partition, commands_end)
    try:
        loaded = await _load(state, context, partition, state_end)
    except ServiceError:
        await check_still_owner()
        raise
    await check_still_owner()

    # 3. Check that the state belongs to these events, and that nothing is missing from either.
    stored = loaded.progress or ProgressRow(0, context.layout.partitions)
    reader = Reader(client, topics.events)
    first, end = await reader.offset("first", partition), await reader.offset("end", partition)
    events = EventsPartition(
        topics.events, partition, context.layout.ids[topics.events], first, end
    )
    is_adopting = stored.events_topic_id not in (None, events.topic_id)
    if is_adopting:
        offset = adopted_offset(settings, events, stored, bookmark)
    elif (bookmark and bookmark.applied > stored.next_offset) or (
        last_command is not None and loaded.progress is None
    ):
        raise _state_is_gone(settings, partition)
    else:
        offset = resumed_offset(settings, events, stored.next_offset, bookmark)
    checksum = None if last_command is None else command_checksum(last_command.value or b"")
    is_torn = _is_torn(loaded, checksum)
    if is_torn:
        _refuse_torn_commit(
            settings, partition, accepted=is_adopting or settings.accept_torn_commit
        )

    loaded.processor.next_offset = offset
    progress = replace(
        stored, next_offset=offset, events_topic_id=events.topic_id, last_command=checksum
    )
    is_unused = loaded.progress is None and offset == 0
    must_store = not is_unused and (is_torn or progress != stored)
    bookmarked = bookmark.offset if bookmark else 0
    return Restored(loaded.processor, progress, must_store, bookmarked, state_end, loaded.feeds)


async def check_partition_count(
    client: KafkaClient, settings: WorkerSettings, partitions: int
) -> None:
    """Refuse topics that have grown. A new partition has no state row that could say so."""
    try:
        bookmarks = await read_bookmarks(client, settings.prefix, [*range(partitions)])
    except KafkaError:
        return  # The restore of each old partition checks the count too.
    for bookmark in bookmarks.values():
        if bookmark.partitions not in (None, partitions):
            raise partition_count_changed(settings, f"{bookmark.partitions} to {partitions}")


async def _load(state: Reader, context: WorkerContext, partition: int, end: int) -> _LoadedState:
    """Read the rows up to ``end``, and again if compaction may have spoilt the reading.

    A slow reader can get a row, and then miss its tombstone because Kafka has removed both. That
    looks like damage. But compaction only removes, so two readings of one length are the same, and
    what they show is really there.
    """
    step, previous_count = f"restoring partition {partition}", None
    while True:
        restorer = Restorer(
            partition, context.layout.partitions, context.settings.limits(), context.home
        )
        count, last_key, feed_reader = 0, None, FeedReader()
        async for fetch in state.scan(partition, end):
            await context.turns.run(step, partial(_add, restorer, feed_reader, fetch.records))
            count += len(fetch.records)
            rows = (record for record in reversed(fetch.records) if record.value is not None)
            last_key = next((row.key for row in rows), last_key)
        try:
            processor = await context.turns.run(step, restorer.finish)
            feeds = await context.turns.run(step, partial(feed_reader.feeds, processor.networks))
            return _LoadedState(processor, restorer.progress, last_key == PROGRESS_KEY, feeds)
        except StateError as error:
            if count == previous_count:
                raise ServiceError(f"cannot restore {state.topic}[{partition}]: {error}") from error
            log.info("partition %d: its rows do not fit together; reading them again", partition)
            previous_count = count


def _add(restorer: Restorer, feed_reader: FeedReader, records: Sequence[FetchedRecord]) -> None:
    feed_reader.add(records)
    for record in records:
        restorer.add(record.key, record.value)


async def _wait_until_readable(reader: Reader, partition: int, end: int) -> None:
    """The fence has ended our own transaction, so one that stays open is not ours."""
    for _ in range(10 * _SETTLE_SECONDS):
        if (readable := await reader.offset("committed end", partition)) >= end:
            return
        await asyncio.sleep(0.1)
    raise OpenTransaction(
        f"a transaction is still open at offset {readable} of {reader.topic}[{partition}]. If it "
        "stays, look for it with kafka-transactions.sh find-hanging"
    )


def _is_torn(loaded: _LoadedState, last_command: int | None) -> bool:
    """Whether the last transaction was committed in part. Format 1 cannot tell.

    A worker ends each transaction's rows with the progress row, which names the last command. No
    command at all proves nothing, since they expire.
    """
    progress = loaded.progress
    if progress is None or (progress.events_topic_id, progress.last_command) == (None, None):
        return False
    return not loaded.ends_with_progress or last_command not in (None, progress.last_command)


def _refuse_torn_commit(settings: WorkerSettings, partition: int, accepted: bool) -> None:
    topics = Topics.of(settings.prefix)
    finding = (
        f"{topics.commands}[{partition}] and {topics.state}[{partition}] do not end with the same "
        "whole transaction, so commands may be missing or may be repeated"
    )
    if not accepted:
        raise ServiceError(
            f"{finding}. Kafka has lost or torn a commit, or something else writes to these "
            "topics. To go on, start once with --accept-torn-commit, and resync the networks."
        )
    log.warning("%s. Going on as told: send a resync to each network of that partition", finding)


def _state_is_gone(settings: WorkerSettings, partition: int) -> ServiceError:
    return ServiceError(
        f"{Topics.of(settings.prefix).state}[{partition}] lacks events that were already served: "
        "the state was deleted or cut short, and going on would repeat commands. Bring it back "
        "from a copy, or start again under a new --prefix."
    )
