"""One network's devices as columns, kept up to date from its committed records."""

import math
from collections.abc import Iterable, Sequence
from heapq import nsmallest
from itertools import repeat
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta

from stream.algorithms.base import Point
from stream.network.declarations import DEVICE_FIELDS, SOURCE_ROLE
from stream.network.network import Network
from stream.network.reach import BrokenLink
from stream.network.settings import Settings
from stream.network.stored import PresentDevice, Times
from stream.network.values import Position
from stream.protocol.state import DeviceRow, decode_keys, decode_rows

if TYPE_CHECKING:
    _Declared = msgspec.Struct
else:
    _Declared = msgspec.defstruct(
        "_Declared",
        [
            (name, Annotated[each.type, Meta(description=each.metadata["help"])], each.default)
            for name, each in DEVICE_FIELDS.items()
        ],
        kw_only=True,
    )


class Device(_Declared, omit_defaults=True, gc=False):
    """A device and the range that it was last commanded."""

    device: str
    range: float
    x: float
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    power_dbm: Annotated[float | None, Meta(description="Its level, if its radio sends.")] = None
    parent: Annotated[str | None, Meta(description="Under kinetic: whom it listens to.")] = None
    time: Annotated[float | None, Meta(description="That of its last report, if timed.")] = None
    vx: Annotated[float | None, Meta(description="The change of x in a second.")] = None
    vy: float | None = None


class Gap(msgspec.Struct):
    """A link that is too long for the maximum range. `near` is on the source's side of it."""

    near: Device
    far: Device
    length: float


class CopiedDevices(NamedTuple):
    """Some devices as a processor had them at one moment."""

    devices: list[str]
    sites: list[Position]
    positions: list[Point | None]
    ranges: list[float]
    records: list[PresentDevice]
    """Empty where a record would add nothing to the columns."""


class _Commanded(msgspec.Struct, gc=False):
    device: str
    range: float
    seq: int


_decode_commands = msgspec.json.Decoder(list[_Commanded]).decode
_X, _Y, _RANGE, _SEQ, _LAT, _LON = range(6)


def _has_records(settings: Settings) -> bool:
    return bool(settings.timed) or "device fields" in settings.entry.takes


def _time_of_report(times: Times, settings: Settings) -> float | None:
    """By the device's own clock, unless that is ahead of the network's, or far behind it."""
    if times.own is None or times.heard is None:
        return times.heard if times.own is None else times.own
    is_believed = 0.0 < times.heard - times.own < (settings.expire_after or math.inf)
    return times.own if is_believed else times.heard


def read_devices(network: Network, devices: Sequence[str]) -> CopiedDevices:
    """Those of ``devices`` that are present. Nothing may change the network meanwhile."""
    present = [*filter(network.__contains__, devices)]
    positions: list[Any] = [None] * len(present)
    if network.space.stores_positions:
        positions = [*map(network.position, present)]
    records: list[Any] = []
    if _has_records(network.settings):
        records = [*network.stored_devices(present)]
    sites, ranges = [*map(network.site, present)], [*map(network.range, present)]
    return CopiedDevices(present, sites, positions, ranges, records)


