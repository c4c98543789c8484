"""Simulated sensors that stand still, and go to sleep and wake up at random."""

from collections.abc import Sequence
from random import Random

from stream.local.roads import Announcement, Coordinates

_SLEEPING_SHARE = 0.25


class SleepySensors:
    """A sensor joins when it wakes, and leaves when it sleeps; ``rate`` of them do so a second."""

    def __init__(self, positions: Sequence[Coordinates], seed: object, rate: float) -> None:
        self._random, self._rate = Random(str(seed)), rate
        self._positions = {f"sensor-{number}": at for number, at in enumerate(positions, 1)}
        self._usually_asleep = round(_SLEEPING_SHARE * len(positions))
        self._asleep, self._awake = [*self._positions], list[str]()
        self._next_change = 0.0

    def advance(self, until: float) -> list[Announcement]:
        """What the sensors say from the last call up to ``until``. Most join at time 0."""
        said = []
        if self._next_change == 0.0:
            said = [self._wake() for _ in range(len(self._asleep) - self._usually_asleep)]
            self._next_change = self._random.expovariate(self._rate)
        while self._next_change <= until:
            # The more of them sleep, the likelier it is that one wakes.
            wakes = self._random.uniform(0, 2 * self._usually_asleep) <= len(self._asleep)
            said.append(self._wake() if wakes else self._sleep())
            self._next_change += self._random.expovariate(self._rate)
        return said

    def _wake(self) -> Announcement:
        device = self._move_one(self._asleep, self._awake)
        return Announcement(self._next_change, "join", device, self._positions[device])

    def _sleep(self) -> Announcement:
        device = self._move_one(self._awake, self._asleep)
        return Announcement(self._next_change, "leave", device, ())

    def _move_one(self, origin: list[str], target: list[str]) -> str:
        target.append(origin.pop(self._random.randrange(len(origin))))
        return target[-1]
