"""A bridge at work, from taking over until Kafka fails it or another bridge takes its place.

The MQTT connection may come and go meanwhile. A failure of Kafka ends everything instead, and the
next :class:`ActiveBridge` starts from the last checkpoint, as it would after a crash.
"""

import asyncio
import logging
import time
from contextlib import suppress

from aiokafka.errors import OffsetOutOfRangeError

from stream.bridge.checkpoint import Checkpoints
from stream.bridge.delivery import Delivery
from stream.bridge.forwarder import Forwarder
from stream.bridge.ledger import NetworkEntry, read_command
from stream.bridge.metrics import BridgeMetrics
from stream.bridge.mqtt import MqttRefusal, MqttUnreachable
from stream.bridge.packet_limit import PacketLimit
from stream.bridge.session import Session
from stream.bridge.settings import BridgeSettings
from stream.bridge.status import Status
from stream.bridge.wills import RetainedWills
from stream.kafka.client import KafkaClient
from stream.kafka.reader import Reader
from stream.kafka.records import Fetch
from stream.kafka.topics import Topics

log = logging.getLogger(__name__)

_CHECKPOINT_SECONDS = 1.0
_SLOW_KAFKA_SECONDS = 3.0
_TICK_SECONDS = 0.02
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.1, 2.0
_FINISH_SECONDS = 2.0
_COMMANDS_AT_ONCE = 200


