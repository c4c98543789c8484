"""What event time means for devices: which events are late, and which devices have expired.

Each device has two times in the table. Its own clock orders its events. The network's clock says
how long it has been silent. The two are equal unless the device's clock is far off.

A device that has left is remembered for a while, so that a late report cannot bring it back.
"""

import math
from collections.abc import Mapping
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from stream.network.clock import EventClock
from stream.network.devices import NEVER, DeviceTable
from stream.network.settings import Settings
from stream.network.stored import DepartedDevice, Departure, StoredClock, Times

LEAVER_SECONDS = 600.0
"""For how much event time a leaver is remembered, or for ``expire_after`` if that is longer."""
MAX_LEAVERS = 100_000
"""Beyond this many in a network, those that left first are forgotten early."""
_NOT_HEARD = math.inf


class Leaver(NamedTuple):
    time: float
    """By its own clock. An earlier report is late."""
    left: float
    """By the network's clock."""
    cause: Departure


class Timeline:
    def __init__(self, settings: Settings, table: DeviceTable) -> None:
        self.clock = EventClock(settings.expire_after, settings.horizon)
        self.leavers: dict[str, Leaver] = {}
        self.next_due = math.inf
        """Nobody expires or is forgotten until the clock has passed this."""
        self._table, self._touched, self._sources = table, table.touched, settings.source_sites
        self._expire_after = settings.expire_after or math.inf
        self._remember_for = max(LEAVER_SECONDS, settings.expire_after or 0.0)
        # Both are heaps of (time, device). A report does not update its device's entry, so an
        # entry may be older than the truth, and is looked at again when it comes to the top.
        self._by_silence: list[tuple[float, str]] = []
        self._by_leaving: list[tuple[float, str]] = []

    def resume(
        self,
        clock: StoredClock | None,
        times: Mapping[str, Times],
        departed: Mapping[str, DepartedDevice],
    ) -> None:
        """Fill the table's columns. A device without times counts as heard from just now."""
        if clock is not None:
            self.clock.now = NEVER if clock.now is None else clock.now
            self.clock.sole_witness, self.clock.ahead = clock.sole_witness, dict(clock.ahead)
        unheard = _NOT_HEARD if self.clock.now == NEVER else self.clock.now
        pairs = [_unpack(times.get(device), unheard) for device in self._table.ids]
        self._table.start_times((own for own, _ in pairs), (heard for _, heard in pairs))
        for device, record in departed.items():
            self.leavers[device] = Leaver(*_unpack(record.times, unheard), record.cause)
        self._queue_everyone()

    def take_over(self, former: "Timeline | None") -> None:
        """Go on from the timeline that the same devices had under other settings, if any."""
        if former is None:
            self.resume(None, {}, {})
            return
        times = {
            device: former.stored_times(device, slot)
            for device, slot in former._table.slots.items()
            if device not in former._sources
        }
        departed = {
            device: record
            for device in former.leavers
            if device not in self._sources and (record := former.departed(device))
        }
        self.resume(former.stored_clock(), times, departed)

    def was_removed(self, device: str) -> bool:
        """Whether it is remembered as gone, though it never said that it left."""
        return device in self.leavers and self.leavers[device].cause in ("expire", "off route")

    def is_late(self, device: str, slot: int | None, time: float) -> bool:
        """Whether the device has already sent something newer."""
        if slot is not None:
            latest, heard = self._table.times[slot], self._table.heard[slot]
        elif leaver := self.leavers.get(device):
            latest, heard, _ = leaver
        else:
            return False
        if time >= latest:
            return False
        # Its latest time may have come from a wrong clock that has now been put right.
        clock, devices = self.clock, len(self._table.slots)
        was_wrong = not clock.is_believable(latest, devices) and (
            clock.now > heard or clock.is_far_ahead(latest)
        )
        return not (was_wrong and time >= heard and clock.is_believable(time, devices))

    def report(self, device: str, slot: int, time: float, joined: bool) -> None:
        table, clock = self._table, self.clock
        if clock.hear(device, time, len(table.slots)):
            self._follow_clock_back()
        now = clock.now
        # A device whose clock is far off in either direction has been heard from all the same.
        heard = time if now - self._expire_after < time < now else now
        table.times[slot] = time
        if joined:
            table.heard[slot] = heard
            self.leavers.pop(device, None)
            self._queue(device, heard)
        elif heard > table.heard[slot]:
            table.heard[slot] = heard

    def leave(self, device: str, slot: int | None, time: float | None, cause: Departure) -> bool:
        """Remember a leaver, which need not be present. Return whether that is anything new."""
        clock, before = self.clock, self.leavers.get(device)
        if time is None and slot is None and not (before and before.cause == "expire"):
            return False
        if time is not None:
            if before and time <= before.time and before.cause != "expire":
                return False
            if clock.hear(device, time, len(self._table.slots)):
                self._follow_clock_back()
        if clock.now == NEVER:
            return False
        latest = NEVER if cause == "expire" else clock.now if time is None else time
        if slot is not None:
            # Its last report, delivered again, must be late too.
            latest = max(latest, math.nextafter(self._table.times[slot], math.inf))
        elif before:
            latest = max(latest, before.time)
        self.leavers[device] = Leaver(latest, clock.now, cause)
        heappush(self._by_leaving, (clock.now, device))
        self._forget_leavers()
        self._plan()
        return True

    def tick(self, time: float) -> bool:
        """Return whether the clock moved."""
        before = self.clock.now
        if self.clock.tick(time):
            self._follow_clock_back()
        return self.clock.now != before

    def take_expired(self) -> list[str]:
        """The devices that have been silent for too long, in order of id. They must leave."""
        table, clock, queue, expired = self._table, self.clock, self._by_silence, set()
        while queue and queue[0][0] + self._expire_after < clock.now:
            _, device = heappop(queue)
            if (slot := table.slots.get(device)) is None or device in expired:
                continue
            if table.heard[slot] + self._expire_after < clock.now:
                # A time that was too far ahead when it came may have turned out to be right.
                own = table.times[slot]
                if own + self._expire_after < clock.now or clock.is_far_ahead(own):
                    expired.add(device)
                    continue
                table.heard[slot] = min(own, clock.now)
                self._touched.append(device)
            heappush(queue, (table.heard[slot], device))
        self._forget_leavers()
        self._plan()
        return sorted(expired)

    def stored_times(self, device: str, slot: int) -> Times:
        own, heard = self._table.times[slot], self._table.heard[slot]
        return Times(own) if own == heard != NEVER else _pack(own, heard)

    def departed(self, device: str) -> DepartedDevice | None:
        leaver = self.leavers.get(device)
        return leaver and DepartedDevice(leaver.cause, _pack(leaver.time, leaver.left))

    def stored_clock(self) -> StoredClock:
        clock = self.clock
        now = None if clock.now == NEVER else clock.now
        return StoredClock(
            now, clock.sole_witness, dict(sorted(clock.ahead.items())), len(self.leavers)
        )

    def _queue(self, device: str, heard: float) -> None:
        if self._expire_after < math.inf:
            # A device that leaves and joins again has an entry from each time.
            if len(self._by_silence) > 2 * len(self._table.slots) + 64:
                self._queue_everyone()
            else:
                heappush(self._by_silence, (heard, device))
                self._plan()

    def _queue_everyone(self) -> None:
        table = self._table
        present = table.slots.items() if self._expire_after < math.inf else ()
        self._by_silence = [
            (table.heard[slot], each) for each, slot in present if each not in self._sources
        ]
        self._by_leaving = [(leaver.left, device) for device, leaver in self.leavers.items()]
        heapify(self._by_silence)
        heapify(self._by_leaving)
        self._plan()

    def _follow_clock_back(self) -> None:
        """Nobody can have been heard from later than now."""
        table, now = self._table, self.clock.now
        for device, slot in table.slots.items():
            if table.heard[slot] > now and device not in self._sources:
                table.heard[slot] = now
                self._touched.append(device)
        for device, leaver in self.leavers.items():
            if leaver.left > now:
                self.leavers[device] = leaver._replace(left=now)
                self._touched.append(device)
        self._queue_everyone()

    def _forget_leavers(self) -> None:
        queue, leavers = self._by_leaving, self.leavers
        while queue and (
            queue[0][0] + self._remember_for < self.clock.now or len(leavers) > MAX_LEAVERS
        ):
            left, device = heappop(queue)
            if device in leavers and leavers[device].left == left:
                del leavers[device]
                self._touched.append(device)
        if len(queue) > 2 * len(leavers) + 64:
            self._by_leaving = sorted((leaver.left, device) for device, leaver in leavers.items())

    def _plan(self) -> None:
        self.next_due = min(
            self._by_silence[0][0] + self._expire_after if self._by_silence else math.inf,
            self._by_leaving[0][0] + self._remember_for if self._by_leaving else math.inf,
        )


def _pack(own: float, heard: float) -> Times:
    return Times(None if own == NEVER else own, None if heard in (own, _NOT_HEARD) else heard)


def _unpack(stored: Times | None, unheard: float) -> tuple[float, float]:
    own, heard = (stored.own, stored.heard) if stored else (None, None)
    if own is None:
        return NEVER, unheard if heard is None else heard
    return own, own if heard is None else heard
