"""Ranges from ``kinetic``, which follows each device's motion and gives each device a parent."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import compress
from typing import Any, Self

import numpy as np

from stream.algorithms.base import Track, UnfitSaved
from stream.algorithms.kinetic.algorithm import UNKNOWN, Kinetic, Start
from stream.algorithms.kinetic.frozen import FrozenParents
from stream.algorithms.kinetic.records import NOBODY
from stream.network.assignment import Assignment
from stream.network.devices import DeviceTable, FrozenSites
from stream.network.link_table import LinkTable
from stream.network.reach import Reach, reach_by_parents
from stream.network.settings import Settings
from stream.network.stored import PresentDevice, StoredDevices, Times
from stream.network.values import Change, Position, Velocity

_SMALL_FACTOR = 1.5
"""A setting that changes by less than this factor keeps the plan."""
_SMALL_SHARE = 0.25
"""So does a margin that changes by at most this share of a sender's mean range."""


class TrackAssignment(Assignment):
    runs = Kinetic

    def __init__(
        self,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        tracks: Sequence[Track | None],
        memo: Sequence[float] | None,
        keep_parents: bool,
    ) -> None:
        """Each slot has a track or None. Without ``keep_parents`` all is planned anew."""
        super().__init__(settings, table, links)
        self._in_plane = settings.space == "plane"
        sites = self._site_rows()
        newcomers = [slot for slot, track in enumerate(tracks) if track is None]
        newcomers.sort(key=table.ids.__getitem__)
        parents = _parents(table, tracks) if keep_parents else None
        start = Start(table.slots[settings.source], sites, table.times, tracks, parents, newcomers)
        self._kinetic = Kinetic(settings.setup(), start, memo)

    @classmethod
    def loaded(
        cls, settings: Settings, table: DeviceTable, links: LinkTable, former: Assignment | None
    ) -> Self:
        """Velocities carry over from ``former``, and so do its parents if those still serve."""
        if not isinstance(former, TrackAssignment):
            return cls(settings, table, links, [None] * len(table.ids), None, keep_parents=False)
        known = {device: former.track(slot) for device, slot in former._table.slots.items()}
        keep_parents = _is_small_change(former._settings, settings, known.values())
        if not keep_parents:
            known.pop(settings.source, None)
        tracks = [*map(known.get, table.ids)]
        assignment = cls(settings, table, links, tracks, former.memo(), keep_parents)
        if keep_parents and _link_settings(former._settings) != _link_settings(settings):
            assignment._kinetic.mend()
        return assignment

    @classmethod
    def restored(
        cls,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        devices: StoredDevices,
        memo: Sequence[float],
    ) -> Self:
        if len(devices.tracks) != len(table.ids):
            raise UnfitSaved("the devices do not fit its settings")
        return cls(settings, table, links, devices.tracks, memo, keep_parents=True)

    def add(self, slot: int, velocity: Velocity | None) -> list[Change]:
        return self.move(slot, None, velocity)

    def move(self, slot: int, old_site: Position | None, velocity: Any) -> list[Change]:
        table, self._lower_bound = self._table, None
        site: Any = table.sites[slot]
        if self._in_plane:
            (x, y), (vx, vy) = site, velocity or (UNKNOWN, UNKNOWN)
        else:
            x, y = site, 0.0
            vx, vy = UNKNOWN if velocity is None else velocity, 0.0
        skew = table.skews.get(slot, 0.0) if table.skews else 0.0
        updates = self._kinetic.report(
            slot, old_site is None, table.times[slot], x, y, vx, vy, skew
        )
        return self._changes(updates) if updates else []

    def remove(self, slot: int) -> list[Change]:
        self._lower_bound = None
        return self._changes(self._kinetic.leave(slot))

    def range_of(self, device: str) -> float:
        return self.track(self._table.slots[device]).range

    def ranges(self) -> dict[str, float]:
        by_slot = self._kinetic.column("range").tolist()
        return {device: by_slot[slot] for device, slot in self._table.slots.items()}

    def cost(self) -> float:
        return self._kinetic.cost()

    def track(self, slot: int) -> Track:
        return self._kinetic.track(slot, self._table.ids)

    def record(self, slot: int, times: Times | None) -> PresentDevice:
        table = self._table
        return PresentDevice(table.sites[slot], times, self._kinetic.track(slot, table.ids))

    def memo(self) -> list[float]:
        return self._kinetic.memo()

    def deferred_reach(self) -> Callable[[], Reach]:
        if not self._kinetic.pieces_cut_off:
            return partial(Reach, [], [])
        return partial(_reach, self._settings, self._table.frozen(), self._kinetic.frozen_parents())

    def _changes(self, updates: Iterable[tuple[int, float, float]]) -> list[Change]:
        ids, touched, changes = self._table.ids, self._table.touched, []
        for slot, old, new in updates:
            touched.append(ids[slot])
            if old != new:
                changes.append(Change(ids[slot], new, old))
        return changes


def _parents(table: DeviceTable, tracks: Sequence[Any]) -> list[int]:
    try:
        return [NOBODY if each.parent is None else table.slots[each.parent] for each in tracks]
    except KeyError:
        raise UnfitSaved("a device's parent is missing") from None


def _reach(settings: Settings, table: FrozenSites, frozen_parents: FrozenParents) -> Reach:
    ids, sites = table.by_slot()
    is_present = np.fromiter(map(bool, ids), bool, len(ids))
    parents, index_of = frozen_parents.by_slot(len(ids))[is_present], np.cumsum(is_present) - 1
    parents = np.where(parents == NOBODY, NOBODY, index_of[parents])
    return reach_by_parents(settings, [*compress(ids, ids)], [*compress(sites, ids)], parents)


def _link_settings(settings: Settings) -> tuple[object, ...]:
    """All that decides what a link needs, and which ranges are on offer."""
    model = settings.link_model
    on_offer = model.level_ranges, model.step_db, model.max_range
    return settings.horizon, model.alpha, model.margin, on_offer


def _is_small_change(old: Settings, new: Settings, tracks: Iterable[Track]) -> bool:
    """Whether the plan that was made under the old settings is worth mending."""
    was, now = old.link_model, new.link_model
    if (
        old.sources != new.sources
        or was.step_db != now.step_db
        or len(was.level_ranges) != len(now.level_ranges)
    ):
        return False
    ranges = [track.range for track in tracks if track.range] or [0.0]
    pairs = [(old.horizon or 0.0, new.horizon or 0.0), (was.alpha, now.alpha)]
    pairs += zip(was.level_ranges, now.level_ranges, strict=True)
    return abs(now.margin - was.margin) * len(ranges) <= _SMALL_SHARE * math.fsum(ranges) and all(
        max(pair) < _SMALL_FACTOR * min(pair) for pair in pairs
    )
