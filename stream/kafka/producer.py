"""Kafka's transaction protocol, one request after another, on aiokafka's client.

aiokafka's producer does this too, but its background tasks are costly at hundreds of transactions a
second, and it commits past a delivery that failed. Here a call returns once Kafka has done what it
asks.

**A request that got no answer is never sent again.** It may still be on its way, and nothing in it
says which transaction it belongs to, only which epoch. A late EndTxn would commit half of the next
transaction, a late AddPartitionsToTxn would open one that nobody ends, and a late Produce could
land outside its own (see KIP-890). So the producer raises :class:`OutcomeUnknown`. Its successor
gets a higher epoch, after which Kafka refuses whatever is left of this one.

A request that was answered with a retriable error, or never left this process, is sent again.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from aiokafka import TopicPartition, errors
from aiokafka.client import CoordinationType
from aiokafka.protocol import transaction as requests
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.structs import OffsetAndMetadata

from stream.kafka.client import KafkaClient
from stream.kafka.error_codes import PRODUCER_FENCED, describe, error_for
from stream.kafka.notices import warn_seldom
from stream.kafka.settings import COMPRESSIONS
from stream.kafka.topics import RECORD_BATCH_BYTES

Item = TypeVar("Item")
Headers = list[tuple[str, bytes | None]]
Output = tuple[bytes | None, bytes | None] | tuple[bytes | None, bytes | None, Headers]
"""A record's key, value and perhaps headers."""

# Kafka refuses a transaction's first requests until it has finished off the one before, which takes
# milliseconds. An election takes seconds.
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.002, 0.1
_SEQUENCES = 2**31
_FORMAT, _ALL_REPLICAS = 2, -1
_COMPRESSION_OVERHEAD_BYTES = 4096
"""Data that cannot be compressed grows a little."""
_FENCED = (errors.InvalidProducerEpoch.errno, PRODUCER_FENCED)
_BUSY = (errors.ConcurrentTransactions, errors.NotEnoughReplicasError)
"""Refusals that pass without any broker changing its role."""
_STILL_RUNNING = (errors.RequestTimedOutError.errno, 13)
"""REQUEST_TIMED_OUT and NETWORK_EXCEPTION: the coordinator may yet do what it was asked."""


class OutcomeUnknown(errors.KafkaError):  # type: ignore[misc]
    """Kafka may have done what a request asked, or may do it later."""


class Span(NamedTuple):
    """The offsets that some records were given."""

    start: int
    end: int


