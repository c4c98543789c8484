"""What each event of a device does to a network's parts.

Each method checks all of an event before it changes anything, so a refused event leaves no trace.
"""

import math
from collections.abc import Mapping

from stream.network.contents import Contents
from stream.network.declarations import PLAIN_DEVICE, DeviceFields
from stream.network.errors import InvalidEvent, OffRoute, quote
from stream.network.fields import MAX_EPOCH_SECONDS, identifier, instant
from stream.network.heard import check_heard
from stream.network.outcome import Effect, Expiry, Outcome, netted, ordered
from stream.network.queries import NetworkQueries
from stream.network.stored import Departure
from stream.network.timeline import Timeline
from stream.network.values import Change, Position, Velocity


class DeviceEvents(NetworkQueries):
    def _install(self, contents: Contents) -> None:
        super()._install(contents)
        self._follows_devices = self.space.follows_devices

    def _report(
        self,
        device: object,
        position: object,
        time: object,
        velocity: object,
        fields: Mapping[str, object] | None,
        may_join: bool,
        max_devices: float = math.inf,
    ) -> Outcome:
        """A join, or a move where ``may_join`` is false. ``fields`` are of ``DeviceFields``."""
        table, timeline, space = self._table, self._timeline, self.space
        # The id of a present device has been checked before.
        if type(device) is not str or (slot := table.slots.get(device)) is None:
            device = identifier(device, "device")
            slot = table.slots.get(device)
        attributes = self._changed_attributes(device, fields) if fields else None
        try:
            if self._follows_devices and slot is not None and table.positions:
                site, stored = space.follow(position, table.sites[slot], table.positions[slot])
            else:
                site, stored = space.site(position), None
        except OffRoute:
            if self.settings.off_route != "leave" or device in self._sources:
                raise
            return self._leave_route(device, slot, time)
        moving: Velocity | None = None
        if timeline is not None:
            seconds = (
                time if type(time) is float and 0.0 < time < MAX_EPOCH_SECONDS else instant(time)
            )
            if velocity is not None:
                moving = space.velocity(velocity, position, site)
        if slot is None:
            if timeline is not None and timeline.lateness.refuses_report(device, None, seconds):
                return self._late(timeline, device, seconds)
            # Nobody told its sender that it was gone, so that sender's move brings it back.
            if not may_join and not (timeline and timeline.was_removed(device)):
                self._present(device)
            if len(table.slots) >= max_devices:
                self._check_room([device], max_devices)
            slot, old_site = table.add(device, site), None
        elif device in self._sources:
            return self._report_of_source(slot, site, attributes)
        else:
            old_site = table.sites[slot]
            if timeline is None or seconds <= table.times[slot]:
                if timeline is None or seconds == table.times[slot]:
                    if site == old_site and attributes is None:
                        return Outcome("ignored", [], ())
                elif timeline.lateness.refuses_report(device, slot, seconds):
                    return self._late(timeline, device, seconds)
            table.sites[slot] = site
            if table.changed is not None:
                table.changed.add(slot)
        if table.positions:
            table.positions[slot] = stored or space.stored_position(position)
        if attributes is not None:
            table.set_attributes(device, attributes)
        if timeline is not None:
            timeline.report(device, slot, seconds, old_site is None)
        if self._links.serial and site != old_site:
            self._links.follow(device, old_site)
        if old_site is None:
            return self._finish("join", self.assignment.add(slot, moving), device)
        return self._finish("move", self.assignment.move(slot, old_site, moving), device)

    def _changed_attributes(self, device: str, fields: Mapping[str, object]) -> DeviceFields | None:
        """None if the report changes none of them, or the algorithm ignores them."""
        if "device fields" not in self.settings.entry.takes:
            return None
        before = self._table.attributes.get(device, PLAIN_DEVICE)
        after = before.updated(fields)
        return None if after == before else after

    def _report_of_source(
        self, slot: int, site: Position, attributes: DeviceFields | None
    ) -> Outcome:
        device = self._table.ids[slot]
        if site != self._table.sites[slot]:
            raise InvalidEvent(
                f"device {quote(device)} is the source, which cannot move; use configure"
            )
        if attributes is None:
            return Outcome("ignored", [], ())
        self._table.set_attributes(device, attributes)
        return self._finish("move", self.assignment.move(slot, site, None), device)

    def _leave(self, device: object, time: object) -> Outcome:
        device = identifier(device, "device")
        if device in self._sources:
            raise InvalidEvent(
                f"device {quote(device)} is the source, which cannot leave; use drop"
            )
        seconds = None if time is None or self._timeline is None else instant(time)
        return self._depart(device, seconds, "untimed leave" if seconds is None else "leave")

    def _leave_route(self, device: str, slot: int | None, time: object) -> Outcome:
        timeline = self._timeline
        seconds = instant(time) if timeline else None
        if slot is None and not (timeline and timeline.was_removed(device)):
            return Outcome("ignored", [], ())
        return self._depart(device, seconds, "off route")

    def _depart(self, device: str, seconds: float | None, cause: Departure) -> Outcome:
        slot, timeline = self._table.slots.get(device), self._timeline
        if timeline is not None:
            if seconds is not None and timeline.lateness.is_late(device, slot, seconds):
                return self._late(timeline, device, seconds)
            # A leave may overtake its device's join, so an absent device is remembered too.
            if timeline.leave(device, slot, seconds, cause) and slot is None:
                return self._finish("ignored", [], device)
        if slot is None:
            return Outcome("ignored", [], ())
        return self._finish("leave", self._remove(device, slot), device)

    def _remove(self, device: str, slot: int) -> list[Change]:
        changes = self.assignment.remove(slot)
        if self._links.serial:
            self._links.leave(device)
        self._table.remove(device)
        return changes

    def _tick(self, time: object) -> Outcome:
        if self._timeline is None:
            raise InvalidEvent(
                "tick needs a timed network; configure it with timed or expire_after"
            )
        if not self._timeline.tick(instant(time)):
            return Outcome("ignored", [], ())
        return self._finish("tick", [], None)

    def _take_links(self, device: object, heard: object, complete: object, time: object) -> Outcome:
        device = identifier(device, "device")
        if self.settings.radio is None:
            raise InvalidEvent("links needs a network with a radio; give it one with set")
        if complete is not None and not isinstance(complete, bool):
            raise InvalidEvent(f"complete must be true or false, not {quote(complete)}")
        measurements = check_heard(device, heard)
        seconds = None if time is None or self._timeline is None else instant(time)
        slot, before = self._table.slots[self._present(device)], self._links.lists.get(device)
        if seconds is not None and before and before.time is not None and seconds < before.time:
            return Outcome("ignored", [], (), late=True)
        if not self._links.update(device, measurements, complete is not False, seconds):
            return Outcome("ignored", [], ())
        return self._finish("links", self.assignment.relink(slot), None)

    def _late(self, timeline: Timeline, device: str, seconds: float) -> Outcome:
        """A leaver's last report, delivered again, is only a repeat."""
        leaver, touched = timeline.leavers.get(device), self._table.touched
        is_repeat = leaver is not None and leaver.time == math.nextafter(seconds, math.inf)
        outcome = Outcome("ignored", [], tuple(touched), late=not is_repeat)
        touched.clear()
        return outcome

    def _check_room(self, devices: list[str], max_devices: float) -> None:
        new = [device for device in devices if device not in self._table.slots]
        if new and len(self) + len(new) > max_devices:
            raise InvalidEvent(
                f"device {quote(new[-1])} does not fit: the network already has the most devices, "
                f"{max_devices:,}",
                "limit",
            )

    def _finish(self, effect: Effect, changes: list[Change], device: str | None) -> Outcome:
        self.revision += 1
        outcome, timeline = Outcome(effect, changes, (device,) if device else ()), self._timeline
        if timeline is not None and timeline.clock.now > timeline.next_due:
            changes, outcome.expiry = self._expire(timeline, changes)
            outcome.changes = changes
        if changes:
            ordered(changes)
        if touched := self._table.touched:
            outcome.to_store = (*outcome.to_store, *touched)
            touched.clear()
        if self._links.serial:
            outcome.links_to_store = self._links.take_touched()
        return outcome

    def _expire(self, timeline: Timeline, own: list[Change]) -> tuple[list[Change], Expiry | None]:
        """Let the silent devices leave. Return all of the event's changes."""
        table, changes, counts = self._table, [], []
        for device in timeline.take_expired():
            slot = table.slots[device]
            timeline.leave(device, slot, None, "expire")
            more = self._remove(device, slot)
            table.touched.append(device)
            changes += more
            counts.append(len(more))
        if not counts:
            return own, None
        commanded = {change.device for change in changes}
        return netted(own, changes), Expiry(len(own), counts, commanded)
