"""The small values that cross a network's boundary."""

from typing import NamedTuple, TypeAlias


class Change(NamedTuple):
    """One command to one radio."""

    device: str
    range: float
    previous: float


class LatLon(NamedTuple):
    """A position on Earth in degrees (WGS 84)."""

    lat: float
    lon: float


Point: TypeAlias = tuple[float, float]
"""As in ``algorithms/base.py``, whose import would bring in the compiler."""
Position: TypeAlias = float | Point
Velocity: TypeAlias = float | Point
"""Units a second along each axis. Where positions are degrees: metres a second, and a heading."""