class ActiveBridge:
    def __init__(
        self,
        settings: BridgeSettings,
        client: KafkaClient,
        partitions: int,
        forwarder: Forwarder,
        checkpoints: Checkpoints,
        metrics: BridgeMetrics,
        status: Status,
    ) -> None:
        """``client`` is for the commands alone, since a fetch holds up its connection."""
        self._settings = settings
        self._reader = Reader(client, Topics.of(settings.prefix).commands)
        self._partitions = range(partitions)
        self._forwarder = forwarder
        self._checkpoints = checkpoints
        self._metrics = metrics
        self._status = status
        self._delivery = Delivery(
            metrics.ledger, settings.ack_timeout, metrics.counts, metrics.ack_seconds.observe
        )
        self._session: Session | None = None
        self._has_caught_up = False
        self._resync_ends: dict[tuple[NetworkEntry, int], tuple[int, int]] = {}
        """For each of the ledger's resyncs, its partition and an offset past its last command."""
        served = settings.served_networks
        self._keys = None if served is None else {name.encode() for name in served}

    async def run(self, stop: asyncio.Event) -> None:
        """Until ``stop`` is set. Its tasks' failures come in an ``ExceptionGroup``."""
        async with asyncio.TaskGroup() as tasks:
            running = [
                tasks.create_task(work)
                for work in (self._forwarder.run(), self._save_checkpoints(), self._carry())
            ]
            await stop.wait()
            await self._finish()
            for task in running:
                task.cancel()

    async def _carry(self) -> None:
        # Devices are told nothing until the ledger is up to date, or they would relive the past.
        offsets = self._checkpoints.offsets
        for partition, first in (await self._reader.offsets("first", self._partitions)).items():
            offsets.setdefault(partition, first)
        ends = await self._reader.offsets("committed end", self._partitions)
        for partition, end in (await self._reader.offsets("end", self._partitions)).items():
            if offsets[partition] > end:
                await self._start_from_first(partition)
        while any(offsets[partition] < end for partition, end in ends.items()):
            await self._read_commands()
        self._has_caught_up = True
        self._checkpoints.limits.tighten()
        self._status.clear("kafka")
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._stay_connected())
            tasks.create_task(self._keep_time())
            while True:
                await self._read_commands()

    async def _read_commands(self) -> None:
        offsets = self._checkpoints.offsets
        for fetch in await self._reader.poll(dict(offsets), 1.0):
            if fetch.start != offsets[fetch.partition]:
                continue
            if fetch.out_of_range:
                await self._start_from_first(fetch.partition)
            else:
                await self._take(fetch)
                await self._finish_resyncs(fetch.partition)

    async def _take(self, fetch: Fetch) -> None:
        offsets, records = self._checkpoints.offsets, fetch.records
        for start in range(0, len(records), _COMMANDS_AT_ONCE):
            if start:
                await asyncio.sleep(0)
            if self._session is not None:
                await self._session.connection.has_room.wait()
            some = records[start : start + _COMMANDS_AT_ONCE]
            some = [each for each in some if self._keys is None or each.key in self._keys]
            if some and self._has_caught_up:
                await self._checkpoints.allow_sending(fetch.partition, some[-1].offset + 1)
            now, limit = (
                time.monotonic(),
                self._checkpoints.limits.inherited.get(fetch.partition, 0),
            )
            for record in some:
                if (command := read_command(record.value, now)) is not None:
                    self._delivery.take(command, now, may_be_sent=record.offset < limit)
                else:
                    log.warning("skipped offset %d of the commands: no command", record.offset)
                offsets[fetch.partition] = record.offset + 1
        offsets[fetch.partition] = fetch.end

    async def _finish_resyncs(self, partition: int) -> None:
        """An event's commands are committed together, so the committed end is past all of them."""
        resyncs, known = self._metrics.ledger.resyncs, self._resync_ends
        self._resync_ends = {}
        for resync in list(resyncs.items()):
            if resync not in known:
                known[resync] = partition, await self._reader.offset("committed end", partition)
            where, end = self._resync_ends[resync] = known[resync]
            if self._checkpoints.offsets[where] >= end:
                self._delivery.finish_resync(resync[0])

    async def _start_from_first(self, partition: int) -> None:
        """Kafka no longer has our offset. Any network of the partition may have missed commands."""
        first = await self._reader.offset("first", partition)
        log.warning("partition %d of the commands now starts at offset %d", partition, first)
        offsets = self._checkpoints.offsets
        was_past_the_end, offsets[partition] = offsets[partition] > first, first
        for name in self._metrics.ledger.networks:
            if self._forwarder.home(name.encode()) == partition:
                self._delivery.note_gap(name)
        if was_past_the_end:
            self._checkpoints.limits.forget(partition)
            # Kafka has lost commands that we had read. Reading the partition again while connected
            # would make the devices relive it, so start over.
            await self._checkpoints.save()
            raise OffsetOutOfRangeError(f"partition {partition} of the commands has become shorter")

    async def _stay_connected(self) -> None:
        pause, limit, wills = _FIRST_RETRY_SECONDS, PacketLimit(), RetainedWills()
        while True:
            # Connecting throws out whoever has our client id, so first make sure that it is ours.
            await self._checkpoints.save()
            self._session = Session(
                self._settings, self._forwarder, self._delivery, self._metrics, limit, wills
            )
            try:
                await self._session.start(self._checkpoints)
                self._status.clear("mqtt")
                connected_at = time.monotonic()
                try:
                    await self._session.connection.wait_until_lost()
                finally:
                    if time.monotonic() - connected_at > _LONGEST_RETRY_SECONDS:
                        pause = _FIRST_RETRY_SECONDS
            except MqttUnreachable as error:
                if isinstance(error, MqttRefusal) and not self._status.has_reached("mqtt"):
                    raise
                self._status.wait_for("mqtt", str(error))
            finally:
                self._session.close()
                self._session = None
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_RETRY_SECONDS)

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            # Sending again would only add to a queue that the broker is not keeping up with.
            if self._session is not None and self._session.connection.has_room.is_set():
                self._delivery.tick(time.monotonic())
                self._delivery.restore_retained(self._session.connection.spare_room())

    async def _save_checkpoints(self) -> None:
        """They are written when idle too: that tells a standby, and us, that all is well."""
        loop, slow = asyncio.get_running_loop(), f"{self._settings.broker} is not answering"
        while True:
            await asyncio.sleep(_CHECKPOINT_SECONDS)
            alarm = loop.call_later(_SLOW_KAFKA_SECONDS, self._status.wait_for, "kafka", slow)
            try:
                await self._checkpoints.save()
            finally:
                alarm.cancel()
            if self._status.reason("kafka") == slow:
                self._status.clear("kafka")

    async def _finish(self) -> None:
        """Acknowledge what has come, so that the next bridge does not forward it again."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_FINISH_SECONDS):
                if self._session is not None:
                    self._session.connection.stop_reading()
                await self._forwarder.is_idle.wait()
                if self._has_caught_up:
                    self._checkpoints.limits.tighten()
                await self._checkpoints.save()
