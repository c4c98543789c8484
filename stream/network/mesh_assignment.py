"""Levels from ``mesh``, which plans for lossy links and for devices that differ."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from stream.algorithms.base import Point, Track, UnfitSaved
from stream.algorithms.mesh.algorithm import (
    DevicePlan,
    HeardLinks,
    Mesh,
    MeshStart,
    Traits,
    Updates,
)
from stream.algorithms.mesh.records import OFF
from stream.algorithms.mesh.steps import DRAIN, ENTER, JOIN, MOVE
from stream.algorithms.mesh.weights import dearness, measured_odds
from stream.network.assignment import Assignment
from stream.network.declarations import PLAIN_DEVICE
from stream.network.devices import NEVER, DeviceTable, FrozenSites
from stream.network.link_table import LinkTable
from stream.network.reach import Reach, find_reach
from stream.network.settings import Settings
from stream.network.stored import Measurement, PresentDevice, StoredDevices, Times
from stream.network.values import Change, Position, Velocity


class MeshAssignment(Assignment):
    runs = Mesh

    def __init__(
        self,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        plans: Sequence[DevicePlan | None],
        memo: Sequence[float] | None,
        settles: bool,
    ) -> None:
        """Each slot has a plan, or None if it is new. With ``settles`` the plans are mended."""
        super().__init__(settings, table, links)
        self._model, self._in_plane = settings.link_model, settings.space == "plane"
        self._ranges = (*settings.level_ranges, 0.0)
        """By level. The last is that of ``OFF``."""
        self._plain = Traits(len(settings.level_ranges) - 1, False, 1.0)
        self._has_traits = {table.slots[device] for device in table.attributes}
        sites = self._site_rows()
        newcomers = [slot for slot, plan in enumerate(plans) if plan is None]
        start = MeshStart(
            [table.slots[source] for source in settings.source_sites],
            sites,
            table.times or [NEVER] * len(plans),
            [*map(self._traits, table.ids)],
            plans,
            sorted(newcomers, key=table.ids.__getitem__),
            [*map(links.moved, table.ids)],
            ((table.slots[device], self._heard(device)) for device in links.lists),
        )
        self._mesh = Mesh(settings.setup(), settings.space, start, memo, settles)
        self._at_level = Counter(self._mesh.column("level")[: len(plans)].tolist())

    @classmethod
    def loaded(
        cls, settings: Settings, table: DeviceTable, links: LinkTable, former: Assignment | None
    ) -> Self:
        """A plan of ``mesh``'s carries over, each relay at the next level that is on offer."""
        if not isinstance(former, MeshAssignment):
            return cls(settings, table, links, [None] * len(table.ids), None, settles=True)
        offered = settings.link_model.levels_dbm
        level_of = [
            min(bisect_left(offered, dbm), len(offered) - 1) for dbm in former._model.levels_dbm
        ]
        known = {}
        for device, slot in former._table.slots.items():
            plan = former._mesh.plan(slot)
            known[device] = plan if plan.level == OFF else plan._replace(level=level_of[plan.level])
        old = former._settings
        is_same = (old.setup(), old.sources) == (settings.setup(), settings.sources)
        return cls(settings, table, links, [*map(known.get, table.ids)], former.memo(), not is_same)

    @classmethod
    def restored(
        cls,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        devices: StoredDevices,
        memo: Sequence[float],
    ) -> Self:
        level_of = {length: level for level, length in enumerate(settings.level_ranges)}
        level_of[0.0] = OFF
        try:
            plans = [
                DevicePlan(level_of[track.range], *(track.velocity or (0.0, 0.0)), *track.notes)
                for track in devices.tracks
            ]
        except (KeyError, TypeError):
            raise UnfitSaved("a device's track does not fit its settings") from None
        if len(plans) != len(table.ids):
            raise UnfitSaved("the devices do not fit its settings")
        return cls(settings, table, links, plans, memo, settles=False)

    def add(self, slot: int, velocity: Velocity | None) -> list[Change]:
        self._has_traits.add(slot)
        return self.move(slot, None, velocity)

    def move(self, slot: int, old_site: Position | None, velocity: Any) -> list[Change]:
        table, mesh, self._lower_bound = self._table, self._mesh, None
        device, time = table.ids[slot], table.times[slot] if table.times else NEVER
        site: Any = table.sites[slot]
        if not self._in_plane:
            site, velocity = (site, 0.0), None if velocity is None else (velocity, 0.0)
        kind = JOIN if old_site is None else MOVE
        if device in table.attributes:
            self._has_traits.add(slot)
            if mesh.set_traits(slot, self._traits(device)) and kind == MOVE:
                kind = DRAIN
        elif slot in self._has_traits:
            self._has_traits.remove(slot)
            mesh.set_traits(slot, self._plain)
        moved = 0
        if self._links.serial:
            moved, changed = self._links.moved(device), self._links.take_changed()
            if changed and old_site is None:
                mesh.report(ENTER, slot, moved, time, site, velocity)
            self._relink(changed)
        updates = mesh.report(kind, slot, moved, time, site, velocity)
        return self._changes(updates) if updates else []

    def remove(self, slot: int) -> list[Change]:
        self._lower_bound = None
        return self._changes(self._mesh.leave(slot))

    def relink(self, slot: int) -> list[Change]:
        self._relink(self._links.take_changed())
        return self._changes(self._mesh.settle_links(slot))

    def range_of(self, device: str) -> float:
        return self._ranges[self._mesh.plan(self._table.slots[device]).level]

    def ranges(self) -> dict[str, float]:
        by_slot = np.array(self._ranges)[self._mesh.column("level")].tolist()
        return {device: by_slot[slot] for device, slot in self._table.slots.items()}

    def cost(self) -> float:
        sending = sorted(self._at_level.keys() - {OFF})
        return sum((self._at_level[at] * self._model.cost(self._ranges[at]) for at in sending), 0.0)

    def track(self, slot: int) -> Track:
        level, vx, vy, serial, detour = self._mesh.plan_fields(slot)
        velocity: Point | None = (vx, vy) if self._table.times else None
        return Track(None, self._ranges[level], velocity, [serial, detour])

    def record(self, slot: int, times: Times | None) -> PresentDevice:
        return PresentDevice(self._table.sites[slot], times, self.track(slot))

    def memo(self) -> list[float]:
        return self._mesh.memo()

    def deferred_reach(self) -> Callable[[], Reach]:
        """A device is cut off if it has no link from any relay that the broadcast reaches."""
        if not len(cut_off := self._mesh.cut_off()):
            return partial(Reach, [], [])
        return partial(_reach, self._settings, self._table.frozen(), cut_off)

    def _traits(self, device: str) -> Traits:
        fields = self._table.attributes.get(device, PLAIN_DEVICE)
        if fields is PLAIN_DEVICE:
            return self._plain
        top = self._model.top_level(fields.max_dbm)
        if fields.role == "listener" and device not in self._settings.source_sites:
            top = OFF
        return Traits(top, fields.role == "relay" and top != OFF, dearness(fields.battery))

    def _relink(self, changed: Sequence[tuple[str, str | None]]) -> None:
        slots = self._table.slots
        for receiver, sender in changed:
            if sender is None:
                self._mesh.relink(slots[receiver], self._heard(receiver))
            else:
                measured = self._links.lists[receiver].heard.get(sender)
                odds = None if measured is None else self._odds(measured)
                self._mesh.relink_pair(slots[receiver], slots[sender], odds)

    def _heard(self, device: str) -> HeardLinks:
        listed, slots = self._links.lists.get(device), self._table.slots
        if listed is None:
            return HeardLinks(0, [])
        links = [
            (slots[sender], *self._odds(measured))
            for sender, measured in listed.heard.items()
            if sender in slots
        ]
        return HeardLinks(listed.serial if listed.complete else 0, links)

    def _odds(self, measured: Measurement) -> tuple[float, float, float]:
        rssi_dbm, tx_dbm = measured.rssi_dbm, measured.tx_dbm
        spare_db = None if rssi_dbm is None else rssi_dbm - self._model.sensitivity_dbm
        tx_dbm = self._model.levels_dbm[-1] if tx_dbm is None else tx_dbm
        return measured_odds(tx_dbm, spare_db, measured.delivery)

    def _changes(self, updates: Updates) -> list[Change]:
        ids, touched, changes = self._table.ids, self._table.touched, []
        for slot, old, new in updates:
            touched.append(ids[slot])
            if old != new:
                self._at_level[old] -= 1
                self._at_level[new] += 1
                changes.append(Change(ids[slot], self._ranges[new], self._ranges[old]))
        return changes


def _reach(settings: Settings, frozen: FrozenSites, cut_off: Any) -> Reach:
    """The gaps are those beyond the maximum range that lie before a device which is cut off."""
    ids, _ = frozen.by_slot()
    unreached = {ids[slot] for slot in cut_off.tolist()}
    gaps = find_reach(settings, *frozen.present()).broken_links
    return Reach(sorted(unreached), [gap for gap in gaps if gap.far in unreached])
