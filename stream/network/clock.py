"""A network's clock, or watermark, which is set by the times of its events and by nothing else.

The clock is the latest time that the network believes. A device's own clock may be wrong, so one
report alone moves it forward by a short *leap* at most. A report that is further ahead still gives
the device's position, but the clock follows it only when there is more evidence:

- several devices in a row are that far ahead, as after a gap in the whole feed; or
- one device has been that far ahead for so long, with no word from the others, that they are gone.

A tick is always believed. The clock goes back in one case only: it rests on the word of a single
device, and another device reports a much earlier time.
"""

import math

SMALL_NETWORK = 16
"""Below this many devices a second opinion may be long in coming, so a longer leap is allowed."""
_SMALL_NETWORK_LEAP = 900.0
_LEAP_WITHOUT_EXPIRY = 60.0
_MOST_WITNESSES = 16


class EventClock:
    __slots__ = (
        "_patience",
        "_small_leap",
        "agreed",
        "ahead",
        "is_lively",
        "leap",
        "now",
        "sole_witness",
    )

    def __init__(self, expire_after: float | None, horizon: float | None) -> None:
        self.now = -math.inf
        """Minus infinity until the first event with a time."""
        self.agreed = -math.inf
        """What the clock showed when a tick, or a device whose own clock is near it, last spoke."""
        self.sole_witness: str | None = None
        """The device that set the clock, until another device or a tick agrees with it."""
        self.ahead: dict[str, tuple[float, float]] = {}
        """The devices that have been far ahead since the last report that agreed with the clock,
        each with the first and the latest of those times."""
        self.is_lively = False
        """Whether devices have taken turns to report, at short intervals, since the last gap."""
        # A leap of half the time to expiry spares every device that reports twice in that time.
        usual = _LEAP_WITHOUT_EXPIRY if expire_after is None else expire_after / 2
        self.leap = max(usual, 2 * (horizon or 0.0))
        self._small_leap = max(self.leap, _SMALL_NETWORK_LEAP)
        self._patience = max(self.leap, expire_after or 0.0)

    def is_believable(self, time: float, devices: int) -> bool:
        """Whether one device's word can be enough for this time, in a network of that size."""
        return time <= self.now + self._longest_leap(devices)

    def is_far_ahead(self, time: float) -> bool:
        """Whether a time is too far ahead to be believed in a network of any size."""
        return not self.is_believable(time, 0)

    def agree(self, device: str, time: float) -> None:
        """Believe a device's time."""
        if time > self.now:
            self.now = time
        self.agreed = self.now
        if self.sole_witness != device:
            self.sole_witness = None
        if self.ahead:
            self.ahead.clear()

    def hear_behind(self, device: str, time: float, devices: int) -> bool:
        """Take a time that is more than a leap behind. Return whether the clock went back."""
        if time >= self.now - self._longest_leap(devices):
            agreed = self.agreed
            self.agree(device, time)
            self.agreed = agreed
        elif self.sole_witness not in (None, device):
            self.set(time, device)
            return True
        return False

    def hear_ahead(self, device: str, time: float, devices: int) -> bool:
        """Take a time that needs more evidence. Return whether other devices have now given it."""
        first, _ = self.ahead.get(device, (time, time))
        self.ahead[device] = first, time
        if len(self.ahead) >= min(max(2, devices // 2), _MOST_WITNESSES):
            self.set(min(latest for _, latest in self.ahead.values()), None)
            return True
        if time - first > self._patience:
            self.set(time, device)
        return False

    def tick(self, time: float) -> bool:
        """Return whether the clock was set anew or went back."""
        anew = self.now == -math.inf or (
            self.sole_witness is not None and time < self.now - self._longest_leap(0)
        )
        if anew or time > self.now:
            self.now = self.agreed = time
            self.sole_witness = None
            self.ahead.clear()
        return anew

    def set(self, time: float, sole_witness: str | None) -> None:
        self.now = self.agreed = time
        self.sole_witness, self.is_lively = sole_witness, False
        self.ahead.clear()

    def _longest_leap(self, devices: int) -> float:
        return self.leap if devices >= SMALL_NETWORK else self._small_leap
