"""Steady churn with the cost sampled against a yardstick, and the layouts that it runs on."""

import csv
import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import numpy as np

from stream import Network
from stream.algorithms.plane.bip import bip_ranges
from stream.network.values import LatLon

Draw = Callable[[random.Random], Any]


class Run(NamedTuple):
    ratios: list[float]
    """Cost over BIP's in the plane, over the optimum on a ring."""
    commands: float
    """Per event."""

    def __str__(self) -> str:
        return f"{mean(self.ratios):.2f}"


class Churn:
    """A random device leaves and another joins. Positions come from ``draw``, or from a pool."""

    def __init__(self, positions: Draw | list[Any], size: int, seed: int = 0) -> None:
        self._random, self._draw = random.Random(seed), positions
        if isinstance(positions, list):
            pool = self._random.sample(positions, len(positions))
            self.present, self._absent = dict(enumerate(pool[:size])), pool[size:]
        else:
            self.present = {device: positions(self._random) for device in range(size)}

    def steps(self, events: int) -> Iterator[tuple[int, Any]]:
        """A device and where it joins; None where it leaves."""
        for _ in range(events // 2):
            device = self._random.randrange(len(self.present))
            if isinstance(self._draw, list):
                place = self._random.randrange(len(self._absent))
                position, self._absent[place] = self._absent[place], self.present[device]
            else:
                position = self._draw(self._random)
            yield device, None
            self.present[device] = position
            yield device, position


def apply(network: Network, device: int, position: Any) -> int:
    changes = network.leave(device) if position is None else network.join(device, position)
    assert len(changes) <= (network.max_changes or math.inf)
    return len(changes)


def bip_of(network: Network) -> dict[str, float]:
    sites = network.sites()
    ranges = bip_ranges(np.array([*sites.values()]), [*sites].index("s"), network.settings.alpha)
    return dict(zip(sites, ranges.tolist(), strict=True))


def yardstick(network: Network) -> float:
    alpha = network.settings.alpha
    return network.optimal_cost or math.fsum(length**alpha for length in bip_of(network).values())


def run(
    churn: Churn,
    events: int,
    source: Any = (0.0, 0.0),
    grown: bool = False,
    samples: int = 50,
    **settings: Any,
) -> Run:
    """Half as many ``events`` warm it up. It starts loaded, or is ``grown`` one join at a time."""
    where = {"space": "plane"} if isinstance(source, tuple) else {"space": "ring"}
    network = Network(
        source=("s", source),
        circumference=1.0 if where["space"] == "ring" else None,
        devices=None if grown else churn.present,
        **({"algorithm": "budget"} | where | settings),
    )
    for step in (*(churn.present.items() if grown else ()), *churn.steps(events // 2)):
        apply(network, *step)
    ratios, commands = [], 0
    for _ in range(samples):
        commands += sum(apply(network, *step) for step in churn.steps(events // samples))
        ratios.append(network.cost / yardstick(network))
    return Run(ratios, commands / events)


def square(draw: random.Random) -> tuple[float, float]:
    return draw.uniform(-1, 1), draw.uniform(-1, 1)


def _polar(radius: float, angle: float) -> tuple[float, float]:
    return radius * math.cos(angle), radius * math.sin(angle)


def _loop(draw: random.Random) -> tuple[float, float]:
    x, y = _polar(1.0, draw.uniform(0, math.tau))
    return x + 1.0, y


def _streets(draw: random.Random) -> tuple[float, float]:
    along, street = draw.uniform(-1, 1), float(draw.randint(-1, 1))
    return (along, street) if draw.random() < 0.5 else (street, along)


def _clusters(draw: random.Random) -> tuple[float, float]:
    x, y = square(random.Random(draw.randrange(10)))
    return draw.gauss(x, 0.02), draw.gauss(y, 0.02)


PLANES: dict[str, Draw] = {
    "one road": lambda draw: (draw.uniform(-1, 1), 0.0),
    "two lanes": lambda draw: (draw.uniform(-1, 1), draw.choice((0.0, 0.02))),
    "a loop": _loop,
    "six crossing streets": _streets,
    "a spiral": lambda draw: _polar(along := draw.random(), 20 * along),
    "ten clusters": _clusters,
    "log-uniform radius": lambda draw: _polar(10 ** draw.uniform(-3, 0), draw.uniform(0, math.tau)),
    "rare far visitors": lambda draw: (
        _polar(5.0, draw.uniform(0, math.tau)) if draw.random() < 0.002 else square(draw)
    ),
}
RINGS: dict[str, Draw] = {
    "five clusters": lambda draw: draw.randrange(5) / 5 + draw.gauss(0.03, 0.005),
    "dense half, few beyond": lambda draw: draw.uniform(0, 1 if draw.random() < 0.06 else 0.45),
    "log-uniform": lambda draw: draw.choice((-1, 1)) * 10 ** draw.uniform(-4, -0.31),
}


def real_layouts(folder: Path) -> Iterator[tuple[str, list[Any]]]:
    """Each file's positions, the one nearest the middle first."""

    def table(name: str, *columns: str) -> list[Any]:
        lines = (folder / name).read_text().splitlines()
        if not columns:
            rows = [line.replace(",", " ").split() for line in lines]
            return [(float(row[1]), float(row[2])) for row in rows if row and row[0].isdigit()]
        return [tuple(float(row[column]) for column in columns) for row in csv.DictReader(lines)]

    for name, geographic, *columns in (
        ("mote_locs.txt", False),
        ("ttn_gateways.csv", True, "lat", "lng"),
        ("graph_sensor_locations.csv", True, "latitude", "longitude"),
        ("grenoble.csv", False, "x", "y"),
        ("graph_sensor_locations_bay.csv", True),
        ("pr1002.tsp", False),
        ("usa13509.tsp", False),
    ):
        positions = table(name, *columns)
        middle = np.median(positions, axis=0).tolist()
        positions.sort(key=lambda position: math.dist(position, middle))
        yield name, [LatLon(*position) for position in positions] if geographic else positions
