"""What event time means for devices: whose time is believed, and which devices have expired.

Each device has two times in the table. Its own clock orders its events. The network's clock, as it
stood when its last report came, says how long it has been silent. So a slow clock harms nobody.

A fast clock must not carry the network's clock away, or punctual devices would expire:

- A device that is new, or was ahead the last time, takes no large step that would expire another.
- One that is seen to be ahead of the others (``skew.py``), or is far behind, does not set the
  clock. It only keeps it running, by the time between its own reports, while no other is heard.

A device that has left is remembered for a while, so that a late report cannot bring it back.
"""

from collections import deque
from collections.abc import Mapping
from heapq import heapify, heappop, heappush, heapreplace
from math import inf, nextafter

from stream.network.clock import SMALL_NETWORK, EventClock
from stream.network.devices import NEVER, DeviceTable
from stream.network.lateness import Lateness
from stream.network.leavers import Leaver, Leavers
from stream.network.settings import Settings
from stream.network.skew import SkewWatch
from stream.network.stored import DepartedDevice, Departure, StoredClock, Times

LEAVER_SECONDS = 600.0
"""For how much event time a leaver is remembered, or for ``expire_after`` if that is longer."""
MAX_LEAVERS = 100_000
"""Beyond this many in a network, those that left first are forgotten early."""
_NOT_HEARD = inf
_INTERVALS_KEPT = 256


