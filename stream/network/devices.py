"""A network's table of devices."""

import math
from array import array
from collections.abc import Iterable
from itertools import chain, compress
from typing import Any, NamedTuple

from stream.algorithms.base import Point
from stream.network.declarations import PLAIN_DEVICE, DeviceFields
from stream.network.values import Position

NEVER = -math.inf
"""The time of a device that has not reported one."""
FREE = ""
"""The id in a slot that nobody has."""
_SLOTS_COPIED_PER_CHANGE = 16
"""Copying this many slots takes about as long as noting that one has changed."""


class FrozenSites(NamedTuple):
    """The table's ids and sites at one moment, for any thread: a copy, and the changes since."""

    ids: list[str]
    sites: list[Position]
    changes: Any = None
    """The latest list of (slot, id, site), paired with the ``changes`` before it."""
    weight: int = 0
    """Grows with the memory that the changes take."""

    def by_slot(self) -> tuple[list[str], list[Position]]:
        """A free slot has the id ``FREE``. This takes O(n)."""
        latest: dict[int, tuple[str, Position]] = {}
        changes = self.changes
        while changes:
            batch, changes = changes
            for slot, device, site in batch:
                latest.setdefault(slot, (device, site))
        more = max(latest, default=0) + 1 - len(self.ids)
        ids, sites = self.ids + [FREE] * more, self.sites + [0.0] * more
        for slot, (device, site) in latest.items():
            ids[slot], sites[slot] = device, site
        return ids, sites

    def present(self) -> tuple[list[str], list[Position]]:
        """The present devices, and the site of each."""
        ids, sites = self.by_slot()
        return [*compress(ids, ids)], [*compress(sites, ids)]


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

    A slot that a leaver frees keeps its other values until the next device takes it. A column that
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
        self.skews: dict[int, float] = {}
        """By slot: how far a device's clock is steadily ahead of the others', where it is off."""
        self.attributes: dict[str, DeviceFields] = {}
        """Only of the devices that have a field which is not at its default."""
        self.touched: list[str] = []
        """The devices, other than the event's own, whose stored form the event has changed."""
        self._optional: list[Any] = [self.positions] if positions else []
        self._free: list[int] = []
        self.changed: set[int] | None = None
        """The slots whose id or site has changed since the last :meth:`frozen`, if any."""
        self._frozen = FrozenSites([], [])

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
        if self.changed is not None:
            self.changed.add(slot)
        return slot

    def remove(self, device: str) -> None:
        slot = self.slots.pop(device)
        self._free.append(slot)
        self.ids[slot] = FREE
        if self.changed is not None:
            self.changed.add(slot)
        self.attributes.pop(device, None)

    def set_attributes(self, device: str, attributes: DeviceFields) -> None:
        if attributes == PLAIN_DEVICE:
            self.attributes.pop(device, None)
        else:
            self.attributes[device] = attributes

    def site_of(self, device: str) -> Position:
        return self.sites[self.slots[device]]

    def frozen(self) -> FrozenSites:
        """The ids and sites as they are now. Its amortised time is in proportion to the changes."""
        changed, last = self.changed, self._frozen
        if changed is not None and not changed:
            return last
        weight = last.weight + len(changed or ()) + 1
        if changed is None or weight * _SLOTS_COPIED_PER_CHANGE > len(self.ids):
            self._frozen = FrozenSites(self.ids.copy(), self.sites.copy())
        else:
            batch = [(slot, self.ids[slot], self.sites[slot]) for slot in changed]
            self._frozen = last._replace(changes=(batch, last.changes), weight=weight)
        self.changed = set()
        return self._frozen

    def present_sites(self) -> dict[str, Position]:
        return dict(zip(self.slots, map(self.sites.__getitem__, self.slots.values()), strict=True))

    def present_positions(self) -> dict[str, Point]:
        if self.positions is None:
            return {}
        return {device: self.positions[slot] for device, slot in self.slots.items()}
