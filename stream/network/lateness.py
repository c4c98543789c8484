"""Which events are late, or out of order. A device's times are compared only with its own.

Two kinds of report are earlier than their device's latest time and yet not late:

- *A return that is delivered again.* A leave without a time, such as an MQTT last will, cannot be
  told from a repeat of itself. But if the report that followed it before comes once more, both are
  repeats, and the device is back.
- *A clock that was set back,* as at a GPS week rollover or a restart. Its reports go on in order.
  Reports that are sent again do too, but in a burst, in which the network's clock does not keep up.
"""

from stream.network.clock import EventClock
from stream.network.devices import DeviceTable
from stream.network.leavers import Leavers
from stream.network.stored import Rewind

_REPORTS_TO_FOLLOW = 3
_LEAST_STEP_BACK = 2.0
"""Seconds. A clock that is set back by less catches up about as soon as it would be followed."""
_NEVER_A_REPEAT = 30 * 86_400.0
"""A step back of this many seconds needs no evidence from the network's clock."""


class Lateness:
    def __init__(self, table: DeviceTable, leavers: Leavers, clock: EventClock) -> None:
        self.returns: dict[str, float] = {}
        """The time of the report with which a device last came back after a leave without one."""
        self.rewinds: dict[str, Rewind] = {}
        self._table, self._leavers, self._clock = table, leavers, clock

    def is_late(self, device: str, slot: int | None, time: float) -> bool:
        """Whether the device has already sent something newer."""
        latest, heard = self._latest(device, slot) or (time, time)
        if time >= latest:
            return False
        # Its latest time may have come from a wrong clock that has now been put right.
        clock, devices = self._clock, len(self._table.slots)
        was_wrong = not clock.is_believable(latest, devices) and (
            clock.now > heard or clock.is_far_ahead(latest)
        )
        return not (was_wrong and time >= heard - clock.leap and clock.is_believable(time, devices))

    def refuses_report(self, device: str, slot: int | None, time: float) -> bool:
        """Whether a report must be ignored as late. If so, it counts towards a clock set back."""
        if not self.is_late(device, slot, time):
            return False
        if slot is None and time == self.returns.get(device):
            return self._leavers[device].cause != "untimed leave"
        latest, _ = self._latest(device, slot) or (time, time)
        if latest - time < _LEAST_STEP_BACK:
            return True
        now, run = self._clock.now, self.rewinds.get(device)
        if run and time == run.latest:
            return True
        run = run if run and time > run.latest else Rewind(time, now, time, 0)
        if run.reports + 1 >= _REPORTS_TO_FOLLOW:
            own, others = time - run.first, now - run.first_heard
            if 0.5 * own <= others <= 2.0 * own or latest - time > _NEVER_A_REPEAT:
                return False
            run = Rewind(time, now, time, 0)
        self.rewinds[device] = run._replace(latest=time, reports=run.reports + 1)
        self._table.touched.append(device)
        return True

    def forget(self, device: str) -> None:
        self.returns.pop(device, None)
        self.rewinds.pop(device, None)

    def _latest(self, device: str, slot: int | None) -> tuple[float, float] | None:
        """By its own clock and by the network's. None for a device that is not known."""
        if slot is not None:
            return self._table.times[slot], self._table.heard[slot]
        leaver = self._leavers.get(device)
        return (leaver.time, leaver.left) if leaver else None
