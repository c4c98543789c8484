"""Writes batches to Kafka, all or nothing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import IllegalStateError, OffsetOutOfRangeError
from aiokafka.producer.message_accumulator import BatchBuilder

from stream.processor.batch import Batch
from stream.service.bookmark import Bookmark
from stream.service.connection import client_options
from stream.service.settings import Settings
from stream.service.topics import RECORD_BATCH_BYTES, Topics

TRANSACTION_SECONDS = 120
# Kafka 4 refuses a transaction's first write until it has finished off the one before. With the
# default of 100 ms, that retry would be most of an event's latency.
_RETRY_MS = 10

_Headers = Sequence[tuple[str, bytes]]
_Output = tuple[bytes | None, bytes | None] | tuple[bytes | None, bytes | None, _Headers]


class Writer:
    """One partition's transactional producer. Starting it fences every earlier one.

    After an error it must be closed: the next one's start aborts whatever this one left open.
    """

    def __init__(self, settings: Settings, partition: int, partitions: int) -> None:
        self._group = settings.prefix
        self._topics = Topics.of(settings.prefix)
        self._partition = partition
        self._partitions = partitions
        self._applied = self._state_end = 0
        self.producer = AIOKafkaProducer(
            **client_options(settings),
            transactional_id=f"{settings.prefix}-{partition}",
            transaction_timeout_ms=TRANSACTION_SECONDS * 1000,
            max_batch_size=RECORD_BATCH_BYTES,
            retry_backoff_ms=_RETRY_MS,
        )

    def resume(self, applied: int, state_end: int) -> None:
        """Take over from a restore: the events that it included, and where its rows ended."""
        self._applied, self._state_end = applied, state_end

    async def commit(self, batches: Sequence[Batch], offset: int | None) -> None:
        """Commit the batches, and the group's ``offset`` if given. An error leaves it in doubt."""
        self._applied = batches[-1].next_offset if batches else self._applied
        outputs = self._outputs(batches)
        try:
            async with asyncio.timeout(TRANSACTION_SECONDS):
                # 1. Begin. This sends nothing.
                await self.producer.begin_transaction()
                # 2. Write commands, state rows, dead letters, forwards and the offset side by side.
                # 3. See each delivered: aiokafka would commit past a delivery that failed.
                async with asyncio.TaskGroup() as writes:
                    for destination, records in outputs.items():
                        writes.create_task(self._write(destination, records))
                    if offset is not None:
                        writes.create_task(self._write_bookmark(offset))
                # 4. Commit.
                await self.producer.commit_transaction()
        except* AssertionError as errors:
            # This is how aiokafka refuses a call once its sender has died.
            raise IllegalStateError(str(errors.exceptions[0])) from errors

    def _outputs(self, batches: Sequence[Batch]) -> dict[TopicPartition, Iterable[_Output]]:
        parts: defaultdict[tuple[str, int], list[Iterable[_Output]]] = defaultdict(list)
        topics, here = self._topics, self._partition
        for batch in batches:
            if batch.commands:
                parts[topics.commands, here].append(batch.commands)
            if batch.state:
                parts[topics.state, here].append(batch.state)
            if batch.dead_letters:
                parts[topics.dead_letters, here].append(
                    (letter.key, letter.value, letter.headers()) for letter in batch.dead_letters
                )
            for home, key, value in batch.forwards:
                parts[topics.events, home].append([(key, value)])
        return {TopicPartition(*where): chain(*lists) for where, lists in parts.items()}

    async def _write_bookmark(self, offset: int) -> None:
        events = TopicPartition(self._topics.events, self._partition)
        offsets = {events: Bookmark(offset, self._partitions, self._applied).stored()}
        await self.producer.send_offsets_to_transaction(offsets, self._group)

    async def _write(self, destination: TopicPartition, records: Iterable[_Output]) -> None:
        now = int(time.time() * 1000)
        builder = self.producer.create_batch()
        for record in records:
            key, value = record[0], record[1]
            headers = record[2] if len(record) == 3 else []
            # An empty builder takes a record of any size, so this ends.
            while builder.append(timestamp=now, key=key, value=value, headers=headers) is None:
                await self._deliver(builder, *destination)
                builder = self.producer.create_batch()
        await self._deliver(builder, *destination)

    async def _deliver(self, builder: BatchBuilder, topic: str, partition: int) -> None:
        receipt = await (await self.producer.send_batch(builder, topic, partition=partition))
        if topic == self._topics.state and receipt.offset >= 0:
            if receipt.offset < self._state_end:
                raise OffsetOutOfRangeError(f"{topic}[{partition}] has lost its last rows")
            self._state_end = receipt.offset + builder.record_count()
