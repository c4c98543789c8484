"""The networks of the demo: vehicles that move, and sensors that stand still."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import cos, pi, radians, sin
from random import Random
from typing import NamedTuple, Protocol

from stream.local import building
from stream.local.roads import (
    Announcement,
    Coordinates,
    Lane,
    MixedTraffic,
    RoadTraffic,
    both_ways,
    lane_through,
    ring_road,
)
from stream.local.sensors import SleepySensors

_LANE_METRES = 3.0
"""From the middle of a street to the middle of a lane."""


class Simulation(Protocol):
    def advance(self, until: float) -> list[Announcement]:
        """What the devices say from the last call up to ``until``, in order of time."""


class Scene(NamedTuple):
    """One network and the devices in it."""

    network: str
    settings: Mapping[str, object]
    """The fields of its ``configure``."""
    start: Callable[[int], Simulation]
    """From a seed."""
    axes: tuple[str, ...] = ("x", "y")
    """The fields of an event that hold a position. A line or a ring uses only the first."""


def _street(
    x: float, y: float, degrees: float, length: float, bend: float, pause: float
) -> list[Lane]:
    """Two lanes with their middle at ``x``, ``y``, and ends that curve ``bend`` metres aside."""
    east, north = cos(radians(degrees)), sin(radians(degrees))

    def point(direction: int, share: float) -> Coordinates:
        along, aside = direction * share * length / 2, bend * share**2 - direction * _LANE_METRES
        return x + along * east - aside * north, y + along * north + aside * east

    ways = ([point(direction, step / 20) for step in range(-20, 21)] for direction in (1, -1))
    return [lane_through(points, speed=9, pause=pause, platoon=(1, 3)) for points in ways]


def _scattered(bases: Sequence[Coordinates], metres: float) -> list[Coordinates]:
    random = Random(0)
    return [tuple(value + random.uniform(-metres, metres) for value in at) for at in bases]


def _in_degrees(point: Coordinates) -> Coordinates:
    """Latitude and longitude, from metres east and north of a spot in the Alps."""
    east, north = point
    return 46.5 + north / 111_200, 8.0 + east / (111_200 * cos(radians(46.5)))


def _lane_in_degrees(lane: Lane) -> Lane:
    return replace(lane, locate=lambda driven: _in_degrees(lane.locate(driven)))


def _lat_and_lon(point: Coordinates) -> dict[str, float]:
    lat, lon = _in_degrees(point)
    return {"lat": round(lat, 7), "lon": round(lon, 7)}


_ROADSIDE_UNIT = {"device": "rsu", "x": 0.0}
_GATEWAY = {"device": "gateway", "x": 0.0}
_TIMES = {"horizon": 1.2, "expire_after": 10}
"""Vehicles report once a second, and the horizon leaves a fifth of a second for a command."""
_KINETIC = {"algorithm": "kinetic", **_TIMES}

MOTORWAY = both_ways([(-1200.0,), (1200.0,)], speed=30, pause=6, platoon=(4, 12))
PIPELINE = _scattered([(float(x),) for x in (*range(-450, 0, 15), 150, *range(300, 600, 20))], 6)
"""One sensor bridges a long gap. While it sleeps, the gateway's range covers most of the others."""
_ORCHARD = _scattered(
    [(22.0 * x + 11, 22.0 * y + 11) for x in range(-6, 6) for y in range(-5, 5)], 8
)
_TOWN = [
    *_street(0, -20, degrees=8, length=900, bend=40, pause=7),
    *_street(30, 0, degrees=97, length=700, bend=-30, pause=9),
    *_street(-20, 220, degrees=-4, length=800, bend=-70, pause=12),
    *_street(-250, 10, degrees=80, length=650, bend=-50, pause=12),
    *_street(240, -130, degrees=42, length=650, bend=60, pause=14),
]
_HAIRPINS = [
    (330 * sin(turn) + 28 * turn, 52 * turn - 20 * sin(2 * turn))
    for turn in (step * pi / 24 for step in range(-54, 55))
]
_RADIO = {
    "levels_dbm": [*range(-10, 21, 3)],
    "sensitivity_dbm": -92,
    "loss_at_1m_db": 47.9,
    "fade_margin_db": 10,
}
"""That of ``examples/radios/802.11p.json``. Its top level reaches about 500 m."""

SCENES = (
    Scene(
        "building",
        {
            "space": "plane",
            "algorithm": "mesh",
            "source": [
                {"device": name, "x": x, "y": y} for name, (x, y) in building.GATEWAYS.items()
            ],
            "radio": building.RADIO,
            "alpha": building.ALPHA,
        },
        building.Building,
    ),
    Scene(
        "highway",
        {
            "algorithm": "mesh",
            "source": [{"device": f"rsu-{n}", "x": 1200.0 * (n - 2)} for n in (1, 2, 3)],
            "radio": _RADIO | {"fade_margin_db": 0},  # mesh allows for fading by itself.
            "alpha": 2.5,
            **_TIMES,
        },
        partial(MixedTraffic, both_ways([(-1800.0,), (1800.0,)], 30, pause=3, platoon=(4, 12))),
    ),
    Scene("motorway", {"source": _ROADSIDE_UNIT, **_KINETIC}, partial(RoadTraffic, MOTORWAY)),
    # The same vehicles, to show what moves cost an algorithm for devices that stand still.
    Scene("motorway-sas", {"source": _ROADSIDE_UNIT}, partial(RoadTraffic, MOTORWAY)),
    Scene(
        "ring-road",
        {"space": "ring", "circumference": 3000, "source": _ROADSIDE_UNIT, **_KINETIC},
        partial(RoadTraffic, ring_road(3000, junctions=4, speed=24, pause=20, platoon=(3, 10))),
    ),
    Scene(
        "town-centre",
        {"space": "plane", "source": _ROADSIDE_UNIT | {"y": 0.0}, **_KINETIC},
        partial(RoadTraffic, _TOWN),
    ),
    Scene(
        "mountain-pass",
        {
            "route": [*map(_lat_and_lon, _HAIRPINS)],
            "source": {"device": "rsu", **_lat_and_lon((0.0, 0.0))},
            "radio": _RADIO,
            **_KINETIC,
        },
        partial(RoadTraffic, [*map(_lane_in_degrees, both_ways(_HAIRPINS, 14, 40, (2, 7)))]),
        axes=("lat", "lon"),
    ),
    Scene(
        "pipeline",
        {"source": _GATEWAY, "algorithm": "sas", "max_changes": 8},
        partial(SleepySensors, PIPELINE, rate=1.5),
    ),
    Scene(
        "orchard",
        {"space": "plane", "source": _GATEWAY | {"y": 0.0}, "algorithm": "budget"},
        partial(SleepySensors, _ORCHARD, rate=2),
    ),
)
