"""Seeded road traffic for the demo.

Vehicles enter a route in platoons, report their position once a second, and leave at its end or
at an exit on the way. Between platoons the road is empty. Those long gaps, drifting past the
source, are what makes the optimum jump between chains of short hops and one long broadcast.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import cos, radians, sin
from random import Random
from typing import TypeAlias

import msgspec

TICKS_PER_SECOND = 10
_EXIT_SHARE = 0.2
"""The share of vehicles that turn off before the end of their route."""

Fields: TypeAlias = Mapping[str, object]


@dataclass(frozen=True, slots=True)
class Route:
    """One direction of one road."""

    length: float
    """Metres."""
    locate: Callable[[float], Fields]
    """An event's coordinates, from the distance driven."""
    speed: float
    """Metres a second."""
    pause: float
    """The mean seconds of empty road between platoons."""
    platoon: tuple[int, int]
    """The fewest and the most vehicles in one."""


@dataclass(frozen=True, slots=True)
class Scene:
    """One network and the roads in it."""

    network: str
    settings: Fields
    """The fields of its ``configure``."""
    routes: Sequence[Route]


def _two_way_road(
    west: float, east: float, speed: float, pause: float, platoon: tuple[int, int]
) -> tuple[Route, Route]:
    return (
        Route(east - west, lambda driven: {"x": round(west + driven, 2)}, speed, pause, platoon),
        Route(east - west, lambda driven: {"x": round(east - driven, 2)}, speed, pause, platoon),
    )


def _ring_road(
    circumference: float, junctions: int, speed: float, pause: float, platoon: tuple[int, int]
) -> list[Route]:
    """From each junction, two thirds of the way round, clockwise and anticlockwise in turn."""

    def route(junction: int) -> Route:
        entry, turn = (junction + 0.5) * circumference / junctions, (-1) ** junction
        return Route(
            circumference * 2 / 3,
            lambda driven: {"x": round((entry + turn * driven) % circumference, 2)},
            speed,
            pause,
            platoon,
        )

    return [route(junction) for junction in range(junctions)]


def _street(
    x: float, y: float, degrees: float, length: float, bend: float, pause: float
) -> tuple[Route, Route]:
    """Two lanes with their middle at ``x``, ``y``, and ends that curve ``bend`` metres aside."""
    east, north = cos(radians(degrees)), sin(radians(degrees))

    def lane(direction: int) -> Route:
        def locate(driven: float) -> Fields:
            along = direction * (driven - length / 2)
            aside = bend * (2 * along / length) ** 2 - direction * _LANE_METRES
            return {
                "x": round(x + along * east - aside * north, 2),
                "y": round(y + along * north + aside * east, 2),
            }

        return Route(length, locate, 9, pause, (2, 7))

    return lane(1), lane(-1)


_LANE_METRES = 3.0
_ROADSIDE_UNIT = {"device": "rsu", "x": 0.0}

SCENES = (
    Scene(
        "motorway",
        {"source": _ROADSIDE_UNIT, "algorithm": "sas", "epsilon": 0.1},
        _two_way_road(-2500, 2500, speed=31, pause=14, platoon=(6, 22)),
    ),
    Scene(
        "coast-road",
        {"source": _ROADSIDE_UNIT, "algorithm": "sas", "max_changes": 8},
        _two_way_road(-900, 1100, speed=22, pause=35, platoon=(4, 14)),
    ),
    Scene(
        "high-street",
        {"source": _ROADSIDE_UNIT, "algorithm": "sas", "alpha": 3, "max_changes": 12},
        _two_way_road(-350, 450, speed=11, pause=30, platoon=(4, 12)),
    ),
    Scene(
        "mountain-pass",
        {"source": _ROADSIDE_UNIT, "algorithm": "optimal"},
        _two_way_road(-800, 800, speed=16, pause=45, platoon=(6, 18)),
    ),
    Scene(
        "ring-road",
        {"space": "ring", "circumference": 4000, "source": _ROADSIDE_UNIT},
        _ring_road(4000, junctions=4, speed=24, pause=30, platoon=(3, 10)),
    ),
    Scene(
        "town-centre",
        {"space": "plane", "source": _ROADSIDE_UNIT | {"y": 0.0}},
        (
            *_street(0, -20, degrees=8, length=900, bend=40, pause=14),
            *_street(30, 0, degrees=97, length=700, bend=-30, pause=20),
            *_street(-20, 220, degrees=-4, length=800, bend=-70, pause=30),
            *_street(-250, 10, degrees=80, length=650, bend=-50, pause=30),
            *_street(240, -130, degrees=42, length=650, bend=60, pause=35),
        ),
    ),
)


