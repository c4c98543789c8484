"""Ranges from ``kinetic``, which follows each device's motion and gives each device a parent."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from stream.algorithms.base import UnfitSaved
from stream.algorithms.from_scratch import lower_bound_of
from stream.algorithms.kinetic.algorithm import Kinetic, KineticSetup, Tracks
from stream.algorithms.kinetic.records import MOTION_FIELDS, NOBODY
from stream.network.assignment import Assignment
from stream.network.devices import DeviceTable
from stream.network.reach import Reach, reach_by_parents
from stream.network.settings import Settings
from stream.network.stored import StoredDevices, StoredNetwork, StoredTrack
from stream.network.values import Change, Position, Velocity

_SERIAL = MOTION_FIELDS.index("serial")
_SOURCE_NUMBERS = 1 + len(MOTION_FIELDS)
"""The memo starts with the source's range and motion, since the source has no row of its own."""


class TrackAssignment(Assignment):
    keeps_lower_bound = False
    depends_on_history = True

    def __init__(
        self,
        settings: Settings,
        table: DeviceTable,
        touched: list[str],
        tracks: Sequence[StoredTrack],
        memo: Sequence[float],
        keep_links: bool,
    ) -> None:
        """There is a track for each slot. Without ``keep_links`` only their motion is used."""
        super().__init__(table, touched)
        self._settings, self._in_plane = settings, settings.space == "plane"
        self._lower_bound: float | None = None
        if any(len(motion) != len(MOTION_FIELDS) for _, _, motion in tracks):
            raise UnfitSaved("a device's track is not whole")
        sites = np.zeros((len(tracks), 2))
        sites[:, : 1 + self._in_plane] = np.array(table.sites).reshape(len(tracks), -1)
        motions = np.array([motion for _, _, motion in tracks], np.float64)
        start = Tracks(table.slots[settings.source], sites, table.times, motions)
        if keep_links:
            try:
                parents = [NOBODY if name is None else table.slots[name] for name, _, _ in tracks]
            except KeyError:
                raise UnfitSaved("a device's parent is missing") from None
            start = start._replace(parents=parents, ranges=[reach for _, reach, _ in tracks])
        self._kinetic = Kinetic(_setup(settings), start, memo)

    @classmethod
    def loaded(
        cls, settings: Settings, table: DeviceTable, touched: list[str], former: Assignment | None
    ) -> Self:
        """Velocities carry over from ``former``, and so do its links if they still hold."""
        known: Mapping[str, StoredTrack | None] = {}
        memo, keep_links = [0.0] * 4, False
        if isinstance(former, TrackAssignment):
            known = {device: former.stored(slot)[2] for device, slot in former._table.slots.items()}
            memo, keep_links = former._kinetic.memo(), _links_hold(former._settings, settings)
        tracks = {}
        for device in sorted(table.ids):
            track = known.get(device)
            if track is None or (device == settings.source and not keep_links):
                motion = [0.0] * len(MOTION_FIELDS)
                motion[_SERIAL], memo[0] = memo[0], memo[0] + 1
                track = None, 0.0, motion
            tracks[device] = track
        return cls(
            settings, table, touched, [*map(tracks.__getitem__, table.ids)], memo, keep_links
        )

    @classmethod
    def restored(
        cls,
        settings: Settings,
        table: DeviceTable,
        touched: list[str],
        network: StoredNetwork,
        devices: StoredDevices,
    ) -> Self:
        """The source has the table's last slot, and its track is in the memo."""
        tracks, memo = devices.tracks, network.memo
        if len(tracks) + 1 != len(table.ids) or len(memo) < _SOURCE_NUMBERS:
            raise UnfitSaved("the devices do not fit its settings")
        tracks.append((None, memo[0], memo[1:_SOURCE_NUMBERS]))
        return cls(settings, table, touched, tracks, memo[_SOURCE_NUMBERS:], keep_links=True)

    def add(self, slot: int, velocity: Velocity | None) -> list[Change]:
        return self.move(slot, None, velocity)

    def move(self, slot: int, old_site: Position | None, velocity: Any) -> list[Change]:
        table, self._lower_bound = self._table, None
        site: Any = table.sites[slot]
        if not self._in_plane:
            site, velocity = (site, 0.0), None if velocity is None else (velocity, 0.0)
        updates = self._kinetic.report(slot, old_site is None, table.times[slot], site, velocity)
        return self._changes(updates) if updates else []

    def remove(self, slot: int) -> list[Change]:
        self._lower_bound = None
        return self._changes(self._kinetic.leave(slot))

    def range_of(self, device: str) -> float:
        return self._kinetic.stored(self._table.slots[device])[1]

    def ranges(self) -> dict[str, float]:
        by_slot = self._kinetic.column("range").tolist()
        return {device: by_slot[slot] for device, slot in self._table.slots.items()}

    def cost(self) -> float:
        return self._kinetic.cost()

    def lower_bound(self) -> float:
        if self._lower_bound is None:
            settings, sites = self._settings, set(self.copy_sites())
            self._lower_bound = lower_bound_of(settings.space, settings.setup(), sites)
        return self._lower_bound

    def stored(self, slot: int) -> tuple[bool, None, StoredTrack]:
        parent, reach, motion = self._kinetic.stored(slot)
        return True, None, (None if parent == NOBODY else self._table.ids[parent], reach, motion)

    def memo(self) -> list[float]:
        _, reach, motion = self._kinetic.stored(self._table.slots[self._settings.source])
        return [reach, *motion, *self._kinetic.memo()]

    def parent_of(self, device: str) -> str | None:
        return self.stored(self._table.slots[device])[2][0]

    def velocity_of(self, device: str) -> Velocity:
        vx, vy, *_ = self.stored(self._table.slots[device])[2][2]
        return (vx, vy) if self._in_plane else vx

    def deferred_reach(self, settings: Settings) -> Callable[[], Reach]:
        if not self._kinetic.pieces_cut_off:
            return partial(Reach, [], [])
        ids, sites = self._table.copy_ids(), self._table.copy_sites()
        parents = self._kinetic.column("parent")[: len(ids)]
        # The copies show some present device in each free slot.
        if free := self._table.free_slots():
            parents[free] = self._table.slots[ids[free[0]]]
        return partial(reach_by_parents, settings, ids, sites, parents)

    def _changes(self, updates: Iterable[tuple[int, float, float]]) -> list[Change]:
        ids, source, changes = self._table.ids, self._settings.source, []
        for slot, old, new in updates:
            device = ids[slot]
            if device != source:
                self._touched.append(device)
            if old != new:
                changes.append(Change(device, new, old))
        return changes


def _setup(settings: Settings) -> KineticSetup:
    return KineticSetup(
        space=settings.space,
        circumference=settings.circumference or 0.0,
        alpha=settings.alpha,
        margin=settings.margin or 0.0,
        horizon=settings.horizon or 0.0,
        command_price=settings.command_price or 0.0,
        max_changes=settings.max_changes or 0,
        step_db=settings.step_db or 0.0,
        levels=settings.level_ranges,
        greatest_range=settings.greatest_range or math.inf,
    )


def _links_hold(old: Settings, new: Settings) -> bool:
    """Whether new settings leave every link's need, and the ranges on offer, as they were."""
    price_and_cap = {"command_price": 0.0, "max_changes": 0}
    return (old.source, old.source_position) == (new.source, new.source_position) and (
        _setup(old)._replace(**price_and_cap) == _setup(new)._replace(**price_and_cap)  # type: ignore[arg-type]
    )
