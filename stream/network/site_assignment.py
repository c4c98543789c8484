"""Ranges from an algorithm that knows only sites, which are distinct positions.

Several devices may share a site. One of them *carries* its range and the others have 0. The source
carries its own site's. Otherwise the first to come carries it, so that joining an occupied site
changes nothing; when the carrier leaves, the least id takes over.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import Any, Self

from sortedcontainers import SortedList

from stream.algorithms.base import Algorithm, Saved, Updates
from stream.algorithms.total import Total
from stream.network.assignment import Assignment
from stream.network.devices import DeviceTable
from stream.network.link_table import LinkTable
from stream.network.outcome import netted
from stream.network.reach import Reach
from stream.network.settings import Settings
from stream.network.stored import PresentDevice, StoredDevices, Times
from stream.network.values import Change, Position, Velocity

_new_tuple = tuple.__new__
"""Calling ``Change`` itself would take as long as all the other work on a change."""


class SiteAssignment(Assignment):
    runs = Algorithm
    keeps_lower_bound = True

    def __init__(
        self,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
    ) -> None:
        """Devices in ``idle`` carry a shared site's range only if no other device there can."""
        super().__init__(settings, table, links)
        self._carriers = dict(zip(table.sites, table.ids, strict=True))
        self._sharers: dict[Position, SortedList] = {}
        if len(self._carriers) < len(table.ids):
            self._choose_carriers(settings.source, idle)
        self._alpha, self._source = settings.alpha, settings.source
        self._to_command = settings.range_adjuster()
        """Turns the algorithm's range into the one to command. None where the two are equal."""
        self._beside_source = settings.range_beside_source()
        self.algorithm: Algorithm[Any] = settings.entry.build(
            settings.setup(), self._carriers.keys(), saved
        )
        self.algorithm.take_noted()
        self.depends_on_history = self.algorithm.keeps_notes

        sending = [pair for pair in self._site_ranges() if pair[1]]
        self._cost = Total(length**self._alpha for _, length in sending)
        self._digest = sum(map(hash, sending))

    @classmethod
    def loaded(
        cls, settings: Settings, table: DeviceTable, links: LinkTable, former: Assignment | None
    ) -> Self:
        return cls(settings, table, links, {*former.idle()} if former else ())

    @classmethod
    def restored(
        cls,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        devices: StoredDevices,
        memo: Sequence[float],
    ) -> Self:
        saved = Saved(devices.notes, memo) if settings.entry.build.keeps_notes else None
        return cls(settings, table, links, devices.idle, saved)

    def add(self, slot: int, velocity: Velocity | None) -> list[Change]:
        device, site = self._table.ids[slot], self._table.sites[slot]
        floor = self._beside_source and self._source_floor()
        if self._carriers.setdefault(site, device) is device:
            changes = self._account(self.algorithm.insert(site))
        else:
            if site not in self._sharers:
                self._sharers[site] = SortedList()
            self._sharers[site].add(device)
            changes = []
        return self._mind_floor(floor, changes) if self._beside_source else changes

    def move(self, slot: int, old_site: Position, velocity: Velocity | None) -> list[Change]:
        if self._table.sites[slot] == old_site:
            return []
        return netted(self._vacate(self._table.ids[slot], old_site), self.add(slot, None))

    def remove(self, slot: int) -> list[Change]:
        return self._vacate(self._table.ids[slot], self._table.sites[slot])

    def range_of(self, device: str) -> float:
        site = self._table.site_of(device)
        length = self._commanded(site) if self._carriers[site] == device else 0.0
        return length or (self._source_floor() if device == self._source else 0.0)

    def ranges(self) -> dict[str, float]:
        ranges, carriers = dict.fromkeys(self._table.slots, 0.0), self._carriers
        for site, length in self._site_ranges():
            ranges[carriers[site]] = length
        ranges[self._source] = self.range_of(self._source)
        return ranges

    def idle(self) -> Iterator[str]:
        for sharers in self._sharers.values():
            yield from sharers

    def cost(self) -> float:
        return self._cost.value() or float(self._source_floor() ** self._alpha)

    def lower_bound(self) -> float:
        return self.algorithm.lower_bound()

    def deferred_reach(self) -> Callable[[], Reach]:
        if self.algorithm.may_have_broken_links():
            return super().deferred_reach()
        return lambda: Reach([], [])

    def record(self, slot: int, times: Times | None) -> PresentDevice:
        record = PresentDevice(self._table.sites[slot], times)
        if self._carriers[record.site] != self._table.ids[slot]:
            record.carries = False
        elif self.depends_on_history:
            record.note = self.algorithm.note_of(record.site)
        return record

    def memo(self) -> list[float]:
        return self.algorithm.memo()

    def digest(self) -> int:
        return self._digest & (2**48 - 1)

    def _vacate(self, device: str, site: Position) -> list[Change]:
        floor = self._beside_source and self._source_floor()
        sharers = self._sharers.get(site)
        if sharers is None:
            changes = self._account(self.algorithm.delete(site))
            del self._carriers[site]
        else:
            changes = []
            if self._carriers[site] == device:
                heir = self._carriers[site] = sharers.pop(0)
                self._table.touched.append(heir)
                if length := self._commanded(site):
                    changes = [Change(heir, length, 0.0), Change(device, 0.0, length)]
            else:
                sharers.remove(device)
            if not sharers:
                del self._sharers[site]
        return self._mind_floor(floor, changes) if self._beside_source else changes

    def _source_floor(self) -> float:
        """The source's range while all other devices are on its own site.

        The algorithm then sees no link at all, but those devices need the margin like any others.
        """
        return self._beside_source if len(self._carriers) == 1 and self._sharers else 0.0

    def _mind_floor(self, old_floor: float, changes: list[Change]) -> list[Change]:
        floor = self._source_floor()
        if floor == old_floor:
            return changes
        if floor:
            return netted(changes, [Change(self._source, floor, 0.0)])
        return netted([Change(self._source, 0.0, old_floor)], changes)

    def _commanded(self, site: Position) -> float:
        length = self.algorithm.range_of(site)
        return self._to_command(length) if self._to_command else length

    def _site_ranges(self) -> Iterable[tuple[Position, float]]:
        if to_command := self._to_command:
            return ((site, to_command(length)) for site, length in self.algorithm.ranges())
        return self.algorithm.ranges()

    def _account(self, updates: Updates[Any]) -> list[Change]:
        """Turn the algorithm's updates into changes, and keep the cost and the digest."""
        alpha, carriers, to_command = self._alpha, self._carriers, self._to_command
        changes: list[Change] = []
        costs, digest = [], self._digest
        for site, old, new in updates:
            if to_command:
                old, new = to_command(old), to_command(new)
            if old != new:
                if old:
                    costs.append(-(old**alpha))
                    digest -= hash((site, old))
                if new:
                    costs.append(new**alpha)
                    digest += hash((site, new))
                changes.append(_new_tuple(Change, (carriers[site], new, old)))
        self._cost.add(costs)
        self._digest = digest
        if self.algorithm.keeps_notes:
            noted = self.algorithm.take_noted()
            self._table.touched += (carriers[site] for site in noted if site in carriers)
        return changes

    def _choose_carriers(self, source: str, idle: Container[str]) -> None:
        crowds = defaultdict(list)
        for device, site in zip(self._table.ids, self._table.sites, strict=True):
            if self._carriers[site] is not device:
                crowds[site].append(device)
        for site, crowd in crowds.items():
            crowd.append(self._carriers[site])
            crowd.sort(key=lambda device: (device != source, device in idle, device))
            self._carriers[site] = crowd[0]
            self._sharers[site] = SortedList(crowd[1:])
