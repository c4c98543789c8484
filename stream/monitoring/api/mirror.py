"""One network's devices as columns, kept up to date from its committed records."""

from collections.abc import Sequence
from heapq import nsmallest
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream.algorithms.base import Point
from stream.network.network import Network
from stream.network.settings import Settings
from stream.network.values import Position
from stream.protocol.state import DeviceRow, decode_keys, decode_rows


class Device(msgspec.Struct, omit_defaults=True, gc=False):
    """A device and the range that it was last commanded."""

    device: str
    range: float
    x: float
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


class Reading(NamedTuple):
    """Some devices as a processor had them at one moment."""

    devices: list[str]
    sites: list[Position]
    positions: list[Point | None]
    ranges: list[float]


class _Commanded(msgspec.Struct, gc=False):
    device: str
    range: float
    seq: int


_decode_commands = msgspec.json.Decoder(list[_Commanded]).decode
_X, _Y, _RANGE, _SEQ, _LAT, _LON = range(6)


def read_devices(network: Network, devices: Sequence[str]) -> Reading:
    """Those of ``devices`` that are present. Nothing may change the network meanwhile."""
    present = [*filter(network.__contains__, devices)]
    positions: list[Any] = [None] * len(present)
    if network.space.stores_positions:
        positions = [*map(network.position, present)]
    return Reading(
        present, [*map(network.site, present)], positions, [*map(network.range, present)]
    )


class Mirror:
    """A device has a *slot*, its index in each column. A free slot has an ``x`` of NaN."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.ids: list[str] = []
        self.slots: dict[str, int] = {}
        self._free: list[int] = []
        self._columns = np.zeros((6 if settings.geographic else 4, 64))

    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """By slot: x, y, the range, and the ``seq`` of the last command seen (or 0)."""
        x, y, ranges, seqs = self._columns[:_LAT, : len(self.ids)]
        return x, y, ranges, seqs

    def load(self, reading: Reading) -> None:
        slots = self._place(reading.devices, reading.sites, reading.positions)
        self._columns[_RANGE, slots] = reading.ranges

    def follow(self, rows: dict[bytes, bytes | None], commands: list[bytes]) -> None:
        """Apply the last state row of each device, and the commands of the same batches."""
        devices = [device for _, _, device in decode_keys([*rows])]
        stored = iter(decode_rows(DeviceRow, [*filter(None, rows.values())]))
        present = Reading([], [], [], [])
        for device, value in zip(devices, rows.values(), strict=True):
            row = next(stored) if value else None
            if row is not None and row.site is not None:
                present.devices.append(device)
                present.sites.append(row.site)
                present.positions.append(row.position)
            # The source is stored with the settings, so its own row is always a tombstone.
            elif device != self.settings.source and device in self.slots:
                self._free.append(self.slots.pop(device))
                self._columns[_X, self._free[-1]] = np.nan
        self._place(present.devices, present.sites, present.positions)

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
        return [
            Device(self.ids[slot], length, x, y if in_plane else None, *lat_lon)
            for slot, (x, y, length, _, *lat_lon) in zip(
                slots, self._columns[:, slots].T.tolist(), strict=True
            )
        ]

    def _place(
        self, devices: list[str], sites: list[Position], positions: list[Point | None]
    ) -> np.ndarray:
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
        return slots

    def _add(self, device: str) -> int:
        if self._free:
            slot = self._free.pop()
            self.ids[slot] = device
        else:
            slot = len(self.ids)
            self.ids.append(device)
        self.slots[device] = slot
        return slot