class Producer:
    """Retries what is safe to retry, without end: the caller sets the time limit.

    After an error or a cancellation it must not be used again. The next one's start aborts whatever
    this one left open.
    """

    def __init__(
        self,
        client: KafkaClient,
        transactional_id: str,
        timeout: float = 120.0,
        compression: str = "none",
    ) -> None:
        self.timeout = timeout
        """Seconds after which Kafka aborts a transaction. :meth:`start` may have to lower it."""
        self.last_retried: errors.KafkaError | None = None
        """The latest error since the last commit, to explain a caller's timeout."""
        self._client = client
        self._name = transactional_id
        self._codec = COMPRESSIONS.index(compression)
        self._identity = (-1, -1)
        """The producer id and the epoch."""
        self._sequences: defaultdict[TopicPartition, int] = defaultdict(int)
        self._coordinators: dict[CoordinationType, int] = {}

    async def start(self) -> None:
        """Fence every earlier producer with this transactional id."""
        wanted = self.timeout
        while True:
            milliseconds = min(int(self.timeout * 1000), 2**31 - 1)
            try:
                response = await self._ask_coordinator(
                    requests.InitProducerIdRequest(self._name, milliseconds)
                )
                break
            except OutcomeUnknown as error:
                # A late copy can only fence this producer, which aborts a whole transaction.
                self.last_retried = error
                self._coordinators.clear()
                await asyncio.sleep(_LONGEST_PAUSE_SECONDS)
            except errors.InvalidTransactionTimeout:
                if self.timeout < 2:
                    raise errors.InvalidTransactionTimeout(
                        "the broker's transaction.max.timeout.ms is too low"
                    ) from None
                self.timeout /= 2
            except errors.TransactionalIdAuthorizationFailed as error:
                raise type(error)(self._name) from None
        self._identity, self.last_retried = (response.producer_id, response.producer_epoch), None
        if self.timeout < wanted:
            warn_seldom(
                "transaction timeout",
                f"--transaction-timeout {wanted:g} is above the broker's "
                f"transaction.max.timeout.ms; using {self.timeout:g} s",
            )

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
        self.last_retried = None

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
        size = RECORD_BATCH_BYTES - (_COMPRESSION_OVERHEAD_BYTES if self._codec else 0)
        return DefaultRecordBatchBuilder(
            _FORMAT, self._codec, True, *self._identity, sequence, size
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
            led = self._client.by_leader(batches.keys() - offsets.keys())
            if len(led) == 1:  # A task would cost about as much as the request.
                await self._produce(*led.popitem(), batches, offsets)
            elif led:
                async with asyncio.TaskGroup() as tasks:
                    for leader, partitions in led.items():
                        tasks.create_task(self._produce(leader, partitions, batches, offsets))
            else:
                topic, partition = min(batches.keys() - offsets.keys())
                self.last_retried = errors.LeaderNotAvailableError(f"{topic}[{partition}]")
            if len(offsets) == len(batches):
                return offsets
            await asyncio.sleep(next(pauses))

    async def _produce(
        self,
        leader: int,
        partitions: Iterable[TopicPartition],
        batches: Mapping[TopicPartition, bytes],
        offsets: dict[TopicPartition, int],
    ) -> None:
        topics = _by_topic((where.topic, (where.partition, batches[where])) for where in partitions)
        # A leader that is waiting for a replica says so well before we would take it for silent.
        replication_ms = min(int(self._client.settings.request_timeout * 500), 2**31 - 1)
        request = ProduceRequest(self._name, _ALL_REPLICAS, replication_ms, topics)
        try:
            response = await self._send_once(leader, request)
        except errors.KafkaError as error:
            self._raise_unless_retriable(error)
            return
        for topic, answers in response.topics:
            for partition, code, offset, *_ in answers:
                if code in (0, errors.DuplicateSequenceNumber.errno):
                    offsets[TopicPartition(topic, partition)] = offset
                else:
                    self._raise_unless_retriable(_error(code, topic))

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
                response = await self._send_once(self._coordinators[kind], request)
                for code, *topic in codes(response) if codes else [(response.error_code,)]:
                    if code in _STILL_RUNNING:
                        raise _outcome_unknown(request, error_for(code))
                    if code:
                        raise _error(code, *topic)
                return response
            except errors.KafkaError as error:
                self._raise_unless_retriable(error)
                if not isinstance(error, _BUSY):
                    self._coordinators.pop(kind, None)
            await asyncio.sleep(next(pauses))

    async def _send_once(self, broker: int, request: Any) -> Any:
        try:
            return await self._client.send(broker, request)
        except errors.KafkaError as error:
            if isinstance(error, errors.NodeNotReadyError) or not error.retriable:
                raise
            raise _outcome_unknown(request, error) from error

    def _raise_unless_retriable(self, error: errors.KafkaError) -> None:
        if not error.retriable:
            raise error
        self.last_retried = error
        if not isinstance(error, _BUSY):
            self._client.force_metadata_update()


def _outcome_unknown(request: Any, cause: errors.KafkaError) -> OutcomeUnknown:
    name = type(request).__name__.removesuffix("Request")
    return OutcomeUnknown(f"the outcome of {name} is unknown: {describe(cause)}")


def _partition_codes(response: Any) -> list[tuple[int, str]]:
    """Each error code with its topic. OPERATION_NOT_ATTEMPTED comes last: it names no cause."""
    codes = [(code, topic) for topic, answers in response.errors for _, code in answers]
    return sorted(codes, key=lambda each: each[0] == errors.OperationNotAttempted.errno)


def _error(code: int, *topic: str) -> errors.KafkaError:
    return errors.ProducerFenced() if code in _FENCED else error_for(code, *topic)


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
