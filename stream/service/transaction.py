"""Writes batches to Kafka, all or nothing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError, ProducerFenced
from msgspec.structs import replace

from stream.kafka.client import KafkaClient
from stream.kafka.error_codes import describe
from stream.kafka.producer import Output, Producer
from stream.kafka.topics import Topics
from stream.monitoring.metrics.feed import Feed
from stream.processor.batch import Batch, Row
from stream.protocol.state import PROGRESS_KEY, ProgressRow, command_checksum, encode_row
from stream.service.bookmark import Bookmark
from stream.service.settings import WorkerSettings
from stream.service.stored_feeds import with_feeds

_Outputs = Mapping[TopicPartition, Iterable[Output]]


class ThrottledTransaction(TimeoutError):
    """A transaction ran out of time while a quota held it back."""


class Writer:
    """One partition's transactions. After an error it must not be used again."""

    def __init__(
        self, client: KafkaClient, settings: WorkerSettings, partition: int, partitions: int
    ) -> None:
        self.open_since: float | None = None
        """When the open transaction began, by ``time.monotonic``."""
        self._client = client
        self._group = settings.prefix
        self._topics = Topics.of(settings.prefix)
        self._partition = partition
        self._progress = ProgressRow(0, partitions)
        """As of the latest transaction."""
        self._state_end = 0
        self._producer = Producer(
            client,
            f"{settings.prefix}-{partition}",
            settings.transaction_timeout,
            settings.compression.lower(),
        )

    async def fence(self) -> None:
        """Shut out every earlier writer of the partition, and abort what it left open."""
        try:
            async with asyncio.timeout(2 * self._client.settings.request_timeout):
                await self._producer.start()
        except TimeoutError:
            raise TimeoutError(
                f"Kafka's transaction coordinator is not ready: {self.cause_of_delay()}"
            ) from None

    def cause_of_delay(self) -> str:
        """What is holding up the open transaction."""
        if self._is_throttled():
            return (
                "a quota in Kafka throttles it. Raise the quota, or set --compression or a longer "
                "--transaction-timeout"
            )
        error = self._producer.last_retried
        return "Kafka is slow to answer" if error is None else describe(error)

    async def resume(self, progress: ProgressRow, must_store: bool, state_end: int) -> None:
        """Take over from a restore: where it says to go on, and where its rows ended."""
        self._progress, self._state_end = progress, state_end
        if must_store:
            await self._commit(self._outputs([], progress, {}), move_bookmark=True)

    async def commit(
        self,
        batches: Sequence[Batch],
        offset: int,
        move_bookmark: bool,
        feeds: Mapping[str, Feed] | None = None,
    ) -> None:
        """Commit all that comes of the events before ``offset``. An error leaves it in doubt."""
        progress = None
        # Markers move the offset too. Unless that is stored, their expiry looks like lost events.
        if offset > self._progress.next_offset:
            self._progress = progress = self._progress_after(batches, offset)
        outputs = self._outputs(batches, progress, feeds or {})
        if outputs or move_bookmark:
            await self._commit(outputs, move_bookmark)

    def _progress_after(self, batches: Sequence[Batch], offset: int) -> ProgressRow:
        before = self._progress
        row = next((each.progress for each in reversed(batches) if each.progress), before)
        command = next((each.commands[-1][1] for each in reversed(batches) if each.commands), None)
        return replace(
            row,
            next_offset=offset,
            events_topic_id=before.events_topic_id,
            last_command=before.last_command if command is None else command_checksum(command),
        )

    async def _commit(self, outputs: _Outputs, move_bookmark: bool) -> None:
        timeout = self._producer.timeout
        self.open_since = started = time.monotonic()
        try:
            async with asyncio.timeout(timeout):
                await self._transact(outputs, move_bookmark)
        except (TimeoutError, ProducerFenced):
            # Kafka fences a producer whose time is up, and may be quicker than our own timer.
            if time.monotonic() - started < 0.9 * timeout:
                raise
            kind = ThrottledTransaction if self._is_throttled() else TimeoutError
            raise kind(f"no commit within {timeout:g} s: {self.cause_of_delay()}") from None
        self.open_since = None

    async def _transact(self, outputs: _Outputs, move_bookmark: bool) -> None:
        # 1. Write commands, state rows, dead letters and forwards, and see each delivered.
        spans = await self._producer.write(outputs, int(time.time() * 1000))
        state = TopicPartition(self._topics.state, self._partition)
        if rows := spans.get(state):
            if rows.start < self._state_end:
                raise OffsetOutOfRangeError(
                    f"{state.topic}[{state.partition}] has lost its last rows"
                )
            self._state_end = rows.end
        # 2. Move the group's offset.
        if move_bookmark:
            events = TopicPartition(self._topics.events, self._partition)
            offset = self._progress.next_offset
            bookmark = Bookmark(offset, self._progress.partitions, applied=offset)
            await self._producer.write_offset(self._group, events, bookmark.stored())
        # 3. Commit.
        await self._producer.commit()

    def _is_throttled(self) -> bool:
        return self.open_since is not None and self._client.throttled_until > self.open_since

    def _outputs(
        self, batches: Sequence[Batch], progress: ProgressRow | None, feeds: Mapping[str, Feed]
    ) -> _Outputs:
        """``progress`` replaces the batches' own progress rows, and is the last state row."""
        parts: defaultdict[tuple[str, int], list[Iterable[Output]]] = defaultdict(list)
        topics, here = self._topics, self._partition
        rows: list[Row] = []
        for batch in batches:
            if batch.commands:
                parts[topics.commands, here].append(batch.commands)
            rows += batch.state[:-1] if batch.progress else batch.state
            if batch.dead_letters:
                parts[topics.dead_letters, here].append(
                    (letter.key, letter.value, letter.headers()) for letter in batch.dead_letters
                )
            for index, (home, key, value) in enumerate(batch.forwards):
                headers = list(batch.forwarded_headers.get(index, ()))
                parts[topics.events, home].append([(key, value, headers)])
        if progress is not None:
            rows.append((PROGRESS_KEY, encode_row(progress)))
        if rows:
            parts[topics.state, here].append(with_feeds(rows, feeds))
        return {TopicPartition(*where): chain(*lists) for where, lists in parts.items()}
