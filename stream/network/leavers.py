"""The devices that a timed network remembers after they have left."""

import math
from heapq import heappop, heappush
from typing import NamedTuple

from stream.network.stored import Departure
from stream.network.values import Position


class Leaver(NamedTuple):
    time: float
    """By its own clock. An earlier report is late."""
    left: float
    """By the network's clock."""
    cause: Departure
    last_seen: tuple[float, Position] | None = None
    """For one that expired: when it was last heard from, by the network's clock, and where."""


class Leavers(dict[str, Leaver]):
    """By id. Only :meth:`put` may add one or change one."""

    def __init__(self, seconds: float, most: int) -> None:
        """Each is remembered for so long. Beyond the most, those that left first go early."""
        self._seconds, self._most = seconds, most
        self._by_leaving: list[tuple[float, str]] = []
        """A heap. An entry is out of date if its device has come back, or has left again."""

    @property
    def next_due(self) -> float:
        """Nobody is forgotten until the clock has passed this."""
        return self._by_leaving[0][0] + self._seconds if self._by_leaving else math.inf

    def put(self, device: str, leaver: Leaver) -> None:
        self[device] = leaver
        heappush(self._by_leaving, (leaver.left, device))
        if len(self._by_leaving) > 2 * len(self) + 64:
            self._by_leaving = sorted((each.left, device) for device, each in self.items())

    def forget_old(self, now: float) -> list[str]:
        forgotten = []
        while self.next_due < now or len(self) > self._most:
            left, device = heappop(self._by_leaving)
            if device in self and self[device].left == left:
                del self[device]
                forgotten.append(device)
        return forgotten
