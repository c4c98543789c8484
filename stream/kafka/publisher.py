"""Writes events to the events topic, each to its network's home partition."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from stream.files.items import FileEvent
from stream.kafka.connection import client_options, connected
from stream.kafka.error_codes import describe
from stream.kafka.errors import ServiceError, first_cause
from stream.kafka.settings import ConnectionSettings
from stream.kafka.topics import RECORD_BATCH_BYTES, Topics, ensure_topics, home_partitioner

_DELIVERY_SECONDS = 60


class Publisher:
    def __init__(self, settings: ConnectionSettings) -> None:
        self._settings = settings
        self.topic = Topics.of(settings.prefix).events
        self.sent = 0
        """The events that Kafka has acknowledged."""

    async def publish(self, blocks: AsyncIterator[list[FileEvent]]) -> None:
        """Create the topics if need be, and deliver every block. Raises :class:`ServiceError`."""
        home = home_partitioner(await ensure_topics(self._settings))
        producer = AIOKafkaProducer(
            **client_options(self._settings),
            enable_idempotence=True,
            max_batch_size=RECORD_BATCH_BYTES,
        )
        async with connected(producer, self._settings):
            async for block in blocks:
                partitions = defaultdict(list)
                for event in block:
                    partitions[home(event.key or b"")].append(event)
                try:
                    async with asyncio.timeout(_DELIVERY_SECONDS), asyncio.TaskGroup() as writes:
                        for partition, events in partitions.items():
                            writes.create_task(self._write(producer, partition, events))
                except (ExceptionGroup, TimeoutError) as errors:
                    if isinstance(cause := first_cause(errors), KafkaError | TimeoutError):
                        raise self._failure(cause) from cause
                    raise

    async def _write(
        self, producer: AIOKafkaProducer, partition: int, events: Sequence[FileEvent]
    ) -> None:
        now, done = int(time.time() * 1000), 0
        while done < len(events):
            batch, first = producer.create_batch(), done
            while done < len(events) and batch.append(
                timestamp=now, key=events[done].key, value=events[done].value
            ):
                done += 1
            await (await producer.send_batch(batch, self.topic, partition=partition))
            self.sent += done - first

    def _failure(self, cause: BaseException) -> ServiceError:
        is_timeout = isinstance(cause, TimeoutError)
        what = f"no answer in {_DELIVERY_SECONDS} s" if is_timeout else describe(cause)
        return ServiceError(
            f"cannot write to {self.topic} at {self._settings.broker} "
            f"after {self.sent:,} events: {what}"
        )