class Mirror:
    """A device has a *slot*, its index in each column. A free slot has an ``x`` of NaN."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.ids: list[str] = []
        self.slots: dict[str, int] = {}
        self._free: list[int] = []
        self._columns = np.zeros((6 if settings.geographic else 4, 64))
        self._records: dict[int, PresentDevice] = {}
        """By slot, for each device's time, track and declared fields."""

    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """By slot: x, y, the range, and the ``seq`` of the last command seen (or 0)."""
        x, y, ranges, seqs = self._columns[:_LAT, : len(self.ids)]
        return x, y, ranges, seqs

    def slots_of(self, devices: Iterable[str]) -> list[int]:
        """Of those that are present."""
        return [slot for slot in map(self.slots.get, devices) if slot is not None]

    def load(self, copied: CopiedDevices) -> None:
        slots = self._place(copied)
        self._columns[_RANGE, slots] = copied.ranges

    def follow(self, rows: dict[bytes, bytes | None], commands: list[bytes]) -> None:
        """Apply the last state row of each device, and the commands of the same batches."""
        devices = [device for _, _, device in decode_keys([*rows])]
        stored = iter(decode_rows(DeviceRow, [*filter(None, rows.values())]))
        present = CopiedDevices([], [], [], [], [])
        for device, value in zip(devices, rows.values(), strict=True):
            row = next(stored).record if value else None
            if isinstance(row, PresentDevice):
                present.devices.append(device)
                present.sites.append(row.site)
                present.positions.append(row.position)
                present.records.append(row)
            elif device in self.slots:
                self._free.append(self.slots.pop(device))
                self._columns[_X, self._free[-1]] = np.nan
        self._place(present)

        decoded = _decode_commands(b"[%b]" % b",".join(commands))
        last = dict(zip(map(attrgetter("device"), decoded), decoded, strict=True))
        slots = np.fromiter(map(self.slots.get, last, repeat(-1)), np.intp, len(last))
        known = slots >= 0
        for column, field in ((_RANGE, "range"), (_SEQ, "seq")):
            found = np.fromiter(map(attrgetter(field), last.values()), float, len(last))
            self._columns[column, slots[known]] = found[known]

    def page(self, after: str, limit: int) -> list[Device]:
        """The first devices whose ids sort after ``after``."""
        later = (device for device in self.slots if device > after)
        return self.describe([self.slots[device] for device in nsmallest(limit, later)])

    def describe(self, slots: list[int]) -> list[Device]:
        in_plane, levels = self.settings.space == "plane", self.settings.powers_dbm()
        devices = [
            Device(self.ids[slot], length, x, y if in_plane else None, *lat_lon)
            for slot, (x, y, length, _, *lat_lon) in zip(
                slots, self._columns[:, slots].T.tolist(), strict=True
            )
        ]
        for slot, device in zip(slots, devices, strict=True):
            device.power_dbm = levels.get(device.range)
            if record := self._records.get(slot):
                self._add_record(device, record)
        return devices

    def describe_gap(self, link: BrokenLink) -> Gap:
        near, far = self.describe([self.slots[link.near], self.slots[link.far]])
        return Gap(near, far, link.length)

    def _place(self, copied: CopiedDevices) -> np.ndarray:
        devices, sites, positions, _, records = copied
        if not devices:
            return np.empty(0, np.intp)
        added = [self._add(device) for device in devices if device not in self.slots]
        if len(self.ids) > self._columns.shape[1]:
            self._columns = np.pad(self._columns, ((0, 0), (0, len(self.ids) // 2 + len(added))))
        self._columns[:, added] = 0.0
        slots = np.fromiter(map(self.slots.__getitem__, devices), np.intp, len(devices))
        coordinates = np.array(sites, float).reshape(len(slots), -1).T
        self._columns[: len(coordinates), slots] = coordinates
        if self.settings.geographic:
            self._columns[_LAT:, slots] = np.array(positions, float).T
        if _has_records(self.settings):
            self._records.update(zip(slots.tolist(), records, strict=True))
        return slots

    def _add_record(self, device: Device, record: PresentDevice) -> None:
        if times := record.times:  # A source has none.
            device.time = _time_of_report(times, self.settings)
            if (track := record.track) and track.velocity:
                device.parent, device.vx = track.parent, track.velocity[0]
                device.vy = None if device.y is None else track.velocity[1]
        fields = record.attributes or {}
        is_source = device.device in self.settings.source_sites
        if is_source and "device fields" in self.settings.entry.takes:
            fields = fields | {"role": SOURCE_ROLE}
        for name, value in fields.items():
            setattr(device, name, value)

    def _add(self, device: str) -> int:
        if self._free:
            slot = self._free.pop()
            self.ids[slot] = device
        else:
            slot = len(self.ids)
            self.ids.append(device)
        self.slots[device] = slot
        return slot
