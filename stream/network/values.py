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


Position: TypeAlias = float | tuple[float, float]
Velocity: TypeAlias = float | tuple[float, float]
"""Units a second along each axis. Where positions are degrees: metres a second, and a heading."""
