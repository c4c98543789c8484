"""Seeded layouts and churn for property tests. The source of a line is at 0."""

import random

from tests import oracles

CIRCUMFERENCE = 100.0


def _either(draw, value):
    return value if draw.random() < 0.5 else -value


LINE_LAYOUTS = {
    "uniform": lambda draw: draw.uniform(-1, 1),
    "dense side, far opposite": lambda draw: (
        -draw.uniform(0.8, 1.2) if draw.random() < 0.06 else draw.random()
    ),
    "dense core, far each side": lambda draw: (
        _either(draw, draw.uniform(5, 9)) if draw.random() < 0.08 else draw.uniform(-1, 1)
    ),
    "two platoons": lambda draw: _either(draw, draw.uniform(10, 12)),
    "log-uniform": lambda draw: _either(draw, 10 ** draw.uniform(-4, 4)),
    "cauchy": lambda draw: draw.gauss() / draw.gauss(),
    "grid": lambda draw: float(draw.randint(-150, 150) // draw.choice((1, 10, 30))),
}

RING_LAYOUTS = {
    "uniform": lambda draw: draw.uniform(0, 100),
    "grid": lambda draw: float(draw.randrange(0, 100, draw.choice((1, 5, 25)))),
    "arc over the seam": lambda draw: draw.uniform(-15, 20) % 100,
    "clusters": lambda draw: (draw.choice((3, 28, 55, 71, 96)) + draw.gauss(0, 0.5)) % 100,
    "dense half, few beyond": lambda draw: draw.uniform(0, 100 if draw.random() < 0.06 else 45),
    "log-uniform": lambda draw: _either(draw, 10 ** draw.uniform(-2, 1.69)) % 100,
}

PLANE_LAYOUTS = {
    "uniform": lambda draw: (draw.uniform(-1, 1), draw.uniform(-1, 1)),
    "grid": lambda draw: (float(draw.randint(-2, 2)), float(draw.randint(-2, 2))),
    "collinear": lambda draw: (step := float(draw.randint(-9, 9)), 2 * step),
    "clusters and outliers": lambda draw: tuple(
        draw.choice((0, 0, 0, 5, 5, 1e4)) + draw.gauss(0, 1e-3) for _ in "xy"
    ),
}

LAYOUTS = {"line": LINE_LAYOUTS, "ring": RING_LAYOUTS, "plane": PLANE_LAYOUTS}
DISTANCES = {
    "line": oracles.line_distance,
    "ring": oracles.ring_distance(CIRCUMFERENCE),
    "plane": oracles.plane_distance,
}


def space_keywords(space, source=None):
    source = {"line": 0.0, "ring": 5.0, "plane": (0.0, 0.0)}[space] if source is None else source
    circumference = CIRCUMFERENCE if space == "ring" else None
    return {"space": space, "circumference": circumference, "source": ("source", source)}


def churn(layout, seed, size, events, shared=0.1, moves=0.2):
    """``(type, device, position)`` events that hover about ``size`` devices."""
    draw, present = random.Random(seed), {}
    for number in range(events):
        position = layout(draw)
        if present and draw.random() < shared:
            position = draw.choice([*present.values()])
        if present and draw.random() < moves:
            kind, device = "move", draw.choice([*present])
        elif present and (len(present) >= size or draw.random() < 0.5 * (len(present) / size) ** 2):
            device = draw.choice([*present])
            del present[device]
            yield "leave", device, None
            continue
        else:
            kind, device = "join", f"d{draw.randrange(1000)}-{number}"
        present[device] = position
        yield kind, device, position


class Radios:
    """What the devices know: where they are, and the last range that each was told."""

    def __init__(self, network, source):
        self.network = network
        self.positions = {"source": source}
        self.ranges = {}

    def apply(self, kind, device, position):
        if kind == "leave":
            changes = self.network.leave(device)
            del self.positions[device]
        else:
            changes = getattr(self.network, kind)(device, position)
            self.positions[device] = position
        self.obey(changes)
        return changes

    def obey(self, changes):
        assert len({change.device for change in changes}) == len(changes)
        for device, length, previous in changes:
            assert previous == self.ranges.pop(device, 0.0) != length
            if length:
                self.ranges[device] = length
        assert self.ranges.keys() <= self.positions.keys()
        assert self.network.ranges() == dict.fromkeys(self.positions, 0.0) | self.ranges
