"""The paper's instances: the inputs on which its bounds are met or its proofs rest."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from stream.network.errors import InvalidEvent
from stream.network.values import Position


class Layout(NamedTuple):
    """The source is at 0."""

    joins: list[Position]
    """In order. The last is the one that makes the point."""
    settings: dict[str, Any]


class Instance(NamedTuple):
    shows: str
    build: Callable[[int, float], Layout]
    """From a size and alpha."""
    default_size: int | None
    """None where the instance has only one size."""


def _unstable_optimum(size: int, alpha: float) -> Layout:
    return Layout([*map(float, range(1, size + 1)), -float(size)], {"algorithm": "optimal"})


def _scheme_lower_bound(size: int, alpha: float) -> Layout:
    if size < 8 or size % 2:
        raise InvalidEvent(f"the size is the bound on changes: even and at least 8, not {size}")
    # The paper's, scaled by 2k so that the positions are exact.
    joins = _unstable_optimum(2 * size, alpha).joins
    return Layout(joins, {"algorithm": "sas", "max_changes": size})


_GOLDEN_CUT = (3.0 - math.sqrt(5.0)) / 2.0


def _one_stable_tight(size: int, alpha: float) -> Layout:
    middle = _GOLDEN_CUT
    return Layout([1.0, middle / 2.0, middle, (1.0 + middle) / 2.0], {"algorithm": "1-stable"})


def _one_stable_lower_bound(size: int, alpha: float) -> Layout:
    first = _GOLDEN_CUT if alpha <= 2.0 else 0.5
    return Layout([1.0, first, (1.0 + first) / 2.0], {"algorithm": "1-stable"})


def _two_stable_tight(size: int, alpha: float) -> Layout:
    near = 1.0 / (size + 1)
    return Layout([near, -near, 1.0, -1.0], {"algorithm": "2-stable"})


def _loop(size: int, alpha: float) -> tuple[list[float], float]:
    """Positions along a loop and its length: a long gap, gaps of 2 and 1, then the last to join."""
    first = math.pow((2.0**alpha + 1.0) * size, 1.0 / alpha)
    last_gap = first * math.pow(0.25 + 0.5 ** (alpha + 1.0), 1.0 / alpha)
    chain = [first + 3 * (index // 2) + 2 * (index % 2) for index in range(2 * size + 1)]
    return [*chain, chain[-1] + last_gap], chain[-1] + 2.0 * last_gap


def _ring_no_scheme(size: int, alpha: float) -> Layout:
    along, length = _loop(size, alpha)
    return Layout([*along], {"space": "ring", "circumference": length, "algorithm": "optimal"})


def _plane_no_scheme(size: int, alpha: float) -> Layout:
    """The loop as a square, with all three long gaps in the middle of one side."""
    along, length = _loop(size, alpha)
    side, long_gaps = length / 4.0, length - 3.0 * size
    if long_gaps > side:
        raise InvalidEvent(
            f"at size {size} and alpha {alpha:g} the long gaps do not fit on one side of the "
            "square; raise the size"
        )
    to_corner = along[0] + (side - long_gaps) / 2.0

    def on_square(distance: float) -> Position:
        turns, rest = divmod(distance - to_corner, side)
        if turns == 0:
            return to_corner, rest
        if turns == 1:
            return to_corner - rest, side
        if turns == 2:
            return to_corner - side, side - rest
        return distance if turns < 0 else distance - length, 0.0

    return Layout([on_square(distance) for distance in along], {"space": "plane"})


INSTANCES = {
    "unstable-optimum": Instance(
        "one join changes all of the optimum's SIZE ranges", _unstable_optimum, 100
    ),
    "scheme-lower-bound": Instance(
        "no algorithm with SIZE changes an event stays at the optimum", _scheme_lower_bound, 20
    ),
    "1-stable-tight": Instance(
        "1-stable costs 3 + sqrt(5) times the optimum on one side", _one_stable_tight, None
    ),
    "1-stable-lower-bound": Instance(
        "any algorithm with one change an event costs 2.61 times the optimum",
        _one_stable_lower_bound,
        None,
    ),
    "2-stable-tight": Instance(
        "2-stable tends to twice the optimum as SIZE grows", _two_stable_tight, 1000
    ),
    "ring-no-scheme": Instance(
        "one join turns a chain of 2 SIZE + 1 devices round", _ring_no_scheme, 100
    ),
    "plane-no-scheme": Instance("the same loop as a square in the plane", _plane_no_scheme, 100),
}


def instance_events(
    name: str, size: int | None = None, alpha: float = 2.0
) -> Iterator[dict[str, Any]]:
    """A ``configure`` and the joins, for a network that has the instance's name."""
    instance = INSTANCES[name]
    if size is not None and instance.default_size is None:
        raise InvalidEvent(f"{name} has only one size; leave it out")
    joins, settings = instance.build(size or instance.default_size or 0, alpha)
    origin = _fields((0.0, 0.0) if settings.get("space") == "plane" else 0.0)
    source = {"device": "source", **origin}
    yield {"type": "configure", "network": name, "source": source, "alpha": alpha, **settings}
    for number, position in enumerate(joins, start=1):
        yield {"type": "join", "network": name, "device": f"p{number}", **_fields(position)}


def _fields(position: Position) -> dict[str, float]:
    return (
        dict(zip("xy", position, strict=True)) if isinstance(position, tuple) else {"x": position}
    )