def traffic(seed: int, scenes: Sequence[Scene] = SCENES) -> Iterator[list[tuple[bytes, bytes]]]:
    """Keys and values of the events of each tick, for ever. The roads are busy from the start."""
    flows = [
        (scene.network, _drive(route, f"car-{number}", Random(f"{seed}/{scene.network}/{number}")))
        for scene in scenes
        for number, route in enumerate(scene.routes, 1)
    ]
    # The drop clears an earlier run's vehicles. Without the first configure it might be refused.
    records = [
        _record(kind, scene.network, {} if kind == "drop" else scene.settings)
        for scene in scenes
        for kind in ("configure", "drop", "configure")
    ]
    while True:
        for network, flow in flows:
            records += (_record(kind, network, fields) for kind, fields in next(flow))
        yield records
        records = []


def _record(kind: str, network: str, fields: Fields) -> tuple[bytes, bytes]:
    return network.encode(), msgspec.json.encode({"type": kind, "network": network, **fields})


@dataclass(slots=True)
class _Vehicle:
    device: str
    enters: float
    """Seconds from the start; negative for one that was on the road by then."""
    speed: float
    exit: float
    phase: float
    next_report: int = 0
    """A tick; 0 until it has joined."""

    def driven(self, now: float) -> float:
        # Drivers drift a few metres about their place in the platoon.
        elapsed = now - self.enters
        return self.speed * elapsed + 4 * (sin(elapsed / 5 + self.phase) - sin(self.phase))


def _arrivals(route: Route, name: str, random: Random) -> Iterator[_Vehicle]:
    numbers = count(1)
    enters = -2 * route.length / route.speed
    while True:
        enters += random.expovariate(1 / route.pause)
        speed = route.speed * random.uniform(0.88, 1.12)
        for _ in range(random.randint(*route.platoon)):
            enters += random.uniform(0.9, 2.0)
            share = random.uniform(0.3, 0.9) if random.random() < _EXIT_SHARE else 1.0
            device = f"{name}-{next(numbers)}"
            yield _Vehicle(device, enters, speed, share * route.length, random.uniform(0, 6.28))


def _drive(route: Route, name: str, random: Random) -> Iterator[list[tuple[str, Fields]]]:
    """The types and fields of one route's events, tick by tick."""
    arrivals = _arrivals(route, name, random)
    waiting = next(arrivals)
    vehicles: list[_Vehicle] = []
    for tick in count():
        now = tick / TICKS_PER_SECOND
        while waiting.enters <= now:
            vehicles.append(waiting)
            waiting = next(arrivals)

        events: list[tuple[str, Fields]] = []
        staying = []
        for vehicle in vehicles:
            joined = vehicle.next_report > 0
            if vehicle.next_report <= tick:
                driven = vehicle.driven(now)
                if driven > vehicle.exit:
                    if joined:
                        events.append(("leave", {"device": vehicle.device}))
                    continue
                fields = {"device": vehicle.device, **route.locate(driven)}
                events.append(("move" if joined else "join", fields))
                # A random first wait spreads the reports of those that join together.
                wait = TICKS_PER_SECOND if joined else random.randint(1, TICKS_PER_SECOND)
                vehicle.next_report = tick + wait
            staying.append(vehicle)
        vehicles = staying
        yield events
