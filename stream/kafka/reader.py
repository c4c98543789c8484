"""Reads a topic at offsets that the caller names. It keeps no position of its own.

Errors are sorted as Kafka's Java client sorts them. A retriable one, or UNKNOWN_SERVER_ERROR, is
retried, and recorded in :attr:`Reader.failures` so that it is not hidden. Any other is raised.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from typing import Any, Literal, NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from stream.kafka.client import KafkaClient
from stream.kafka.error_codes import describe, error_for
from stream.kafka.newer_requests import topic_id
from stream.kafka.notices import warn_seldom
from stream.kafka.records import Fetch, FetchedRecord, unpack
from stream.kafka.topics import topic_was_replaced

_WAIT_MS = 100
"""How long a broker holds a fetch that finds nothing. A partition that starts to want records
meanwhile waits as long."""
_BACKOFF_SECONDS = 0.1
_TIMEOUT_SECONDS = 30
_RECHECK_ID_SECONDS = 0.1
"""Too short a time to delete a topic, make it again and fill it."""
_PARTITION_BYTES = 1024 * 1024
_FETCH_BYTES = 16 * _PARTITION_BYTES
_CONSUMER, _COMMITTED = -1, 1
# For each place in a log, the timestamp and the isolation level that ask for it.
_PLACES = {"first": (-2, 0), "end": (-1, 0), "committed end": (-1, _COMMITTED)}

Place = Literal["first", "end", "committed end"]


class ReadFailure(NamedTuple):
    since: float
    """When the partition's reads began to fail, by ``time.monotonic``."""
    cause: str


