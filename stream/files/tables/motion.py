"""How the devices of a trace move, and the words in which that is said."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
METRES_A_DEGREE = 111_195.0


class Motion(NamedTuple):
    steps: int
    """Pairs of a device's consecutive rows that differ in both time and place."""
    speed: float
    """The median of those steps. It is in m/s for degrees, else in the file's unit a second."""
    directness: float
    """1 along straight lines, 0.7 for a random walk, and 0.5 for the noise of a fixed device."""
    clashes: float
    """The share of rows that put their device in a second place at one moment."""


def motion_of(
    devices: NDArray[np.int64], times: Floats, positions: Floats, in_degrees: bool
) -> Motion:
    usable = np.flatnonzero(np.isfinite(positions).all(axis=1) & np.isfinite(times))
    order = usable[np.lexsort((times[usable], devices[usable]))]
    moves = np.diff(positions[order].clip(-1e12, 1e12), axis=0)
    if in_degrees:
        moves[:, 1] = ((moves[:, 1] + 180) % 360 - 180) * np.cos(
            np.radians(positions[order[1:], 0])
        )
        moves *= METRES_A_DEGREE
    lengths, gaps = np.linalg.norm(moves, axis=1), np.diff(times[order])
    moved = (np.diff(devices[order]) == 0) & (lengths > 1e-7)
    steps, pairs = moved & (gaps > 0), moved[1:] & moved[:-1]
    across = np.linalg.norm(moves[1:] + moves[:-1], axis=1)[pairs].sum()
    with np.errstate(over="ignore"):
        speed = np.median(lengths[steps] / gaps[steps]) if steps.any() else 0
    return Motion(
        int(steps.sum()),
        float(speed),
        float(across / ((lengths[1:] + lengths[:-1])[pairs].sum() or 1)),
        float((moved & (gaps == 0)).sum() / max(len(order), 1)),
    )


def figure(value: float) -> str:
    """Three digits, without an exponent for the sizes that are usual.

    >>> figure(0.0012345), figure(81_234)
    ('0.00123', '81,200')
    """
    return f"{float(f'{value:.3g}'):,.10g}"


def speed_in_words(speed: float, metres: float | None) -> str:
    """``metres`` is the length of the unit in which ``speed`` is, if that is known."""
    if metres is None:
        return f"{figure(speed)} units a second"
    speed *= metres
    return f"{figure(speed / 1000)} km/s" if speed >= 1000 else f"{figure(speed)} m/s"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
