"""Committed devices of the networks that somebody is looking at.

A processor runs ahead of Kafka, and stopping it to copy a large network would hold up events. So a
watch copies a few thousand devices at a time, between batches, and meanwhile applies each batch
that commits. The pieces are from different moments, but whatever changed after a piece was copied
is in a later batch, and the last write wins. Once the batch that was newest at the last piece has
committed, the mirror is exactly the committed state. From then on the batches alone keep it so.

A busy network can change faster than a reader's share of time could follow. A copy that rested
between pieces would then never end, so it runs through to its first answer, and rests afterwards.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeAlias, TypeVar

from stream.monitoring.api.mirror import Mirror, read_devices
from stream.monitoring.api.reader_queue import ReaderQueue
from stream.monitoring.metrics.fleet import Fleet, HeldNetwork, ReadableProcessor
from stream.processor.batch import Batch
from stream.processor.summary import Summary
from stream.protocol.state import device_key

log = logging.getLogger(__name__)

Result = TypeVar("Result")
_Row: TypeAlias = tuple[bytes, bytes | None]

PIECE = 2048
"""Devices copied in one hold of the processor's lock."""
IDLE_SECONDS = 30.0
"""A watch that nobody has read for this long ends, and frees its memory."""
MOST_WATCHES = 32
MOST_COMMANDS = 50
_MOST_BACKLOG = 500_000
"""Records that may await the mirror."""
_RECORDS_PER_DEVICE, _RECORDS_PER_COPY = 2, 30_000
"""What a new copy costs, in records followed. Past that, copying again is the cheaper way."""
_LOCK_SECONDS = 0.1


class WatchEnded(Exception):
    """Look the network up again: it has gone, or needs a new watch."""


class Watch:
    def __init__(self, held: HeldNetwork, locked: ReadableProcessor, readers: ReaderQueue) -> None:
        self.read_at = time.monotonic()
        self._locked, self._readers = locked, readers
        self._network, self._partition = held.summary.network, held.partition
        self._key = self._network.encode()
        self._row_prefix = device_key(self._network, "").removesuffix(b'""]')
        recent = zip(self._partition.commands, self._partition.command_times, strict=True)
        self.commands = deque(
            ((at, value) for (key, value), at in recent if key == self._key), MOST_COMMANDS
        )
        """The latest, oldest first, each after the time of its commit."""
        self._mirror = Mirror(held.summary.settings)
        self._summary = held.summary
        """What the mirror has been brought up to."""
        self._backlog: deque[tuple[list[_Row], list[bytes], Summary]] = deque()
        self._queued = self._applied = 0
        self._copied_at: int | None = None
        """The processor's offset at the last piece, once all are copied."""
        self._settled = asyncio.Event()
        self.ended = self._began = self._was_read = False
        self._partition.followers[self._network] = self
        self._task = asyncio.create_task(self._run())

    async def read(self, look: Callable[[Mirror, Summary], Result]) -> Result:
        """Call ``look`` off the event loop, with the committed devices and their summary."""
        await self._settled.wait()
        if self.ended:
            raise WatchEnded

        def caught_up() -> Result:
            if self.ended:
                raise WatchEnded
            self._catch_up()
            self._was_read = True
            return look(self._mirror, self._summary)

        return await (self._readers.run if self._was_read else self._readers.run_on_credit)(
            caught_up
        )

    def committed(self, batch: Batch) -> None:
        if summary := batch.summaries.get(self._network):
            key, prefix = self._key, self._row_prefix
            commands = [value for network, value in batch.commands if network == key]
            if commands:
                now = self._partition.command_times[-1]
                self.commands.extend((now, value) for value in commands[-MOST_COMMANDS:])
            if not self._began:  # The copy will include this batch.
                self._summary = summary
                return
            rows = [row for row in batch.state if row[0].startswith(prefix)]
            self._backlog.append((rows, commands, summary))
            self._queued += len(rows) + len(commands)
            backlog = self._queued - self._applied
            copy = _RECORDS_PER_COPY + _RECORDS_PER_DEVICE * summary.devices
            # A copy that has given no answer yet is kept, or a busy network might never give one.
            if backlog > _MOST_BACKLOG or (self._was_read and backlog > copy):
                self.end()
        self._check_settled()

    def end(self) -> None:
        if not self.ended:
            self.ended = True
            del self._partition.followers[self._network]
            self._settled.set()
            self._task.cancel()
            # Its traceback will refer to us, and a worker seldom collects cycles.
            del self._task

    async def _run(self) -> None:
        try:
            await self._copy()
            while time.monotonic() - self.read_at < IDLE_SECONDS:
                await asyncio.sleep(1)
                if self._backlog:
                    await self._readers.run(self._catch_up)
        except Exception:
            log.exception("cannot show network %r", self._network)
        finally:
            self.end()

    async def _copy(self) -> None:
        uncopied: list[str] = []
        first, offset = True, None
        while offset is None or uncopied:
            if time.monotonic() - self.read_at > IDLE_SECONDS:
                return
            run = self._readers.run if first else self._readers.run_on_credit
            offset = await run(partial(self._copy_piece, uncopied, first))
            first = first and offset is None
        self._copied_at = offset
        self._check_settled()

    def _copy_piece(self, uncopied: list[str], first: bool) -> int | None:
        """The processor's offset, or None where a long batch is in the way."""
        self._began = True
        self._catch_up()
        if not self._locked.lock.acquire(timeout=_LOCK_SECONDS):
            return None
        try:
            processor = self._locked.processor
            offset, served = processor.next_offset, processor.networks.get(self._network)
            if served is None or served.network.settings is not self._mirror.settings:
                # The batch that dropped or reconfigured it will end this watch when it commits.
                uncopied.clear()
                return offset
            if first:
                uncopied += served.network
            copied = read_devices(served.network, uncopied[-PIECE:])
        finally:
            self._locked.lock.release()
        del uncopied[-PIECE:]
        self._mirror.load(copied)
        return offset

    def _catch_up(self) -> None:
        # The event loop may append meanwhile; a deque's two ends are safe to use at once.
        rows: list[_Row] = []
        commands: list[bytes] = []
        for left in reversed(range(len(self._backlog))):
            more_rows, more_commands, self._summary = self._backlog.popleft()
            rows += more_rows
            commands += more_commands
            # Decoding holds the interpreter throughout, so not too much at once.
            if not left or len(rows) + len(commands) >= PIECE:
                self._mirror.follow(dict(rows), commands)
                self._applied += len(rows) + len(commands)
                rows, commands = [], []

    def _check_settled(self) -> None:
        if self._copied_at is not None and self._partition.next_offset >= self._copied_at:
            self._settled.set()


class Watches:
    """Starts a network's watch when it is first asked for, and keeps it while it is."""

    def __init__(self, fleet: Fleet, readers: ReaderQueue) -> None:
        self._fleet, self._readers = fleet, readers

    def of(self, held: HeldNetwork) -> Watch | None:
        """None where the network's processor is not open to readers."""
        partition = held.partition
        if isinstance(watch := partition.followers.get(held.summary.network), Watch):
            watch.read_at = time.monotonic()
            return watch
        if partition.locked is None:
            return None
        if len(running := self.running()) >= MOST_WATCHES:
            min(running, key=lambda watch: watch.read_at).end()
        return Watch(held, partition.locked, self._readers)

    def running(self) -> list[Watch]:
        return [
            follower
            for partition in self._fleet.partitions.values()
            for follower in partition.followers.values()
            if isinstance(follower, Watch)
        ]
