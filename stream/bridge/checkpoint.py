"""Keeps the ledger in a compacted Kafka topic, so that a new bridge need not read all commands.

Each checkpoint is one transaction, with the rows that changed and the offsets of the commands that
they include. Starting a producer under the same transactional id shuts out the bridge before, which
is how only one of several is active. Keys and values are JSON arrays, and a value starts with its
format version:

- ``["progress"]``: the next offset in each partition of the commands, ``--networks``, the
  :class:`SendLimits`, and whether the MQTT broker should have a session for us
- ``["network", id]``: the last ``seq``, and whether commands are missing
- ``["range", network, device]``: whether the device has confirmed its command, the command, and the
  higher command that the device still holds while this one waits

Fields are only ever added at a row's end, with a default for the rows that lack them. An earlier
release passes over them, so it can still be the standby.
"""

import asyncio
import math
import time
from typing import Literal

import msgspec
from aiokafka import TopicPartition

from stream.bridge.ledger import CommandRecord, DeviceEntry, Ledger, read_command
from stream.bridge.send_limits import SendLimits
from stream.bridge.settings import BridgeSettings
from stream.kafka.client import KafkaClient
from stream.kafka.errors import ServiceError
from stream.kafka.producer import Output, Producer
from stream.kafka.reader import Reader
from stream.protocol.commands import encode_command

KAFKA_PATIENCE_SECONDS = 30
"""After this long without an answer the bridge starts over, with new clients."""

_TRUSTED_SECONDS = 2.0
_SENT_WITHOUT_LIMITS = 10_000
"""How far past its checkpoint a release that stored no send limits is taken to have got."""
_PROGRESS_KEY = b'["progress"]'
_encode = msgspec.json.encode


SessionState = Literal["unknown", "new", "kept"]
"""A new session has yet to read the devices' retained messages, and a kept one has done so."""


class UnreadableCheckpoint(ServiceError):
    pass


class _CommandOffsets(msgspec.Struct, array_like=True):
    version: Literal[1]
    offsets: dict[int, int]
    networks: frozenset[str] | None
    send_limits: dict[int, int] | None = None
    session: SessionState = "kept"


class _SeqRow(msgspec.Struct, array_like=True):
    version: Literal[1]
    last_seq: int
    gap_event: int | None


class _RangeRow(msgspec.Struct, array_like=True):
    version: Literal[1]
    confirmed: bool
    command: str
    higher: Literal["unknown", "none", "sent", "confirmed", "stand-in"] = "unknown"
    higher_command: str = ""


