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


class Placement(NamedTuple):
    """All that is stored of one device."""

    site: Position
    carries: bool = True
    """Whether this device, of those on its site, is the one that has the site's range."""
    note: float | None = None
    """What the algorithm remembers of the site."""
    lat_lon: tuple[float, float] | None = None
    """The position as it was given, where the site is a projection of it."""