class Reader:
    def __init__(
        self,
        client: KafkaClient,
        topic: str,
        poll_interval: float = 0.0,
        expected_id: str | None = None,
        failures: dict[int, ReadFailure] | None = None,
    ) -> None:
        """``poll_interval`` is the minimum time between two polls of a broker.

        Given the topic's ``expected_id``, :meth:`poll` refuses another topic of the same name.
        """
        self.failures = {} if failures is None else failures
        """The partitions whose latest read failed."""
        self._client = client
        self.topic = topic
        self._poll_interval = poll_interval
        self._expected_id = expected_id
        self._id_checked_at = -math.inf
        self._fetching: dict[int, asyncio.Task[list[Fetch]]] = {}
        self._next_poll: dict[int, float] = {}
        client.add_topic(topic)

    async def offsets(
        self, place: Place | int, partitions: Iterable[int], timeout: float = _TIMEOUT_SECONDS
    ) -> dict[int, int]:
        """Waits out a change of leader, and raises ``TimeoutError`` if that takes long.

        A number is a time in milliseconds, and gives the first offset from then on, or -1.
        """
        timestamp, isolation = (place, _COMMITTED) if isinstance(place, int) else _PLACES[place]
        missing, found = set(partitions), {}
        try:
            async with asyncio.timeout(timeout + self._throttled_seconds()):
                while True:
                    for leader, led in self._by_leader(missing).items():
                        wanted = [(self.topic, [(partition, timestamp) for partition in led])]
                        request = OffsetRequest(_CONSUMER, isolation, wanted)
                        for partition, code, _, offset, *_ in await self._ask(leader, request, led):
                            if self._succeeded(partition, code):
                                found[partition] = offset
                                missing.discard(partition)
                    if not missing:
                        return found
                    await asyncio.sleep(_BACKOFF_SECONDS)
        except TimeoutError:
            raise self._timeout(min(missing & self.failures.keys() or missing)) from None

    async def offset(self, place: Place, partition: int) -> int:
        return (await self.offsets(place, [partition]))[partition]

    async def poll(self, demand: Mapping[int, int], seconds: float) -> list[Fetch]:
        """What has come within ``seconds`` for these partitions, each from its offset.

        One fetch is open to each broker, so a slow one holds up no other. A fetch that outlasts
        this call is returned by a later one, whatever the demand is by then.
        """
        for leader, led in self._by_leader(demand).items():
            if leader not in self._fetching:
                offsets = {partition: demand[partition] for partition in led}
                self._fetching[leader] = asyncio.create_task(self._poll_broker(leader, offsets))
        if not self._fetching:
            await asyncio.sleep(seconds)
            return []
        await asyncio.wait(
            self._fetching.values(), timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )
        done = [leader for leader, task in self._fetching.items() if task.done()]
        return [fetch for leader in done for fetch in self._fetching.pop(leader).result()]

    async def scan(
        self, partition: int, end: int, start: int | None = None
    ) -> AsyncIterator[Fetch]:
        """A partition from ``start``, or its first record, up to ``end`` or a little further."""
        position = await self.offset("first", partition) if start is None else start
        # Go by position: a log may end in a marker, or in aborted records.
        while position < end:
            fetches: list[Fetch] = []
            asked_at = time.monotonic()
            while not fetches:
                waited = time.monotonic() - max(asked_at, self._client.throttled_until)
                if waited > _TIMEOUT_SECONDS:
                    raise self._timeout(partition)
                if leaders := [*self._by_leader([partition])]:
                    fetches = await self._fetch(leaders[0], {partition: position})
                else:
                    await asyncio.sleep(_BACKOFF_SECONDS)
            if fetches[0].out_of_range:
                raise errors.OffsetOutOfRangeError(f"{self.topic}[{partition}] at {position}")
            position = fetches[0].end
            yield fetches[0]

    async def last_record(self, partition: int, end: int) -> FetchedRecord | None:
        """The last committed record before ``end``, which markers and aborted ones may follow."""
        first, window = await self.offset("first", partition), 16
        while end > first:
            start, last = max(first, end - window), None
            async for fetch in self.scan(partition, end, start):
                last = next((each for each in reversed(fetch.records) if each.offset < end), last)
            if last is not None:
                return last
            end, window = start, 8 * window
        return None

    async def _poll_broker(self, leader: int, offsets: Mapping[int, int]) -> list[Fetch]:
        await asyncio.sleep(self._next_poll.get(leader, 0.0) - time.monotonic())
        self._next_poll[leader] = time.monotonic() + self._poll_interval
        fetches = await self._fetch(leader, offsets)
        is_check_due = time.monotonic() > self._id_checked_at + _RECHECK_ID_SECONDS
        if fetches and is_check_due and self._expected_id is not None:
            try:
                await self._check_id(leader)
            except errors.KafkaError as error:
                self._note_failure(offsets, error)
                await asyncio.sleep(_BACKOFF_SECONDS)
                return []
        return fetches

    async def _check_id(self, leader: int) -> None:
        """A fetch names its topic only by name, so ask the same broker afterwards."""
        asked_at = time.monotonic()
        if await topic_id(self._client, self.topic, leader) != self._expected_id:
            raise topic_was_replaced(self.topic)
        self._id_checked_at = asked_at

    async def _fetch(self, leader: int, offsets: Mapping[int, int]) -> list[Fetch]:
        wanted = [(partition, offset, _PARTITION_BYTES) for partition, offset in offsets.items()]
        request = FetchRequest(_WAIT_MS, 1, _FETCH_BYTES, _COMMITTED, [(self.topic, wanted)])
        answers = await self._ask(leader, request, offsets)
        fetches, failed = [], not answers
        for partition, code, *details, data in answers:
            start = offsets[partition]
            if code == errors.OffsetOutOfRangeError.errno:
                self._id_checked_at = -math.inf
                fetches.append(Fetch(partition, start, start, out_of_range=True))
                continue
            try:
                if data and not code:
                    # Where the aborted transactions stand varies by version; no other is a list.
                    aborted = next((each for each in details if isinstance(each, list)), [])
                    if (fetch := unpack(partition, start, data, aborted)).end > start:
                        fetches.append(fetch)
            except errors.CorruptRecordException as error:
                code = error.errno
            if code == errors.CorruptRecordException.errno:
                where = f"{self.topic}[{partition}]"
                warn_seldom(
                    where,
                    f"cannot read {where} at offset {start}: CORRUPT_MESSAGE. Trying again; if it "
                    f"lasts, check the disk and the log of broker {leader}",
                )
            failed |= not self._succeeded(partition, code)
        if failed and not fetches:
            await asyncio.sleep(_BACKOFF_SECONDS)
        return fetches

    def _by_leader(self, partitions: Collection[int]) -> dict[int, list[int]]:
        """Leaves out the partitions that have no leader just now."""
        groups = self._client.by_leader(TopicPartition(self.topic, each) for each in partitions)
        led = {leader: [each.partition for each in group] for leader, group in groups.items()}
        if sum(map(len, led.values())) < len(partitions):
            leaderless = set(partitions).difference(*led.values())
            self._note_failure(leaderless, errors.LeaderNotAvailableError())
        return led

    async def _ask(self, leader: int, request: Any, partitions: Iterable[int]) -> list[Any]:
        """The answer for each partition; none after a failure that is worth a retry."""
        try:
            response = await self._client.send(leader, request)
            if code := getattr(response, "error_code", 0):
                raise error_for(code, self.topic)
        except errors.KafkaError as error:
            self._note_failure(partitions, error)
            return []
        return [answer for _, answers in response.topics for answer in answers]

    def _succeeded(self, partition: int, code: int) -> bool:
        if code:
            self._note_failure([partition], error_for(code, self.topic))
        elif self.failures:
            self.failures.pop(partition, None)
        return not code

    def _note_failure(self, partitions: Iterable[int], error: errors.KafkaError) -> None:
        """Raises the error unless it is worth a retry."""
        if not error.retriable and getattr(error, "errno", 0) != errors.UnknownError.errno:
            raise error
        self._client.force_metadata_update()
        self._id_checked_at = -math.inf
        for partition in partitions:
            earlier = self.failures.get(partition)
            since = time.monotonic() if earlier is None else earlier.since
            self.failures[partition] = ReadFailure(since, describe(error))

    def _throttled_seconds(self) -> float:
        return max(0.0, self._client.throttled_until - time.monotonic())

    def _timeout(self, partition: int) -> TimeoutError:
        failure = self.failures.get(partition)
        cause = failure.cause if failure else "no answer"
        return TimeoutError(f"cannot read {self.topic}[{partition}]: {cause}")