class Timeline:
    def __init__(self, settings: Settings, table: DeviceTable) -> None:
        self.clock = EventClock(settings.expire_after, settings.horizon)
        self.leavers = Leavers(max(LEAVER_SECONDS, settings.expire_after or 0.0), MAX_LEAVERS)
        self.lateness = Lateness(table, self.leavers, self.clock)
        self.next_due = inf
        """Nobody expires or is forgotten until the clock has passed this."""
        self.intervals: deque[float] = deque(maxlen=_INTERVALS_KEPT)
        """The latest times between two reports of one device. No choice rests on them."""
        self._skews = SkewWatch(table)
        self._skewed = self._skews.estimates
        self._returns, self._rewinds = self.lateness.returns, self.lateness.rewinds
        self._table, self._touched, self._sources = table, table.touched, settings.source_sites
        self._expire_after = settings.expire_after or inf
        self._least_step = -self.clock.leap
        self._small_step = 0.1 * min(self._expire_after, settings.horizon or 10.0)
        """Any device may move the clock by this much, or be this far ahead of the others."""
        self._by_silence: list[tuple[float, str]] = []
        """A heap. A report does not update its device's entry, so an entry may be older than the
        truth, and is looked at again when it comes to the top."""

    def resume(
        self,
        stored: StoredClock | None,
        times: Mapping[str, Times],
        departed: Mapping[str, DepartedDevice],
    ) -> None:
        """Fill the table's columns. A device without times counts as heard from just now."""
        clock, table = self.clock, self._table
        if stored is not None:
            clock.now = NEVER if stored.now is None else stored.now
            clock.agreed = clock.now if stored.agreed is None else stored.agreed
            clock.sole_witness, clock.ahead = stored.sole_witness, dict(stored.ahead)
            clock.is_lively = stored.is_lively
            self._skews.resume(stored.recent)
        unheard = _NOT_HEARD if clock.now == NEVER else clock.now
        pairs = [_unpack(times.get(device), unheard) for device in table.ids]
        table.start_times((own for own, _ in pairs), (heard for _, heard in pairs))
        for device, record in departed.items():
            leaver = Leaver(*_unpack(record.times, unheard), record.cause, record.last_seen)
            self.leavers.put(device, leaver)
        for device, each in (*times.items(), *((d, each.times) for d, each in departed.items())):
            if each.skew_estimate:
                self._skews.put(device, table.slots[device], each.skew_estimate, each.skew)
            if each.returned is not None:
                self._returns[device] = each.returned
            if each.rewind:
                self._rewinds[device] = each.rewind
        self._queue_everyone()

    def take_over(self, former: "Timeline | None") -> None:
        """Go on from the timeline that the same devices had under other settings, if any.

        A source has no times, whether it has just become one or has just ceased to be one.
        """
        if former is None:
            self.resume(None, {}, {})
            return
        times = {
            device: former.stored_times(device, slot)
            for device, slot in former._table.slots.items()
            if device not in former._sources and device not in self._sources
        }
        departed = {
            device: record
            for device in former.leavers
            if device not in self._sources and (record := former.departed(device))
        }
        self.resume(former.stored_clock(), times, departed)
        self.intervals = former.intervals

    def was_removed(self, device: str) -> bool:
        """Whether it is remembered as gone, though it never said that it left."""
        return device in self.leavers and self.leavers[device].cause in ("expire", "off route")

    def report(self, device: str, slot: int, time: float, joined: bool) -> None:
        table, clock = self._table, self.clock
        takes_turns = self._skews.hear(device, time)
        if joined:
            self._welcome(device, slot, time)
        elif 0.0 < (interval := time - table.times[slot]) < inf:
            self.intervals.append(interval)
            if not clock.is_lively and takes_turns and interval <= clock.leap:
                clock.is_lively = True
        now = clock.now
        if not self._least_step <= time - now <= self._small_step or device in self._skewed:
            self._hear(device, slot, time)
            now = clock.now
        elif clock.sole_witness or clock.ahead:
            clock.agree(device, time)
            now = clock.now
        else:  # All that agreeing comes to while the clock is in no doubt.
            clock.now = clock.agreed = now = time if time > now else now
        table.times[slot] = time
        table.heard[slot] = now
        if self._rewinds:
            self._rewinds.pop(device, None)
        if joined:
            self._queue(device)

    def leave(self, device: str, slot: int | None, time: float | None, cause: Departure) -> bool:
        """Remember a leaver, which need not be present. Return whether that is anything new."""
        table, clock, before = self._table, self.clock, self.leavers.get(device)
        latest = before.time if before else NEVER
        is_known = before and (before.cause == cause if time is None else time <= latest)
        if before and is_known and before.cause != "expire":
            return False
        if time is not None:
            self._hear(device, slot, time)
            latest = max(latest, time)
        last_seen = None
        if slot is not None:
            self._skews.put(device, slot, None, None)
            if table.times[slot] != NEVER:  # Its last report, delivered again, must be late too.
                latest = max(latest, nextafter(table.times[slot], inf))
            if cause == "expire":
                at = table.positions[slot] if table.positions else table.sites[slot]
                last_seen = table.heard[slot], at
        left = _NOT_HEARD if clock.now == NEVER else clock.now
        self.leavers.put(device, Leaver(latest, left, cause, last_seen))
        self._forget_and_plan()
        return True

    def tick(self, time: float) -> bool:
        """Return whether the clock moved."""
        before = self.clock.now
        if self.clock.tick(time):
            self._follow_clock_back()
        return self.clock.now != before

    def take_expired(self) -> list[str]:
        """The devices that have been silent for too long, in order of id. They must leave."""
        table, clock, expired = self._table, self.clock, set()
        while self._longest_silent() + self._expire_after < clock.now:
            _, device = heappop(self._by_silence)
            slot = table.slots[device]
            own = table.times[slot]
            # A time that was too far ahead when it came may have turned out to be right.
            if (
                own + self._expire_after < clock.now
                or clock.is_far_ahead(own)
                or self._is_fast(device)
            ):
                expired.add(device)
            else:
                self._count_as_heard(device, min(own, clock.now))
                heappush(self._by_silence, (table.heard[slot], device))
        self._forget_and_plan()
        return sorted(expired)

    def stored_times(self, device: str, slot: int) -> Times:
        table = self._table
        own = table.times[slot]
        times = Times(own) if NEVER < own == table.heard[slot] else _pack(own, table.heard[slot])
        if device in self._skewed:
            times.skew_estimate = self._skewed[device]
            times.skew = self._table.skews.get(slot)
        if self._returns or self._rewinds:
            self._add_lateness(device, times)
        return times

    def departed(self, device: str) -> DepartedDevice | None:
        leaver = self.leavers.get(device)
        if leaver is None:
            return None
        times = _pack(leaver.time, leaver.left)
        self._add_lateness(device, times)
        return DepartedDevice(leaver.cause, times, leaver.last_seen)

    def stored_clock(self) -> StoredClock:
        clock = self.clock
        return StoredClock(
            None if clock.now == NEVER else clock.now,
            clock.sole_witness,
            dict(sorted(clock.ahead.items())),
            len(self.leavers),
            None if clock.agreed == clock.now else clock.agreed,
            clock.is_lively,
            self._skews.recent(),
        )

    def _welcome(self, device: str, slot: int, time: float) -> None:
        self._table.times[slot], self._table.heard[slot] = NEVER, self.clock.now
        leaver = self.leavers.pop(device, None)
        if leaver and leaver.cause == "untimed leave":
            self._returns[device] = time
        elif leaver and leaver.last_seen and 0.0 < time - leaver.time < inf:
            self.intervals.append(time - leaver.time)

    def _add_lateness(self, device: str, times: Times) -> None:
        times.returned = self._returns.get(device)
        times.rewind = self._rewinds.get(device)

    def _hear(self, device: str, slot: int | None, time: float) -> None:
        """Let a time move the clock as far as it is believed. The table has the device's last."""
        table, clock, devices = self._table, self.clock, len(self._table.slots)
        own, heard = (NEVER, NEVER) if slot is None else (table.times[slot], table.heard[slot])
        is_behind = time < clock.now - clock.leap
        if clock.now == NEVER:
            clock.set(time, device)
            self._follow_clock_back()
        elif is_behind and clock.hear_behind(device, time, devices):
            self._follow_clock_back()
        elif is_behind or self._is_fast(device):
            if own != NEVER and clock.agreed <= heard:
                self._coast(device, heard + (time - own))
        elif self._is_believed(device, time, was_with_the_clock=NEVER < own <= heard):
            clock.agree(device, time)
        else:
            self._hear_ahead(device, time)

    def _coast(self, device: str, time: float) -> None:
        if self._is_believed(device, time, was_with_the_clock=True):
            self.clock.now = max(self.clock.now, time)
        else:
            self._hear_ahead(device, time)

    def _hear_ahead(self, device: str, time: float) -> None:
        clock, alone = self.clock, self.clock.sole_witness
        if clock.hear_ahead(device, time, len(self._table.slots)):
            if time <= clock.now + self._small_step:
                clock.agree(device, time)
            # The clock rested on one device, whose own may be the slow one.
            if alone is not None and alone in self._table.slots and alone not in self._sources:
                self._count_as_heard(alone, clock.now)

    def _is_believed(self, device: str, time: float, was_with_the_clock: bool) -> bool:
        table, clock = self._table, self.clock
        step, devices = time - clock.now, len(table.slots)
        if not clock.is_believable(time, devices):
            return False
        if step <= self._small_step or self._expire_after == inf:
            return True
        if was_with_the_clock and (step <= clock.leap or not clock.is_lively):
            return True
        if devices >= SMALL_NETWORK:
            return self._longest_silent() + self._expire_after >= time
        # Until devices have shown a rhythm, one that has been silent for long may well be gone.
        long_ago = NEVER if clock.is_lively else clock.now - 0.5 * self._expire_after
        return not any(
            long_ago < table.heard[slot] < time - self._expire_after
            for other, slot in table.slots.items()
            if other != device and other not in self._sources
        )

    def _is_fast(self, device: str) -> bool:
        return self._skewed.get(device, 0.0) > self._small_step

    def _count_as_heard(self, device: str, time: float) -> None:
        self._table.heard[self._table.slots[device]] = time
        self._touched.append(device)

    def _longest_silent(self) -> float:
        """When the device at the top of the heap was heard from, once that entry is true."""
        table, queue = self._table, self._by_silence
        while queue:
            queued, device = queue[0]
            if (slot := table.slots.get(device)) is None:
                heappop(queue)
            elif table.heard[slot] != queued:
                heapreplace(queue, (table.heard[slot], device))
            else:
                return queued
        return inf

    def _queue(self, device: str) -> None:
        if self._expire_after < inf:
            # A device that leaves and joins again has an entry from each time.
            if len(self._by_silence) > 2 * len(self._table.slots) + 64:
                self._queue_everyone()
            else:
                heappush(self._by_silence, (self.clock.now, device))
                self._plan()

    def _queue_everyone(self) -> None:
        table = self._table
        present = table.slots.items() if self._expire_after < inf else ()
        self._by_silence = [
            (table.heard[slot], each) for each, slot in present if each not in self._sources
        ]
        heapify(self._by_silence)
        self._plan()

    def _follow_clock_back(self) -> None:
        """Nobody can have been heard from later than now."""
        table, now = self._table, self.clock.now
        for device, slot in table.slots.items():
            if not NEVER < table.heard[slot] <= now and device not in self._sources:
                self._count_as_heard(device, now)
        for device, leaver in self.leavers.items():
            if leaver.left > now:
                self.leavers.put(device, leaver._replace(left=now))
                self._touched.append(device)
        self._queue_everyone()

    def _forget_and_plan(self) -> None:
        for device in self.leavers.forget_old(self.clock.now):
            self.lateness.forget(device)
            self._touched.append(device)
        self._plan()

    def _plan(self) -> None:
        silent = self._by_silence[0][0] if self._by_silence else inf
        self.next_due = min(silent + self._expire_after, self.leavers.next_due)


def _pack(own: float, heard: float) -> Times:
    return Times(None if own == NEVER else own, None if heard in (own, _NOT_HEARD) else heard)


def _unpack(stored: Times | None, unheard: float) -> tuple[float, float]:
    own, heard = (stored.own, stored.heard) if stored else (None, None)
    if own is None:
        return NEVER, unheard if heard is None else heard
    return own, own if heard is None else heard
