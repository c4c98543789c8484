"""The inside of a network under one set of settings: its table, its timeline and its assignment.

Each method checks all of an event before it changes anything, so a refused event leaves no trace.
"""

import math
from collections.abc import Collection, Container, Mapping
from typing import Any, Self

from stream.algorithms.base import Point, Saved, UnfitSaved
from stream.network.assignment import Assignment
from stream.network.devices import DeviceTable
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier, instant
from stream.network.outcome import Effect, Expiry, Outcome, netted, ordered
from stream.network.settings import Settings
from stream.network.site_assignment import SiteAssignment
from stream.network.spaces import Earth
from stream.network.stored import StoredDevice, StoredDevices, StoredNetwork
from stream.network.timeline import Timeline
from stream.network.track_assignment import TrackAssignment
from stream.network.values import Change, Position, Velocity


class Contents:
    assignment: Assignment

    def __init__(self, settings: Settings, table: DeviceTable) -> None:
        """The caller resumes the timeline, and sets the assignment."""
        self.settings, self.table = settings, table
        self.space = settings.make_space()
        self.guarantee = settings.guarantee()
        self.revision = 0
        self._source, self._follows_devices = settings.source, self.space.follows_devices
        self._touched: list[str] = []
        """The devices, other than the event's own, whose stored form the event has changed."""
        self.timeline = Timeline(settings, table, self._touched) if settings.timed else None

    @classmethod
    def loaded(
        cls,
        settings: Settings,
        sites: dict[str, Position],
        positions: dict[str, Point],
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
        former: "Contents | None" = None,
    ) -> Self:
        """Start with these devices and the source. Their times carry over from ``former``."""
        sites[settings.source], space = settings.source_site, settings.make_space()
        column = None
        if space.stores_positions:
            positions[settings.source] = space.stored_position(settings.source_position)
            column = [*map(positions.__getitem__, sites)]
        contents = cls(settings, DeviceTable([*sites], [*sites.values()], column))
        if contents.timeline is not None:
            contents.timeline.take_over(former.timeline if former else None)
        table, touched = contents.table, contents._touched
        if settings.entry.follows_tracks:
            before = former.assignment if former else None
            contents.assignment = TrackAssignment.loaded(settings, table, touched, before)
        else:
            contents.assignment = SiteAssignment(settings, table, touched, idle, saved)
        return contents

    @classmethod
    def restored(cls, settings: Settings, network: StoredNetwork, devices: StoredDevices) -> Self:
        """Raises :class:`UnfitSaved` unless what was stored is whole and fits the settings."""
        space, count = settings.make_space(), len(devices.ids)
        if count + 1 != network.devices:
            raise UnfitSaved(f"it has {count + 1} of its {network.devices} devices")
        leavers = network.clock.leavers if network.clock else 0
        if len(devices.leavers) != leavers:
            raise UnfitSaved(f"it has {len(devices.leavers)} of the {leavers} devices that left")
        if (
            settings.source in devices.ids
            or len(devices.positions) != count * space.stores_positions
            or len(devices.times) != count * bool(settings.timed)
            or (network.clock is None) == bool(settings.timed)
            or not space.holds(devices.sites)
        ):
            raise UnfitSaved("the devices do not fit its settings")

        devices.ids.append(settings.source)
        devices.sites.append(settings.source_site)
        if space.stores_positions:
            devices.positions.append(space.stored_position(settings.source_position))
        contents = cls(settings, DeviceTable(devices.ids, devices.sites, devices.positions))
        if contents.timeline is not None:
            times = dict(zip(devices.ids, devices.times, strict=False))
            contents.timeline.resume(network.clock, times, devices.leavers)
        kind = TrackAssignment if settings.entry.follows_tracks else SiteAssignment
        contents.assignment = kind.restored(
            settings, contents.table, contents._touched, network, devices
        )
        return contents

    def reconfigured(self, settings: Settings) -> tuple["Contents", Collection[str]]:
        """The same devices under other settings, and those whose stored form differs there."""
        old = self.settings
        settings.check_replaces(old)
        sites, positions = self.table.present_sites(), self.table.present_positions()
        if isinstance(self.space, Earth) and settings.source_position != old.source_position:
            positions.pop(settings.source, None)
            sites, positions = located(settings, positions)
        new = self.loaded(settings, sites, positions, set(self.assignment.idle()), former=self)
        new.revision = self.revision + 1
        rows_stay = (
            (old.source, old.source_position) == (settings.source, settings.source_position)
            and old.timed == settings.timed
            and not (self.assignment.depends_on_history or new.assignment.depends_on_history)
        )
        return new, () if rows_stay else {*self.known_devices(), settings.source}

    def report(
        self,
        device: object,
        position: object,
        time: object,
        velocity: object,
        may_join: bool,
        max_devices: float = math.inf,
    ) -> Outcome:
        """A join, or a move where ``may_join`` is false."""
        table, timeline, space = self.table, self.timeline, self.space
        device = identifier(device, "device")
        slot = table.slots.get(device)
        if self._follows_devices and slot is not None and table.positions:
            site, stored = space.follow(position, table.sites[slot], table.positions[slot])
        else:
            site, stored = space.site(position), None
        moving: Velocity | None = None
        if timeline is None:
            if slot is not None and site == table.sites[slot]:
                return Outcome("ignored", [], ())
        else:
            seconds = instant(time)
            if velocity is not None:
                moving = space.velocity(velocity, position, site)
            is_newer = slot is not None and seconds > table.times[slot] and device != self._source
            if not is_newer and timeline.is_stale(device, slot, seconds, site):
                return Outcome("ignored", [], ())
        if device == self._source:
            raise InvalidEvent(
                f"device {quote(device)} is the source, which cannot move; use configure"
            )

        effect: Effect = "move"
        if slot is None:
            # Nobody told its sender that it had expired, so that sender's move brings it back.
            if not may_join and not (timeline and timeline.has_expired(device)):
                self.present(device)
            if len(table.slots) >= max_devices:
                self.check_room(device, max_devices)
            effect, slot, old_site = "join", table.add(device, site), None
        else:
            old_site, table.sites[slot] = table.sites[slot], site
        if table.positions:
            table.positions[slot] = stored or space.stored_position(position)
        if timeline is not None:
            timeline.report(device, slot, seconds, old_site is None)
        if old_site is None:
            return self._finish(effect, self.assignment.add(slot, moving), device)
        return self._finish(effect, self.assignment.move(slot, old_site, moving), device)

    def leave(self, device: object, time: object) -> Outcome:
        device, timeline = identifier(device, "device"), self.timeline
        if device == self._source:
            raise InvalidEvent(
                f"device {quote(device)} is the source, which cannot leave; use drop"
            )
        slot = self.table.slots.get(device)
        if timeline is not None:
            seconds = None if time is None else instant(time)
            if seconds is not None and timeline.is_late(device, slot, seconds):
                return Outcome("ignored", [], ())
            # A leave may overtake its device's join, so an absent device is remembered too.
            if timeline.leave(device, slot, seconds, expired=False) and slot is None:
                return self._finish("ignored", [], device)
        if slot is None:
            return Outcome("ignored", [], ())
        changes = self.assignment.remove(slot)
        self.table.remove(device)
        return self._finish("leave", changes, device)

    def tick(self, time: object) -> Outcome:
        if self.timeline is None:
            raise InvalidEvent(
                "tick needs a timed network; configure it with timed or expire_after"
            )
        if not self.timeline.tick(instant(time)):
            return Outcome("ignored", [], ())
        return self._finish("tick", [], None)

    def present(self, device: object) -> str:
        """The checked id of a device that must be in the network."""
        checked = identifier(device, "device")
        if checked not in self.table.slots:
            raise InvalidEvent(
                f"device {quote(checked)} is not in the network; join it first", "unknown_device"
            )
        return checked

    def check_room(self, device: str, max_devices: float) -> None:
        if len(self.table.slots) >= max_devices and device not in self.table.slots:
            raise InvalidEvent(
                f"device {quote(device)} does not fit: the network already has the most devices, "
                f"{max_devices:,}",
                "limit",
            )

    def known_devices(self) -> list[str]:
        """Those that are present, and those that have left and are still remembered."""
        return [*self.table.slots, *(self.timeline.leavers if self.timeline else ())]

    def stored(self) -> StoredNetwork:
        assignment, slots = self.assignment, self.table.slots
        _, note, _ = assignment.stored(slots[self._source])
        clock = self.timeline.stored_clock() if self.timeline else None
        return StoredNetwork(len(slots), assignment.digest(), note, assignment.memo(), clock)

    def stored_device(self, device: str) -> StoredDevice | None:
        table, timeline = self.table, self.timeline
        slot = table.slots.get(device)
        if slot is None:
            if timeline is None or device not in timeline.leavers:
                return None
            times, expired = timeline.stored_leaver(device)
            return None, expired, None, None, times, None
        if device == self._source:
            return None
        carries, note, track = self.assignment.stored(slot)
        return (
            table.sites[slot],
            carries,
            note,
            table.positions[slot] if table.positions else None,
            None if timeline is None else timeline.stored_times(slot),
            track,
        )

    def _finish(self, effect: Effect, changes: list[Change], device: str | None) -> Outcome:
        self.revision += 1
        timeline, touched, expiry = self.timeline, self._touched, None
        if timeline is not None and timeline.clock.now > timeline.next_due:
            changes, expiry = self._expire(timeline, changes)
        to_store: tuple[str, ...] = () if device is None else (device,)
        if touched:
            to_store += tuple(touched)
            touched.clear()
        return Outcome(effect, ordered(changes) if changes else changes, to_store, expiry)

    def _expire(self, timeline: Timeline, own: list[Change]) -> tuple[list[Change], Expiry | None]:
        """Let the silent devices leave. Return all of the event's changes."""
        table, changes, counts = self.table, [], []
        for device in timeline.take_expired():
            slot = table.slots[device]
            timeline.leave(device, slot, None, expired=True)
            more = self.assignment.remove(slot)
            table.remove(device)
            self._touched.append(device)
            changes += more
            counts.append(len(more))
        if not counts:
            return own, None
        commanded = {change.device for change in changes}
        return netted(own, changes), Expiry(len(own), counts, commanded)


def located(
    settings: Settings, positions: Mapping[str, Position]
) -> tuple[dict[str, Position], dict[str, Point]]:
    """The site of each position, and its stored form if the space stores positions."""
    space, sites = settings.make_space(), {}
    # Where several do not fit, the one named must not depend on the order in which they came.
    for device in sorted(positions) if space.stores_positions else positions:
        try:
            sites[device] = space.site(positions[device])
        except InvalidEvent as error:
            raise InvalidEvent(f"device {quote(device)}: {error}", error.reason) from None
    if not space.stores_positions:
        return sites, {}
    return sites, {device: space.stored_position(at) for device, at in positions.items()}
