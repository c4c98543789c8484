"""Kafka's transaction protocol, one request after another, on aiokafka's client.

aiokafka's producer does this too, but its background tasks are costly at hundreds of transactions a
second, and it commits past a delivery that failed. Here a call returns once Kafka has done what it
asks.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaClient, TopicPartition, errors
from aiokafka.client import CoordinationType
from aiokafka.protocol import transaction as requests
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.structs import OffsetAndMetadata

from stream.kafka.topics import RECORD_BATCH_BYTES

Item = TypeVar("Item")
Headers = list[tuple[str, bytes]]
Output = tuple[bytes | None, bytes | None] | tuple[bytes | None, bytes | None, Headers]
"""A record's key, value and perhaps headers."""

TRANSACTION_SECONDS = 120
_REPLICATION_MS = 30_000
# Kafka refuses a transaction's first requests until it has finished off the one before, which takes
# milliseconds. An election takes seconds.
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.002, 0.1
_SEQUENCES = 2**31
_FORMAT, _UNCOMPRESSED, _ALL_REPLICAS = 2, 0, -1
_FENCED = (errors.InvalidProducerEpoch.errno, 90)
_BUSY = (errors.ConcurrentTransactions, errors.NotEnoughReplicasError)
"""Refusals that pass without any broker changing its role."""


class Span(NamedTuple):
    """The offsets that some records were given."""

    start: int
    end: int


