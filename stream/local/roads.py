"""Simulated vehicles on roads: where they really are, and what they report.

Vehicles enter a lane in platoons, and leave at its end or at an exit on the way. Between platoons
the lane is empty. A vehicle's position is a formula of time, so it is known between reports too.
"""

import heapq
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, count, pairwise
from math import dist, sin, tau
from random import Random
from typing import Literal, NamedTuple, TypeAlias

_EXIT_SHARE = 0.2
"""The share of vehicles that turn off before the end of their lane."""
_DRIFT_SECONDS = 0.15
"""How far a driver drifts ahead of or behind their place in the platoon, in seconds of travel."""

_EQUIPMENT: tuple[tuple[Mapping[str, object], float], ...] = (
    ({}, 0.5),
    ({"role": "listener"}, 0.3),
    ({"max_dbm": 11}, 0.2),
)
"""The kinds of radio in mixed traffic, with their shares."""

Coordinates: TypeAlias = tuple[float, ...]


class Announcement(NamedTuple):
    """A simulated device says that it has come, where it is, whom it hears, or that it goes."""

    time: float
    """Seconds from the start."""
    kind: Literal["join", "move", "leave", "links"]
    device: str
    position: Coordinates
    fields: Mapping[str, object] | None = None
    """What else its event holds."""


@dataclass(frozen=True, slots=True)
class Lane:
    """One direction of one road."""

    length: float
    """Metres."""
    locate: Callable[[float], Coordinates]
    """The position after driving so far. It must also work a little beyond either end."""
    speed: float
    """Metres a second. Each platoon drives up to 12% faster or slower."""
    pause: float
    """The mean seconds of empty road between platoons."""
    platoon: tuple[int, int]
    """The fewest and the most vehicles in one."""


def lane_through(
    points: Sequence[Coordinates], speed: float, pause: float, platoon: tuple[int, int]
) -> Lane:
    """A lane that runs straight from each point to the next."""
    starts = [0.0, *accumulate(dist(a, b) for a, b in pairwise(points))]

    def locate(driven: float) -> Coordinates:
        leg = bisect_right(starts, driven, 1, len(points) - 1) - 1
        share = (driven - starts[leg]) / (starts[leg + 1] - starts[leg])
        return tuple(a + (b - a) * share for a, b in zip(*points[leg : leg + 2], strict=True))

    return Lane(starts[-1], locate, speed, pause, platoon)


def both_ways(
    points: Sequence[Coordinates], speed: float, pause: float, platoon: tuple[int, int]
) -> list[Lane]:
    return [lane_through(way, speed, pause, platoon) for way in (points, points[::-1])]


def ring_road(
    circumference: float, junctions: int, speed: float, pause: float, platoon: tuple[int, int]
) -> list[Lane]:
    """From each junction, two thirds of the way round, clockwise and anticlockwise in turn."""

    def lane(junction: int) -> Lane:
        entry, turn = (junction + 0.5) * circumference / junctions, (-1) ** junction

        def locate(driven: float) -> Coordinates:
            return ((entry + turn * driven) % circumference,)

        return Lane(circumference * 2 / 3, locate, speed, pause, platoon)

    return [lane(junction) for junction in range(junctions)]


@dataclass(slots=True)
class _Vehicle:
    device: str
    lane: Lane
    enters: float
    """Seconds from the start; negative for one that was on the road by then."""
    speed: float
    exit: float
    """How far it drives."""
    phase: float
    """From 0 to 1: when it drifts, and when it first reports if it was there at the start."""

    def driven(self, now: float) -> float:
        elapsed = now - self.enters
        drift = sin(elapsed / 5 + tau * self.phase) - sin(tau * self.phase)
        return self.speed * (elapsed + _DRIFT_SECONDS * drift)


class RoadTraffic:
    """Each vehicle reports every ``interval`` seconds, at its own phase.

    The lanes are busy from the start. The same seed gives the same vehicles at any interval.
    """

    def __init__(self, lanes: Sequence[Lane], seed: object, interval: float = 1.0) -> None:
        self._interval = interval
        self._arrivals = [
            _arrivals(lane, f"car-{number}", Random(f"{seed}/{number}"))
            for number, lane in enumerate(lanes, 1)
        ]
        self._waiting = [next(arrivals) for arrivals in self._arrivals]
        self._present: dict[str, _Vehicle] = {}
        self._next_reports: list[tuple[float, str, _Vehicle]] = []

    def advance(self, until: float) -> list[Announcement]:
        """What the vehicles say from the last call up to ``until``, in order of time."""
        for number, arrivals in enumerate(self._arrivals):
            while (vehicle := self._waiting[number]).enters <= until:
                phase = vehicle.phase * self._interval
                first = vehicle.enters if vehicle.enters > 0 else phase
                heapq.heappush(self._next_reports, (round(first, 2), vehicle.device, vehicle))
                self._waiting[number] = next(arrivals)

        said = []
        while self._next_reports and self._next_reports[0][0] <= until:
            now, device, vehicle = heapq.heappop(self._next_reports)
            driven = vehicle.driven(now)
            if driven <= vehicle.exit:
                kind: Literal["join", "move"] = "move" if device in self._present else "join"
                said.append(Announcement(now, kind, device, vehicle.lane.locate(driven)))
                self._present[device] = vehicle
                following = round(now + self._interval, 6)
                heapq.heappush(self._next_reports, (following, device, vehicle))
            elif self._present.pop(device, None):
                said.append(Announcement(now, "leave", device, ()))
        return said

    def positions(self, now: float) -> dict[str, Coordinates]:
        """Where each vehicle really is that has joined and not yet left."""
        return {name: each.lane.locate(each.driven(now)) for name, each in self._present.items()}


class MixedTraffic(RoadTraffic):
    """Vehicles whose radios differ. Each says what it can do when it joins."""

    def advance(self, until: float) -> list[Announcement]:
        return [
            said._replace(fields=_equipment(said.device)) if said.kind == "join" else said
            for said in super().advance(until)
        ]


def _equipment(device: str) -> Mapping[str, object]:
    kinds = [kind for kind, _ in _EQUIPMENT]
    return Random(device).choices(kinds, [share for _, share in _EQUIPMENT])[0]


def _arrivals(lane: Lane, name: str, random: Random) -> Iterator[_Vehicle]:
    numbers = count(1)
    enters = -1.25 * lane.length / lane.speed
    while True:
        enters += random.expovariate(1 / lane.pause)
        speed = lane.speed * random.uniform(0.88, 1.12)
        for _ in range(random.randint(*lane.platoon)):
            enters += random.uniform(0.9, 2.0)
            share = random.uniform(0.3, 0.9) if random.random() < _EXIT_SHARE else 1.0
            device = f"{name}-{next(numbers)}"
            yield _Vehicle(device, lane, enters, speed, share * lane.length, random.random())
