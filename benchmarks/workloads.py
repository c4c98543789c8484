"""Seeded layouts, and churn that keeps a network at its size. The source is at 0."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from stream import Network

Step = tuple[str, Any]
"""A device and where it joins; None where it leaves."""


class Layout(NamedTuple):
    draw: Callable[[random.Random, int], Any]
    """A position in a network of a given size."""
    fixed: tuple[float, ...] = ()
    """Far devices that always stay."""


def _either(draw: random.Random, length: float) -> float:
    return length if draw.random() < 0.5 else -length


UNIFORM = {
    "line": Layout(lambda draw, _: draw.uniform(-1, 1)),
    "ring": Layout(lambda draw, _: draw.random()),
    "plane": Layout(lambda draw, _: (draw.uniform(-1, 1), draw.uniform(-1, 1))),
}
WIDE_WINDOWS = {
    "dense side, one far opposite": Layout(lambda draw, _: draw.random(), (-1.0,)),
    "dense core, one far each side": Layout(lambda draw, _: draw.uniform(-1, 1), (-5.0, 5.0)),
    "two far platoons": Layout(lambda draw, _: _either(draw, draw.uniform(10, 11))),
    "log-uniform": Layout(lambda draw, _: _either(draw, 10 ** draw.uniform(-4, 4))),
    "Cauchy": Layout(lambda draw, _: math.tan(math.pi * (draw.random() - 0.5))),
    "integer grid": Layout(lambda draw, size: _either(draw, float(draw.randint(1, size)))),
}


class Workload:
    def __init__(self, layout: Layout, size: int, seed: int = 0) -> None:
        self._draw, self._layout, self._size = random.Random(seed), layout, size
        self._names = (f"device-{number}" for number in itertools.count())
        self._passing = [*itertools.islice(self._names, size - len(layout.fixed))]
        self.devices = {name: layout.draw(self._draw, size) for name in self._passing}
        self.devices |= {f"far-{position}": position for position in layout.fixed}

    def network(self, space: str = "line", **settings: Any) -> Network:
        return Network(
            space=space,
            source=("source", (0.0, 0.0) if space == "plane" else 0.0),
            circumference=1.0 if space == "ring" else None,
            devices=self.devices,
            **settings,
        )

    def churn(self, events: int) -> Iterator[Step]:
        """A random device leaves and a new one joins, in turn."""
        for _ in range(events // 2):
            place, name = self._draw.randrange(len(self._passing)), next(self._names)
            leaver, self._passing[place] = self._passing[place], name
            del self.devices[leaver]
            self.devices[name] = position = self._layout.draw(self._draw, self._size)
            yield leaver, None
            yield name, position

    def hard_churn(self, events: int) -> Iterator[Step]:
        """Half is churn. Then those nearest the source, and the far ones, leave and return."""
        yield from self.churn(events // 2)
        devices = self.devices
        nearest = heapq.nsmallest(20, devices, key=lambda device: abs(devices[device]))
        decisive = nearest + [f"far-{position}" for position in self._layout.fixed]
        for device in itertools.islice(itertools.cycle(decisive), events // 4):
            yield device, None
            yield device, devices[device]


def stepper(network: Network) -> Callable[[Step], float]:
    """Applies a step, then reads the optimum (in the plane, its bound), which may be lazy."""

    def apply(step: Step) -> float:
        device, position = step
        if position is None:
            network.leave(device)
        else:
            network.join(device, position)
        return network.lower_bound

    return apply
