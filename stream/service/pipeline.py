"""Moves one restored partition's events to Kafka: computes the next batch while one commits."""

import asyncio
import contextlib
import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter, length_hint
from random import uniform

from stream.kafka.records import FetchedRecord
from stream.monitoring.metrics.collector import Metrics
from stream.processor.batch import Batch, Forward
from stream.processor.processor import Processor
from stream.protocol.dead_letters import DeadLetter, header_bytes
from stream.service.inbox import Inbox
from stream.service.locked_processor import LockedProcessor
from stream.service.logs import RefusalLog, log_ignored_fields
from stream.service.transaction import Writer
from stream.service.turns import Turns

SLICE_SECONDS = 0.025
"""How long a partition computes before the next has its turn."""
BACKLOG_SLICE_SECONDS = 0.05
"""The same under a backlog. Each slice ends with work for every network that it touched."""
BACKLOG_RECORDS = 2_000
"""So many events in hand count as a backlog, as does a full inbox."""
GATHER_SECONDS = 0.5
"""While more events are queued, results wait up to this long to share one transaction."""
BOOKMARK_SECONDS = 1.0
"""About how often a busy partition moves the group's offset, which takes two more requests. The
time is varied at random, or all partitions would do so at once."""
IDLE_SECONDS = 0.25
"""After this long with nothing to commit, the group's offset gets a transaction of its own."""
MAX_OUTPUTS = 50_000
"""Computing pauses once this many records await a transaction."""
MAX_COPIED_BYTES = 16 * 1024 * 1024
"""It also pauses at this many bytes of refused and forwarded events, which may each be large."""
_EARLIEST_TIMESTAMP_MS = 10**11
"""In 1973. An earlier timestamp is missing, or is in seconds, and gives no latency."""


@dataclass(slots=True)
class _Uncommitted:
    offset: int | None = None
    batches: list[tuple[Batch, Counter[int]]] = field(default_factory=list)
    """Each with the number of its events at each timestamp."""
    outputs: int = 0
    copied_bytes: int = 0

    def add(self, batch: Batch, timestamps: Counter[int]) -> None:
        self.batches.append((batch, timestamps))
        copies: list[DeadLetter | Forward] = [*batch.dead_letters, *batch.forwards]
        self.outputs += len(batch.commands) + len(batch.state) + len(copies)
        self.copied_bytes += sum(len(copy.key or b"") + len(copy.value or b"") for copy in copies)
        self.copied_bytes += sum(map(header_bytes, batch.forwarded_headers.values()))
        self.copied_bytes += sum(header_bytes(each.original_headers) for each in batch.dead_letters)

    def full(self, max_outputs: int) -> bool:
        return self.outputs >= max_outputs or self.copied_bytes >= MAX_COPIED_BYTES


class Pipeline:
    """If :meth:`run` ends for any reason, the processor may be ahead of Kafka: discard both."""

    def __init__(
        self,
        partition: int,
        processor: Processor,
        offset: int,
        bookmarked: int,
        writer: Writer,
        turns: Turns,
        metrics: Metrics,
        max_outputs: int = MAX_OUTPUTS,
    ) -> None:
        self.inbox = Inbox(offset)
        self.committed = offset
        """Every event below this offset is committed."""
        self.attempted = offset
        """What :attr:`committed` will be if the latest transaction succeeds."""
        self._max_outputs = max_outputs
        self._bookmarked, self._bookmark_due = bookmarked, -math.inf
        self._partition = partition
        self.processor = LockedProcessor(processor)
        self.writer = writer
        self._turns = turns
        self._metrics = metrics
        self._refusals = RefusalLog()
        self._next = _Uncommitted()
        self._computed = asyncio.Event()
        self._due = asyncio.Event()
        self._taken = asyncio.Event()
        self._committing = asyncio.Lock()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._compute())
            tasks.create_task(self._commit())

    async def stop_committing(self) -> None:
        """Let the open transaction end, and begin no other. One left open would block readers."""
        await self._committing.acquire()

    async def _compute(self) -> None:
        step = f"processing partition {self._partition}"
        while True:
            records, end = await self.inbox.take()
            rest = iter(records)
            while left := length_hint(rest):
                batch = await self._turns.run(step, partial(self._process_slice, rest))
                taken = records[len(records) - left : len(records) - length_hint(rest)]
                self._next.add(batch, Counter(map(attrgetter("timestamp"), taken)))
                self._advance(batch.next_offset if length_hint(rest) else end)
                while self._next.full(self._max_outputs):
                    self._due.set()
                    self._taken.clear()
                    await self._taken.wait()
            if not records:
                self._advance(end)
            if self.inbox.empty and self._next.offset is not None:
                self._due.set()

    def _process_slice(self, records: Iterator[FetchedRecord]) -> Batch:
        def until(deadline: float) -> Iterator[FetchedRecord]:
            for record in records:
                yield record
                if time.monotonic() > deadline:
                    return

        is_behind = self.inbox.wanted() is None or length_hint(records) >= BACKLOG_RECORDS
        seconds = BACKLOG_SLICE_SECONDS if is_behind else SLICE_SECONDS
        return self.processor.process(until(time.monotonic() + seconds))

    def _advance(self, offset: int) -> None:
        self._next.offset = offset
        self._computed.set()

    async def _commit(self) -> None:
        while True:
            await _wait(self._computed, IDLE_SECONDS if self._bookmarked < self.committed else None)
            if self._computed.is_set():
                await _wait(self._due, GATHER_SECONDS)
            async with self._committing:
                work, self._next = self._next, _Uncommitted()
                self._computed.clear()
                self._due.clear()
                self._taken.set()
                offset = self.committed if work.offset is None else work.offset
                bookmarking = not work.batches or time.monotonic() >= self._bookmark_due
                self.attempted = offset
                batches = [batch for batch, _ in work.batches]
                feeds = self._metrics.fleet.feeds_after(batches)
                await self.writer.commit(batches, offset, bookmarking, feeds)
                self.committed = offset
                if bookmarking:
                    self._bookmarked = offset
                    self._bookmark_due = time.monotonic() + BOOKMARK_SECONDS * uniform(0.5, 1.5)
                self._count(work)

    def _count(self, work: _Uncommitted) -> None:
        now = time.time()
        for batch, timestamps in work.batches:
            self._refusals.add(batch.dead_letters)
            log_ignored_fields(batch)
            latencies = (
                (now - ms / 1000, times)
                for ms, times in timestamps.items()
                if ms >= _EARLIEST_TIMESTAMP_MS
            )
            self._metrics.committed(batch, self._partition, latencies)


async def _wait(event: asyncio.Event, timeout: float | None) -> None:
    if not event.is_set():
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await event.wait()
