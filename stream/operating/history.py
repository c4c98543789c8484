"""Commands and dead letters with their times, and the events behind the commands."""

import csv
import io
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from aiokafka.errors import OffsetOutOfRangeError

from stream.kafka.records import FetchedRecord
from stream.network.errors import InvalidEvent
from stream.network.events import TYPE_NAMES, Event
from stream.operating.cluster import Cluster
from stream.operating.times import timestamp
from stream.protocol.commands import Command
from stream.protocol.events import decode_event
from stream.terminal.output import csv_text

COMMAND_COLUMNS = ("time", *Command.__struct_fields__)
DEAD_LETTER_COLUMNS = ("time", "reason", "message", "partition", "offset", "key", "value")
_FIRST_FIELDS = ("type", "network", "device")
_CAUSES_OF_ANY_EVENT = ("expire", "resync")


class Selection(NamedTuple):
    """Which records are wanted. Times are in seconds since 1970, and ``until`` is left out."""

    network: str | None = None
    device: str | None = None
    since: float | None = None
    until: float | None = None

    def of(self, records: Sequence[FetchedRecord]) -> Sequence[FetchedRecord]:
        if self.network is not None:
            key = self.network.encode(errors="surrogateescape")
            records = [each for each in records if each.key == key]
        if self.since is not None:
            records = [each for each in records if each.timestamp >= round(1000 * self.since)]
        if self.until is not None:
            records = [each for each in records if each.timestamp < round(1000 * self.until)]
        if self.device is not None:
            records = [each for each in records if _device_in(each.value) == self.device]
        return records


class _OfDevice(msgspec.Struct):
    device: str | int


_decode_device = msgspec.json.Decoder(_OfDevice).decode


def _device_in(value: bytes | None) -> str | None:
    """Of a command, or of an event in any form that a worker reads."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        return str(_decode_device(value or b"").device)
    device = getattr(event_in(value), "device", None)
    return None if device is None else str(device)


def event_in(value: bytes | None) -> Event | None:
    try:
        return decode_event(value)
    except InvalidEvent:
        return None


def event_fields(event: Event) -> dict[str, Any]:
    """What a worker read of it. A null that resets a field is kept."""
    fields: dict[str, Any] = msgspec.to_builtins(event)
    fields = {name: fields[name] for name in _FIRST_FIELDS if name in fields} | fields
    defaults = {each.name: each.default for each in msgspec.structs.fields(event)}
    return {name: at for name, at in fields.items() if at is not defaults.get(name, ...)}


def with_time(record: FetchedRecord, value: bytes | None) -> dict[str, Any]:
    """The fields of ``value``, after the record's time. What is no JSON object stays as text."""
    fields: dict[str, Any]
    try:
        fields = msgspec.json.decode(value or b"", type=dict[str, Any])
    except (ValueError, msgspec.DecodeError, RecursionError):
        fields = {"value": value and value.decode(errors="backslashreplace")}
    when = {"time": timestamp(record.timestamp / 1000) if record.timestamp >= 0 else None}
    return when | fields | when


class Causes:
    """Finds the event behind a command. One fetch serves many, since they come in order."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._fetched: dict[int, dict[int, FetchedRecord]] = {}
        self._first: dict[int, int] = {}

    async def of(self, command: dict[str, Any]) -> dict[str, Any] | None:
        """None if Kafka no longer has it."""
        network, offset = command.get("network"), command.get("event")
        if not isinstance(network, str) or not isinstance(offset, int):
            return None
        record = await self._record(self._cluster.home(network), offset)
        event = event_in(record.value) if record else None
        # The topic may have been made again since, so that the offset is now another event's.
        if event is None or str(event.network) != network:
            return None
        is_its_own = command.get("cause") in (TYPE_NAMES[type(event)], *_CAUSES_OF_ANY_EVENT)
        return event_fields(event) if is_its_own else None

    async def _record(self, partition: int, offset: int) -> FetchedRecord | None:
        if offset in self._fetched.get(partition, ()):
            return self._fetched[partition][offset]
        if offset < self._first.get(partition, 0):
            return None
        events = self._cluster.reader(self._cluster.topics.events)
        if offset >= await events.offset("end", partition):
            return None
        try:
            async for fetch in events.scan(partition, offset + 1, offset):
                self._fetched[partition] = {each.offset: each for each in fetch.records}
        except OffsetOutOfRangeError:
            self._first[partition] = await events.offset("first", partition)
        return self._fetched.get(partition, {}).get(offset)


def csv_header(columns: Sequence[str]) -> bytes:
    return ",".join(columns).encode() + b"\n"


def csv_rows(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> bytes:
    """Text is always quoted and numbers never are, so an id such as 007 can be told from 7."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, dict | list):
        return msgspec.json.encode(value).decode()
    return csv_text(value) if isinstance(value, str) else value
