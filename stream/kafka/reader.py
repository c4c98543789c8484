"""Reads a topic at offsets that the caller names. It keeps no position of its own."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any, Literal

from aiokafka import AIOKafkaClient, TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from stream.kafka.records import Fetch, unpack

_WAIT_MS = 100
"""How long a broker holds a fetch that finds nothing, and so a partition that has room again."""
_BACKOFF_SECONDS = 0.1
_PATIENCE_SECONDS = 30
_PARTITION_BYTES = 1024 * 1024
_FETCH_BYTES = 16 * _PARTITION_BYTES
_CONSUMER, _COMMITTED = -1, 1
# For each place in a log, the timestamp and the isolation level that ask for it.
_PLACES = {"first": (-2, 0), "end": (-1, 0), "committed end": (-1, _COMMITTED)}

Place = Literal["first", "end", "committed end"]


class Reader:
    def __init__(self, client: AIOKafkaClient, topic: str, pace_seconds: float = 0.0) -> None:
        """``pace_seconds`` is the least time between two polls of a broker."""
        self._client = client
        self._topic = topic
        self._pace_seconds = pace_seconds
        self._fetching: dict[int, asyncio.Task[list[Fetch]]] = {}
        self._next_poll: dict[int, float] = {}
        client.add_topic(topic)

    async def offsets(self, place: Place, partitions: Iterable[int]) -> dict[int, int]:
        """Waits out a change of leader, and raises ``TimeoutError`` if that takes long."""
        timestamp, isolation = _PLACES[place]
        missing, found = set(partitions), {}
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while True:
                for leader, led in self._by_leader(missing).items():
                    wanted = [(self._topic, [(partition, timestamp) for partition in led])]
                    request = OffsetRequest(_CONSUMER, isolation, wanted)
                    for partition, code, _, offset, *_ in await self._ask(leader, request):
                        if self._succeeded(code):
                            found[partition] = offset
                            missing.discard(partition)
                if not missing:
                    return found
                await asyncio.sleep(_BACKOFF_SECONDS)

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
                self._fetching[leader] = asyncio.create_task(self._fetch_paced(leader, offsets))
        if not self._fetching:
            await asyncio.sleep(seconds)
            return []
        await asyncio.wait(
            self._fetching.values(), timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )
        done = [leader for leader, task in self._fetching.items() if task.done()]
        return [fetch for leader in done for fetch in self._fetching.pop(leader).result()]

    async def scan(self, partition: int, end: int) -> AsyncIterator[Fetch]:
        """A partition from its first record up to ``end``, or a little further."""
        position = await self.offset("first", partition)
        # Go by position: a log may end in a marker, or in aborted records.
        while position < end:
            fetches: list[Fetch] = []
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while not fetches:
                    if leaders := [*self._by_leader([partition])]:
                        fetches = await self._fetch(leaders[0], {partition: position})
                    else:
                        await asyncio.sleep(_BACKOFF_SECONDS)
            if fetches[0].out_of_range:
                raise errors.OffsetOutOfRangeError(f"{self._topic}[{partition}] at {position}")
            position = fetches[0].end
            yield fetches[0]

    async def _fetch_paced(self, leader: int, offsets: Mapping[int, int]) -> list[Fetch]:
        await asyncio.sleep(self._next_poll.get(leader, 0.0) - time.monotonic())
        self._next_poll[leader] = time.monotonic() + self._pace_seconds
        return await self._fetch(leader, offsets)

    async def _fetch(self, leader: int, offsets: Mapping[int, int]) -> list[Fetch]:
        wanted = [(partition, offset, _PARTITION_BYTES) for partition, offset in offsets.items()]
        request = FetchRequest(_WAIT_MS, 1, _FETCH_BYTES, _COMMITTED, [(self._topic, wanted)])
        answers = await self._ask(leader, request)
        fetches, failed = [], not answers
        for partition, code, *details, data in answers:
            start = offsets[partition]
            if code == errors.OffsetOutOfRangeError.errno:
                fetches.append(Fetch(partition, start, start, out_of_range=True))
            elif not self._succeeded(code):
                failed = True
            elif data:
                # Where the aborted transactions stand varies by version; nothing else is a list.
                aborted = next((each for each in details if isinstance(each, list)), [])
                if (fetch := unpack(partition, start, data, aborted)).end > start:
                    fetches.append(fetch)
        if failed and not fetches:
            await asyncio.sleep(_BACKOFF_SECONDS)
        return fetches

    def _by_leader(self, partitions: Iterable[int]) -> dict[int, list[int]]:
        """Leaves out the partitions that have no leader just now."""
        led = defaultdict(list)
        for partition in partitions:
            where = TopicPartition(self._topic, partition)
            if (leader := self._client.cluster.leader_for_partition(where)) in (None, -1):
                self._client.force_metadata_update()
            else:
                led[leader].append(partition)
        return led

    async def _ask(self, leader: int, request: Any) -> list[Any]:
        """The answer for each partition; none after a failure that may pass."""
        try:
            response = await self._client.send(leader, request)
        except errors.KafkaError as error:
            if not error.retriable:
                raise
            self._client.force_metadata_update()
            return []
        return [answer for _, answers in response.topics for answer in answers]

    def _succeeded(self, code: int) -> bool:
        """Most errors are a leader on the move, though aiokafka does not mark all of them so."""
        if code == errors.TopicAuthorizationFailedError.errno:
            raise errors.TopicAuthorizationFailedError(self._topic)
        if code:
            self._client.force_metadata_update()
        return not code
