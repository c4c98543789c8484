"""One network's devices as columns, kept up to date from its committed records."""

from collections.abc import Sequence
from heapq import nsmallest
from itertools import repeat
from operator import attrgetter
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta

from stream.algorithms.base import Point
from stream.network.network import Network
from stream.network.reach import BrokenLink
from stream.network.settings import Settings
from stream.network.stored import PresentDevice
from stream.network.values import Position
from stream.protocol.state import DeviceRow, decode_keys, decode_rows


class Device(msgspec.Struct, omit_defaults=True, gc=False):
    """A device and the range that it was last commanded. Only kinetic gives the last four."""

    device: str
    range: float
    x: float
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    parent: Annotated[str | None, Meta(description="The device that it listens to.")] = None
    time: Annotated[float | None, Meta(description="That of its last report.")] = None
    vx: Annotated[float | None, Meta(description="The change of x in a second.")] = None
    vy: float | None = None


class Gap(msgspec.Struct):
    """A link that is too long for the greatest range. `near` is on the source's side of it."""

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
    """Empty unless the algorithm follows tracks."""


class _Commanded(msgspec.Struct, gc=False):
    device: str
    range: float
    seq: int


_decode_commands = msgspec.json.Decoder(list[_Commanded]).decode
_X, _Y, _RANGE, _SEQ, _LAT, _LON = range(6)


def read_devices(network: Network, devices: Sequence[str]) -> CopiedDevices:
    """Those of ``devices`` that are present. Nothing may change the network meanwhile."""
    present = [*filter(network.__contains__, devices)]
    positions: list[Any] = [None] * len(present)
    if network.space.stores_positions:
        positions = [*map(network.position, present)]
    records: list[Any] = []
    if "tracks" in network.settings.entry.takes:
        records = [*map(network.stored_device, present)]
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
        self._tracks: dict[int, tuple[str | None, float | None, float, float]] = {}
        """By slot: the parent, the time of the last report, and the velocity along x and y."""

    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """By slot: x, y, the range, and the ``seq`` of the last command seen (or 0)."""
        x, y, ranges, seqs = self._columns[:_LAT, : len(self.ids)]
        return x, y, ranges, seqs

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
        in_plane = self.settings.space == "plane"
        devices = [
            Device(self.ids[slot], length, x, y if in_plane else None, *lat_lon)
            for slot, (x, y, length, _, *lat_lon) in zip(
                slots, self._columns[:, slots].T.tolist(), strict=True
            )
        ]
        for slot, device in zip(slots, devices, strict=True):
            if track := self._tracks.get(slot):
                device.parent, device.time, device.vx, vy = track
                device.vy = vy if in_plane else None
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
        for slot, record in zip(slots.tolist(), records, strict=False):
            self._note_track(slot, record)
        return slots

    def _note_track(self, slot: int, record: PresentDevice) -> None:
        times, track = record.times, record.track
        if times is None or track is None or track.velocity is None:  # A source has no times.
            self._tracks.pop(slot, None)
            return
        time = times.own if times.heard is None else times.heard
        self._tracks[slot] = track.parent, time, *track.velocity

    def _add(self, device: str) -> int:
        if self._free:
            slot = self._free.pop()
            self.ids[slot] = device
        else:
            slot = len(self.ids)
            self.ids.append(device)
        self.slots[device] = slot
        return slot