class Producer:
    """Retries what may pass, without end: the caller sets the time limit.

    After an error or a cancellation it must not be used again. The next one's start aborts whatever
    this one left open.
    """

    def __init__(self, client: AIOKafkaClient, transactional_id: str) -> None:
        self._client = client
        self._name = transactional_id
        self._identity = (-1, -1)
        """The producer id and the epoch."""
        self._sequences: defaultdict[TopicPartition, int] = defaultdict(int)
        self._coordinators: dict[CoordinationType, int] = {}

    async def start(self) -> None:
        """Fence every earlier producer with this transactional id."""
        request = requests.InitProducerIdRequest(self._name, TRANSACTION_SECONDS * 1000)
        try:
            response = await self._ask_coordinator(request)
        except errors.TransactionalIdAuthorizationFailed as error:
            raise type(error)(self._name) from None
        self._identity = (response.producer_id, response.producer_epoch)

    async def write(
        self, outputs: Mapping[TopicPartition, Iterable[Output]], timestamp: int
    ) -> dict[TopicPartition, Span]:
        """Add records to the transaction, which opens if none is open."""
        if not outputs:
            return {}
        topics = _by_topic((where.topic, where.partition) for where in outputs)
        request = requests.AddPartitionsToTxnRequest(self._name, *self._identity, topics)
        await self._ask_coordinator(request, _partition_codes)

        spans: dict[TopicPartition, Span] = {}
        rest = {where: self._pack(where, outputs[where], timestamp) for where in outputs}
        while batches := {where: batch for where in rest if (batch := next(rest[where], None))}:
            data = {where: packed for where, (packed, _) in batches.items()}
            for where, offset in (await self._deliver(data)).items():
                # A broker that had a batch already may not remember its offset.
                if offset >= 0:
                    start = spans[where].start if where in spans else offset
                    spans[where] = Span(start, offset + batches[where][1])
        return spans

    async def write_offset(self, group: str, where: TopicPartition, to: OffsetAndMetadata) -> None:
        """Add a group's offset to the transaction."""
        await self._ask_coordinator(
            requests.AddOffsetsToTxnRequest(self._name, *self._identity, group)
        )
        topics = [(where.topic, [(where.partition, to.offset, to.metadata)])]
        request = requests.TxnOffsetCommitRequest(self._name, group, *self._identity, topics)
        await self._ask_coordinator(request, _partition_codes, group)

    async def commit(self) -> None:
        """Something must have been written. An error leaves the outcome in doubt."""
        await self._ask_coordinator(requests.EndTxnRequest(self._name, *self._identity, True))

    def _pack(
        self, where: TopicPartition, records: Iterable[Output], timestamp: int
    ) -> Iterator[tuple[bytes, int]]:
        """Batches, each with its number of records."""
        builder, count = self._builder(where), 0
        none: Headers = []
        for record in records:
            headers = record[2] if len(record) == 3 else none
            # An empty builder takes a record of any size, so this ends.
            while builder.append(count, timestamp, record[0], record[1], headers) is None:
                yield self._seal(where, builder, count)
                builder, count = self._builder(where), 0
            count += 1
        if count:
            yield self._seal(where, builder, count)

    def _builder(self, where: TopicPartition) -> DefaultRecordBatchBuilder:
        sequence = self._sequences[where]
        return DefaultRecordBatchBuilder(
            _FORMAT, _UNCOMPRESSED, True, *self._identity, sequence, RECORD_BATCH_BYTES
        )

    def _seal(
        self, where: TopicPartition, builder: DefaultRecordBatchBuilder, count: int
    ) -> tuple[bytes, int]:
        self._sequences[where] = (self._sequences[where] + count) % _SEQUENCES
        return bytes(builder.build()), count

    async def _deliver(self, batches: Mapping[TopicPartition, bytes]) -> dict[TopicPartition, int]:
        """The offset of each batch. One that is sent twice is stored once, by its sequence."""
        offsets: dict[TopicPartition, int] = {}
        pauses = _pauses()
        while True:
            led: defaultdict[int, list[tuple[str, tuple[int, bytes]]]] = defaultdict(list)
            for where in batches.keys() - offsets.keys():
                if (leader := self._client.cluster.leader_for_partition(where)) in (None, -1):
                    self._client.add_topic(where.topic)
                    self._client.force_metadata_update()
                else:
                    led[leader].append((where.topic, (where.partition, batches[where])))
            if len(led) == 1:  # A task would cost about as much as the request.
                await self._produce(*led.popitem(), offsets)
            elif led:
                async with asyncio.TaskGroup() as tasks:
                    for leader, its in led.items():
                        tasks.create_task(self._produce(leader, its, offsets))
            if len(offsets) == len(batches):
                return offsets
            await asyncio.sleep(next(pauses))

    async def _produce(
        self,
        leader: int,
        batches: Iterable[tuple[str, tuple[int, bytes]]],
        offsets: dict[TopicPartition, int],
    ) -> None:
        request = ProduceRequest(self._name, _ALL_REPLICAS, _REPLICATION_MS, _by_topic(batches))
        try:
            response = await self._client.send(leader, request)
        except errors.KafkaError as error:
            self._bear(error)
            return
        for topic, answers in response.topics:
            for partition, code, offset, *_ in answers:
                if code in (0, errors.DuplicateSequenceNumber.errno):
                    offsets[TopicPartition(topic, partition)] = offset
                else:
                    self._bear(_error(code, topic))

    async def _ask_coordinator(
        self,
        request: Any,
        codes: Callable[[Any], Iterable[tuple[int, str]]] | None = None,
        group: str | None = None,
    ) -> Any:
        """Ask the transaction's coordinator, or that of a ``group``, until it agrees."""
        kind = CoordinationType.GROUP if group else CoordinationType.TRANSACTION
        pauses = _pauses()
        while True:
            try:
                if kind not in self._coordinators:
                    found = await self._client.coordinator_lookup(kind, group or self._name)
                    self._coordinators[kind] = found
                response = await self._client.send(self._coordinators[kind], request)
                for code, *topic in codes(response) if codes else [(response.error_code,)]:
                    if code:
                        raise _error(code, *topic)
                return response
            except errors.KafkaError as error:
                self._bear(error)
                if not isinstance(error, _BUSY):
                    self._coordinators.pop(kind, None)
            await asyncio.sleep(next(pauses))

    def _bear(self, error: errors.KafkaError) -> None:
        """Raise it unless it may pass. If it may, find out anew who leads."""
        if isinstance(error, _BUSY):
            return
        if not error.retriable:
            raise error
        self._client.force_metadata_update()


def _partition_codes(response: Any) -> list[tuple[int, str]]:
    """Each with its topic. Those that were only not tried come last: they do not say why."""
    codes = [(code, topic) for topic, answers in response.errors for _, code in answers]
    return sorted(codes, key=lambda each: each[0] == errors.OperationNotAttempted.errno)


def _error(code: int, *topic: str) -> errors.KafkaError:
    return errors.ProducerFenced() if code in _FENCED else errors.for_code(code)(*topic)


def _by_topic(items: Iterable[tuple[str, Item]]) -> list[tuple[str, list[Item]]]:
    grouped = defaultdict(list)
    for topic, item in items:
        grouped[topic].append(item)
    return [*grouped.items()]


def _pauses() -> Iterator[float]:
    pause = _FIRST_PAUSE_SECONDS
    while True:
        yield pause
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
