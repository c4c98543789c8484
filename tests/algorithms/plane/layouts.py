"""Seeded ways to draw a site, each awkward for floating point or for a triangulation."""

import math

_ROUND = [(x, y) for x in range(-325, 326) for y in range(-325, 326) if x * x + y * y == 325**2]


def _circle(rng):
    angle = rng.random() * math.tau
    return (0.0, 0.0) if rng.random() < 0.05 else (math.cos(angle), math.sin(angle))


def _scales(rng):
    size, angle = 10.0 ** rng.randint(-320, 11), rng.random() * math.tau
    return size * math.cos(angle), size * math.sin(angle)


def _hexagons(rng):
    row = rng.randrange(12)
    return rng.randrange(12) + row % 2 / 2, row * math.sqrt(0.75)


def _outliers(rng):
    if rng.random() < 0.1:
        return rng.choice([-1e12, 0.0, 1e12]), rng.choice([-1e12, 1e12])
    return rng.random() * 1e-6, rng.random() * 1e-6


_DRAWS = {
    "uniform": lambda rng: (rng.random(), rng.random()),
    "grid": lambda rng: (rng.randrange(12), rng.randrange(12)),
    "decimal grid": lambda rng: (rng.randrange(-6, 6) * 0.1, rng.randrange(-6, 6) * 0.1),
    "denormal grid": lambda rng: (rng.randrange(12) * 5e-324, rng.randrange(12) * 5e-324),
    "far grid": lambda rng: (1e12 - rng.randrange(12) / 8192, rng.randrange(12) / 8192 - 1e12),
    "hexagons": _hexagons,
    "level line": lambda rng: (rng.randrange(200), 7),
    "slanted line": lambda rng: ((x := rng.random()), 0.3 * x),
    "two lanes": lambda rng: (rng.randrange(100), 3 * rng.randrange(2)),
    "line and mast": lambda rng: (rng.random(), rng.random() < 0.03),
    "circle": _circle,
    "exact circle": lambda rng: rng.choice([*_ROUND, (0, 0)]),
    "outliers": _outliers,
    "clusters": lambda rng: tuple(rng.randrange(3) + rng.gauss(0, 1e-9) for _ in "xy"),
    "all scales": _scales,
}
LAYOUTS = [*_DRAWS]


def draw(layout, rng):
    return tuple(coordinate + 0.0 for coordinate in _DRAWS[layout](rng))


def churn(layout, rng, present, source, events, size):
    """Yield (site, whether it joins), keeping the list ``present`` at about ``size`` sites."""
    for _ in range(events):
        site = draw(layout, rng)
        if len(present) > size * (0.5 + rng.random()):
            site = rng.choice(present)
        if site not in present:
            present.append(site)
            yield site, True
        elif site != source:
            present.remove(site)
            yield site, False
