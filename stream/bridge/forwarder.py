"""Writes what devices send to Kafka, and only then acknowledges it to the MQTT broker."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from aiokafka import AIOKafkaProducer

from stream.bridge.checkpoint import KAFKA_PATIENCE_SECONDS, Checkpoints
from stream.bridge.client import RECEIVE_MAXIMUM
from stream.bridge.mqtt import MqttConnection
from stream.kafka.topics import Topics
from stream.network.errors import InvalidEvent
from stream.protocol.dead_letters import Header, dead_letter

TOPIC_HEADER = "mqtt_topic"

_MOST_WAITING = 2 * RECEIVE_MAXIMUM
_MOST_WAITING_BYTES = 16 * 1024 * 1024
_LONGEST_TOPIC = 2048
_NOWHERE = -1
"""The partition and the offset of a message that never was in the events topic."""


class _Outgoing(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: list[Header]


class Forwarder:
    """Messages are written in rounds. A round starts when the one before has been stored.

    So records stay in order of arrival, acknowledgements go out in that order too, and batches grow
    by themselves when Kafka is slow. When too much waits, the MQTT socket is no longer read.
    """

    def __init__(
        self,
        producer: AIOKafkaProducer,
        topics: Topics,
        home: Callable[[bytes], int],
        checkpoints: Checkpoints,
        counts: Counter[str],
    ) -> None:
        """``home`` gives a key's partition. ``counts`` gains the records that were written."""
        self._checkpoints = checkpoints
        self._counts = counts
        self._producer = producer
        self._topics = topics
        self.home = home
        self._waiting: defaultdict[tuple[str, int], list[_Outgoing]] = defaultdict(list)
        self._receipts: list[tuple[MqttConnection, int]] = []
        self._flushes: list[asyncio.Event] = []
        self._count = self._bytes = 0
        self._paused: MqttConnection | None = None
        self._has_work = asyncio.Event()
        self.is_idle = asyncio.Event()
        """Set while all that has come is stored and acknowledged."""
        self.is_idle.set()

    def add_event(self, network: str, event: bytes, topic: str | None = None) -> None:
        """``topic`` goes in a header, which a dead letter keeps if a worker refuses the event."""
        key = network.encode()
        headers: list[Header] = [] if topic is None else [(TOPIC_HEADER, topic.encode())]
        self._add(self._topics.events, _Outgoing(key, event, headers))

    def add_refusal(
        self, network: str | None, payload: bytes, topic: str, error: InvalidEvent
    ) -> None:
        key = None if network is None else network.encode()
        headers = [(TOPIC_HEADER, topic[:_LONGEST_TOPIC].encode())]
        letter = dead_letter(key, payload, error, _NOWHERE, _NOWHERE, headers)
        self._add(self._topics.dead_letters, _Outgoing(letter.key, letter.value, letter.headers()))

    def add_receipt(self, connection: MqttConnection, mid: int | None) -> None:
        """End a message. It is acknowledged, if it has a ``mid``, after all added before it."""
        if mid is not None:
            self._receipts.append((connection, mid))
            self._wake()
        if self._count >= _MOST_WAITING or self._bytes >= _MOST_WAITING_BYTES:
            self._paused = connection
            connection.pause_reading()

    async def flush(self) -> None:
        """Wait until Kafka has all that was added so far."""
        self._flushes.append(stored := asyncio.Event())
        self._wake()
        await stored.wait()

    async def run(self) -> None:
        """Until cancelled. Raises ``KafkaError`` or ``TimeoutError``."""
        while True:
            await self._has_work.wait()
            await self._checkpoints.make_sure_still_active()
            self._has_work.clear()
            waiting, receipts, flushes = self._waiting, self._receipts, self._flushes
            self._waiting, self._receipts, self._flushes = defaultdict(list), [], []
            self._count = self._bytes = 0
            if self._paused is not None:
                self._paused.resume_reading()
                self._paused = None
            async with asyncio.timeout(KAFKA_PATIENCE_SECONDS):
                await self._write(waiting)
            self._counts["written"] += sum(map(len, waiting.values()))
            for connection, mid in receipts:
                connection.acknowledge(mid)
            for stored in flushes:
                stored.set()
            if not self._has_work.is_set():
                self.is_idle.set()

    def _add(self, topic: str, record: _Outgoing) -> None:
        self._waiting[topic, self.home(record.key or b"")].append(record)
        self._count += 1
        self._bytes += len(record.value or b"")
        self._wake()

    def _wake(self) -> None:
        self._has_work.set()
        self.is_idle.clear()

    async def _write(self, waiting: dict[tuple[str, int], list[_Outgoing]]) -> None:
        producer, now, deliveries = self._producer, int(time.time() * 1000), []
        for (topic, partition), records in waiting.items():
            batch = producer.create_batch()
            for key, value, headers in records:
                # An empty batch takes a record of any size, so this ends.
                while batch.append(timestamp=now, key=key, value=value, headers=headers) is None:
                    await (await producer.send_batch(batch, topic, partition=partition))
                    batch = producer.create_batch()
            deliveries.append(await producer.send_batch(batch, topic, partition=partition))
        for delivery in deliveries:
            await delivery
