"""A network's table of devices."""

import math
from array import array
from collections.abc import Iterable
from itertools import chain
from typing import Any

from stream.algorithms.base import Point
from stream.network.declarations import PLAIN_DEVICE, DeviceFields
from stream.network.values import Position

NEVER = -math.inf
"""The time of a device that has not reported one."""


class PointColumn:
    """A list of points that takes 16 bytes for each, where tuples would take over 100."""

    __slots__ = ("_numbers",)

    def __init__(self, points: Iterable[Point]) -> None:
        self._numbers = array("d", chain.from_iterable(points))

    def __getitem__(self, slot: int) -> Point:
        return self._numbers[2 * slot], self._numbers[2 * slot + 1]

    def __setitem__(self, slot: int, point: Point) -> None:
        self._numbers[2 * slot], self._numbers[2 * slot + 1] = point

    def append(self, point: Point) -> None:
        self._numbers.extend(point)


class DeviceTable:
    """Each present device has a *slot*, which is its index in every column.

    A slot that a leaver frees keeps its old values until the next device takes it. A column that
    the network does not need is empty or None, and costs nothing.
    """

    def __init__(
        self, ids: list[str], sites: list[Position], positions: list[Point] | None = None
    ) -> None:
        """The lists are taken over."""
        self.slots = dict(zip(ids, range(len(ids)), strict=True))
        self.ids = ids
        self.sites = sites
        """Where each device is, in the coordinates that the algorithm works in."""
        self.positions = PointColumn(positions) if positions else None
        """What each device reported, where that is not its site: its latitude and longitude."""
        self.times = array("d")
        """The time of each device's latest report, by its own clock."""
        self.heard = array("d")
        """When each device was last heard from, by the network's clock."""
        self.attributes: dict[str, DeviceFields] = {}
        """Only of the devices that have a field which is not at its default."""
        self.touched: list[str] = []
        """The devices, other than the event's own, whose stored form the event has changed."""
        self._optional: list[Any] = [self.positions] if positions else []
        self._free: list[int] = []

    def start_times(self, times: Iterable[float], heard: Iterable[float]) -> None:
        self.times.extend(times)
        self.heard.extend(heard)
        self._optional += self.times, self.heard

    def add(self, device: str, site: Position) -> int:
        """Return its slot. The caller fills in the other columns."""
        if self._free:
            slot = self._free.pop()
            self.ids[slot], self.sites[slot] = device, site
        else:
            slot = len(self.ids)
            self.ids.append(device)
            self.sites.append(site)
            for column in self._optional:
                column.append(column[0])
        self.slots[device] = slot
        return slot

    def remove(self, device: str) -> None:
        self._free.append(self.slots.pop(device))
        self.attributes.pop(device, None)

    def set_attributes(self, device: str, attributes: DeviceFields) -> None:
        if attributes == PLAIN_DEVICE:
            self.attributes.pop(device, None)
        else:
            self.attributes[device] = attributes

    def site_of(self, device: str) -> Position:
        return self.sites[self.slots[device]]

    def copy_sites(self) -> list[Position]:
        """The present sites, some of them twice. This is several times quicker than a filter."""
        return self._copy(self.sites)

    def copy_ids(self) -> list[str]:
        """The device at each of :meth:`copy_sites`."""
        return self._copy(self.ids)

    def free_slots(self) -> list[int]:
        return self._free

    def _copy(self, column: list[Any]) -> list[Any]:
        values = column.copy()
        present = values[next(iter(self.slots.values()))]
        for slot in self._free:
            values[slot] = present
        return values

    def present_sites(self) -> dict[str, Position]:
        return dict(zip(self.slots, map(self.sites.__getitem__, self.slots.values()), strict=True))

    def present_positions(self) -> dict[str, Point]:
        if self.positions is None:
            return {}
        return {device: self.positions[slot] for device, slot in self.slots.items()}
