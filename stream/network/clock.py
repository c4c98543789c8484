"""A network's clock, which is set by the times of its events and by nothing else.

The clock is the latest time that the network believes. A device's own clock may be wrong, so one
report alone moves it forward by a short *leap* at most. A report that is further ahead still gives
the device's position, but the clock follows it only when there is more evidence:

- several devices in a row are that far ahead, as after a gap in the whole feed; or
- one device has been that far ahead for so long, with no word from the others, that they are gone.

A tick is always believed. The clock goes back in one case only: it rests on the word of a single
device, and another device reports a much earlier time.
"""

import math

_SMALL_NETWORK = 16
"""Below this many devices a second opinion may be long in coming, so a longer leap is allowed."""
_SMALL_NETWORK_LEAP = 900.0
_LEAP_WITHOUT_EXPIRY = 60.0
_MOST_WITNESSES = 16


class EventClock:
    __slots__ = ("_leap", "_patience", "_small_leap", "ahead", "now", "sole_witness")

    def __init__(self, expire_after: float | None, horizon: float | None) -> None:
        self.now = -math.inf
        """Minus infinity until the first event with a time."""
        self.sole_witness: str | None = None
        """The device that set the clock, until another device or a tick agrees with it."""
        self.ahead: dict[str, tuple[float, float]] = {}
        """The devices that have been far ahead since the last report that agreed with the clock,
        each with the first and the latest of those times."""
        # A leap of half the time to expiry spares every device that reports twice in that time.
        usual = _LEAP_WITHOUT_EXPIRY if expire_after is None else expire_after / 2
        self._leap = max(usual, 2 * (horizon or 0.0))
        self._small_leap = max(self._leap, _SMALL_NETWORK_LEAP)
        self._patience = max(self._leap, expire_after or 0.0)

    def is_believable(self, time: float, devices: int) -> bool:
        """Whether one device's word is enough for this time, in a network of that size."""
        return time <= self.now + self._longest_leap(devices)

    def is_far_ahead(self, time: float) -> bool:
        """Whether a time is too far ahead to be believed in a network of any size."""
        return not self.is_believable(time, 0)

    def hear(self, device: str, time: float, devices: int) -> bool:
        """Take a device's word for the time. Return whether the clock was set anew or went back."""
        now, leap = self.now, self._leap if devices >= _SMALL_NETWORK else self._small_leap
        if now - leap <= time <= now + leap:
            if time > now:
                self.now = time
            if self.sole_witness != device:
                self.sole_witness = None
            if self.ahead:
                self.ahead.clear()
            return False
        if now == -math.inf or (time < now and self.sole_witness not in (None, device)):
            self._set(time, device)
            return True
        if time > now:
            self._hear_far_ahead(device, time, devices)
        return False

    def tick(self, time: float) -> bool:
        """Return the same as :meth:`hear`."""
        anew = self.now == -math.inf or (
            self.sole_witness is not None and time < self.now - self._longest_leap(0)
        )
        if anew or time > self.now:
            self._set(time, None)
        return anew

    def _hear_far_ahead(self, device: str, time: float, devices: int) -> None:
        first, _ = self.ahead.get(device, (time, time))
        self.ahead[device] = first, time
        if len(self.ahead) >= min(max(2, devices // 2), _MOST_WITNESSES):
            self._set(min(latest for _, latest in self.ahead.values()), None)
            if self.is_believable(time, devices):
                self.now = time
        elif time - first > self._patience:
            self._set(time, device)

    def _set(self, time: float, sole_witness: str | None) -> None:
        self.now, self.sole_witness = time, sole_witness
        self.ahead.clear()

    def _longest_leap(self, devices: int) -> float:
        return self._leap if devices >= _SMALL_NETWORK else self._small_leap
