"""Devices on sites, with the range of each, under one algorithm.

Several devices may share a site. One of them *carries* its range and the others have 0. The source
carries its own site's. Otherwise the first to come carries it, so that joining an occupied site
changes nothing; when the carrier leaves, the least id takes over.

Everything here is already checked.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import Any

from sortedcontainers import SortedList

from stream.algorithms.base import Algorithm, Saved, Updates
from stream.algorithms.total import Total
from stream.network.settings import Settings
from stream.network.steps import step_rounder
from stream.network.values import Change, Position


class Assignment:
    def __init__(
        self,
        settings: Settings,
        sites: dict[str, Position],
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
    ) -> None:
        """Take ``sites`` over, the source's included. The ``idle`` are the last to be carriers."""
        self.sites = sites
        self.touched: set[str] | None = None
        """Where this is a set, it collects the devices whose stored form has changed."""
        self._carriers = dict(zip(sites.values(), sites, strict=True))
        self._sharers: dict[Position, SortedList] = {}
        if len(self._carriers) < len(sites):
            self._choose_carriers(settings.source, idle)
        self._alpha = alpha = settings.alpha
        self._round_up = settings.step_db and step_rounder(settings.step_db, alpha)
        self.algorithm: Algorithm[Any] = settings.entry.build(
            settings.setup(), self._carriers.keys(), saved
        )
        self.algorithm.take_noted()

        sending = [pair for pair in self._site_ranges() if pair[1]]
        self._cost = Total(length**alpha for _, length in sending)
        self._digest = sum(map(hash, sending))

    def add(self, device: str, site: Position) -> list[Change]:
        self.sites[device] = site
        if self.touched is not None:
            self.touched.add(device)
        if self._carriers.setdefault(site, device) is device:
            return self._account(self.algorithm.insert(site))
        if site not in self._sharers:
            self._sharers[site] = SortedList()
        self._sharers[site].add(device)
        return []

    def remove(self, device: str) -> list[Change]:
        site = self.sites.pop(device)
        if self.touched is not None:
            self.touched.add(device)
        sharers = self._sharers.get(site)
        if sharers is None:
            changes = self._account(self.algorithm.delete(site))
            del self._carriers[site]
            return changes
        changes = []
        if self._carriers[site] == device:
            heir = self._carriers[site] = sharers.pop(0)
            if self.touched is not None:
                self.touched.add(heir)
            if length := self.range_of(heir):
                changes = [Change(heir, length, 0.0), Change(device, 0.0, length)]
        else:
            sharers.remove(device)
        if not sharers:
            del self._sharers[site]
        return changes

    def carries(self, device: str) -> bool:
        return self._carriers[self.sites[device]] == device

    def range_of(self, device: str) -> float:
        length = self.algorithm.range_of(self.sites[device]) if self.carries(device) else 0.0
        return self._round_up(length) if self._round_up else length

    def ranges(self) -> dict[str, float]:
        ranges, carriers = dict.fromkeys(self.sites, 0.0), self._carriers
        for site, length in self._site_ranges():
            ranges[carriers[site]] = length
        return ranges

    def idle(self) -> Iterator[str]:
        """The devices that share a site and do not carry its range."""
        for sharers in self._sharers.values():
            yield from sharers

    def cost(self) -> float:
        return self._cost.value()

    def digest(self) -> int:
        """A checksum of all ranges, to tell whether a restore has rebuilt the commanded ones."""
        return self._digest & (2**48 - 1)

    def _site_ranges(self) -> Iterable[tuple[Position, float]]:
        if round_up := self._round_up:
            return ((site, round_up(length)) for site, length in self.algorithm.ranges())
        return self.algorithm.ranges()

    def _account(self, updates: Updates[Any]) -> list[Change]:
        alpha, carriers, round_up = self._alpha, self._carriers, self._round_up
        changes: list[Change] = []
        costs, digest = [], self._digest
        for site, old, new in updates:
            if round_up:
                old, new = round_up(old), round_up(new)
            if old != new:
                if old:
                    costs.append(-(old**alpha))
                    digest -= hash((site, old))
                if new:
                    costs.append(new**alpha)
                    digest += hash((site, new))
                # Calling Change itself would take as long as the rest of this loop.
                changes.append(tuple.__new__(Change, (carriers[site], new, old)))
        self._cost.add(costs)
        self._digest = digest
        if self.algorithm.keeps_notes:
            noted = self.algorithm.take_noted()
            if self.touched is not None:
                self.touched.update(carriers[site] for site in noted if site in carriers)
        return changes

    def _choose_carriers(self, source: str, idle: Container[str]) -> None:
        crowds = defaultdict(list)
        for device, site in self.sites.items():
            if self._carriers[site] is not device:
                crowds[site].append(device)
        for site, crowd in crowds.items():
            crowd.append(self._carriers[site])
            crowd.sort(key=lambda device: (device != source, device in idle, device))
            self._carriers[site] = crowd[0]
            self._sharers[site] = SortedList(crowd[1:])