class Checkpoints:
    def __init__(self, client: KafkaClient, settings: BridgeSettings, ledger: Ledger) -> None:
        self.offsets: dict[int, int] = {}
        """The next command to read in each partition. The reader keeps them up to date."""
        self.limits = SendLimits(self.offsets)
        self.session: SessionState = "unknown"
        self.earlier_networks = settings.served_networks
        """Those that the MQTT session may still be subscribed to. None stands for all."""
        self._settings = settings
        self._ledger = ledger
        self._where = TopicPartition(settings.checkpoint_topic(), 0)
        self._reader = Reader(client, self._where.topic)
        self._producer = Producer(client, settings.identity())
        self._writing = asyncio.Lock()
        self._saved_at = -math.inf
        self._is_broken = False
        self._obsolete: list[bytes] = []

    async def wait_for_silence(self, seconds: float) -> None:
        """Return once no other bridge has written a checkpoint for this long."""
        last, since = None, time.monotonic()
        while time.monotonic() - since < seconds:
            if (end := await self._reader.offset("end", 0)) != last:
                last, since = end, time.monotonic()
            await asyncio.sleep(0.5)

    async def take_over(self, now: float) -> None:
        """Shut out any other bridge of this name, and fill the ledger from its last checkpoint."""
        async with asyncio.timeout(KAFKA_PATIENCE_SECONDS):
            await self._producer.start()
        rows: dict[bytes, bytes] = {}
        async for fetch in self._reader.scan(0, await self._reader.offset("end", 0)):
            for record in fetch.records:
                if record.value is None:
                    rows.pop(record.key or b"", None)
                else:
                    rows[record.key or b""] = record.value
        try:
            self._restore(rows, now)
        except (ValueError, msgspec.DecodeError) as error:
            raise UnreadableCheckpoint(
                f"the topic {self._where.topic} has a row that this release cannot read ({error}). "
                "Upgrade the bridge, or delete the topic: the bridge then reads all commands again."
            ) from error

    async def save(self) -> None:
        """Raises aiokafka's ``ProducerFenced`` once another bridge has taken over."""
        async with self._writing, asyncio.timeout(KAFKA_PATIENCE_SECONDS):
            # A failed save has taken the changed rows with it. Offsets must not go on without them.
            if self._is_broken:
                raise TimeoutError("an earlier checkpoint was not finished")
            started, self._is_broken = time.monotonic(), True
            await self._producer.write({self._where: self._rows()}, int(time.time() * 1000))
            await self._producer.commit()
            self.limits.note_stored()
            self._saved_at, self._is_broken = started, False

    async def allow_sending(self, partition: int, end: int) -> None:
        """Return once the stored checkpoint allows for the commands before this offset."""
        while not self.limits.ask_for(partition, end):
            await self.save()

    async def make_sure_still_active(self) -> None:
        """A bridge that stood still may have been replaced, and what it has read is then stale."""
        if time.monotonic() - self._saved_at > _TRUSTED_SECONDS:
            await self.save()

    def _restore(self, rows: dict[bytes, bytes], now: float) -> None:
        if _PROGRESS_KEY not in rows:
            return
        progress = msgspec.json.decode(rows.pop(_PROGRESS_KEY), type=_CommandOffsets)
        self.earlier_networks, self.session = progress.networks, progress.session
        if progress.networks != self._settings.served_networks:
            # The commands of a network that is new to us were skipped, so all are read again.
            self._obsolete = list(rows)
            return
        self.offsets.update(progress.offsets)
        self.limits.inherited = progress.send_limits or {
            partition: offset + _SENT_WITHOUT_LIMITS for partition, offset in self.offsets.items()
        }
        ledger = self._ledger
        for key, value in rows.items():
            kind, name, *_ = msgspec.json.decode(key, type=list[str])
            if kind == "network":
                network, seqs = ledger.network(name), msgspec.json.decode(value, type=_SeqRow)
                network.last_seq, network.gap_event = seqs.last_seq, seqs.gap_event
                continue
            restore_device(ledger, msgspec.json.decode(value, type=_RangeRow), now)
        ledger.changed_devices.clear()

    def _rows(self) -> list[Output]:
        ledger = self._ledger
        rows: list[Output] = [(key, None) for key in self._obsolete]
        for network in ledger.changed_networks:
            seqs = _SeqRow(1, network.last_seq, network.gap_event)
            rows.append((_encode(("network", network.name)), _encode(seqs)))
        for ids in ledger.changed_devices:
            device = ledger.find(*ids)
            value = None if device is None else _encode(device_row(device, ledger))
            rows.append((_encode(("range", *ids)), value))
        self._obsolete.clear()
        ledger.changed_networks.clear()
        ledger.changed_devices.clear()
        limits, networks = self.limits.to_store(time.monotonic()), self._settings.served_networks
        progress = _CommandOffsets(1, self.offsets, networks, limits, self.session)
        return [*rows, (_PROGRESS_KEY, _encode(progress))]


def device_row(device: DeviceEntry, ledger: Ledger) -> _RangeRow:
    command, sent = device.desired.payload.decode(errors="replace"), device.sent
    row = _RangeRow(1, device not in ledger.unconfirmed, command, "none")
    if sent is not None and sent.is_above(device.desired):
        is_confirmed = device.confirmed_seq >= sent.command.seq
        row.higher = "stand-in" if not sent.payload else "confirmed" if is_confirmed else "sent"
        row.higher_command = (sent.payload or encode_command(sent.command)).decode(errors="replace")
    return row


def restore_device(ledger: Ledger, row: _RangeRow, now: float) -> None:
    record = _command_in(row.command, now)
    device = ledger.desire(record)
    # A command that is not held may have gone out just after the checkpoint.
    device.sent = record
    if row.confirmed:
        ledger.confirm(device, record.command.seq, now)
    elif row.higher == "unknown":
        if (before := record.stand_in_for_previous()).is_above(record):
            device.sent = before
    elif row.higher != "none":
        higher = _command_in(row.higher_command, now)
        device.sent = higher._replace(payload=b"") if row.higher == "stand-in" else higher
        if row.higher == "confirmed":
            device.confirmed_seq = higher.command.seq


def _command_in(text: str, now: float) -> CommandRecord:
    if (record := read_command(text.encode(), now)) is None:
        raise ValueError("it holds no command")
    return record
