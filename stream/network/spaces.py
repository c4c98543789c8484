"""How a position that a user gives becomes a site."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from stream.network.errors import InvalidEvent, quote
from stream.network.fields import coordinate, number
from stream.network.values import LatLon, Position

MAX_GEOGRAPHIC_METRES = 2_000_000.0


class Space(ABC):
    fields: ClassVar[tuple[str, ...]]
    """The fields of an event that hold a position."""

    @abstractmethod
    def site(self, position: object) -> Position:
        """Check a position and return its site."""


class Line(Space):
    fields = ("x",)

    def site(self, position: object) -> float:
        if type(position) is not float and isinstance(position, tuple | list):
            raise InvalidEvent(f"a position here is one number, x, not {quote(position)}")
        return coordinate(position, "x")


class Ring(Line):
    def __init__(self, circumference: float) -> None:
        self._circumference = circumference

    def site(self, position: object) -> float:
        # The remainder of a tiny negative number rounds up to the circumference itself.
        return super().site(position) % self._circumference % self._circumference


class Plane(Space):
    fields = ("x", "y")

    def site(self, position: object) -> tuple[float, float]:
        if isinstance(position, LatLon):
            raise InvalidEvent("a position here is x and y, as the source's is, not lat and lon")
        x, y = _pair(position, "x and y")
        return coordinate(x, "x"), coordinate(y, "y")


class Earth(Space):
    """Metres east and north, in the azimuthal equidistant projection about the source.

    Distances from the source are true, and no other is understated.
    """

    fields = ("lat", "lon")

    def __init__(self, centre: LatLon) -> None:
        from pyproj import Geod  # Slow to import, and only these networks need it.

        self._centre = centre
        self._geod = Geod(ellps="WGS84")

    def site(self, position: object) -> tuple[float, float]:
        lat, lon = lat_lon(position)
        azimuth, metres = self._polar(lat, lon)
        if metres > MAX_GEOGRAPHIC_METRES:
            fits_swapped = abs(lon) <= 90.0 and self._polar(lon, lat)[1] <= MAX_GEOGRAPHIC_METRES
            raise InvalidEvent(
                f"lat {lat!r}, lon {lon!r} is {metres / 1000:,.0f} km from the source; "
                f"the most is 2,000 km{'. Are lat and lon swapped?' if fits_swapped else ''}"
            )
        return metres * math.sin(azimuth) + 0.0, metres * math.cos(azimuth) + 0.0

    def _polar(self, lat: float, lon: float) -> tuple[float, float]:
        azimuth, _, metres = self._geod.inv(self._centre.lon, self._centre.lat, lon, lat)
        return math.radians(azimuth), metres


def lat_lon(position: object) -> LatLon:
    """Check degrees, and give each spot on Earth one spelling."""
    first, second = _pair(position, "lat and lon")
    lat, lon = number(first, "lat"), number(second, "lon")
    if abs(lat) > 90.0:
        hint = ". Are lat and lon swapped?" if abs(lon) <= 90.0 and abs(lat) <= 360.0 else ""
        raise InvalidEvent(f"lat {lat!r} is outside -90..90{hint}")
    if not -180.0 <= lon <= 360.0:
        raise InvalidEvent(f"lon {lon!r} is outside -180..360")
    return LatLon(lat, 0.0 if abs(lat) == 90.0 else lon - 360.0 if lon >= 180.0 else lon)


def _pair(position: object, names: str) -> tuple[object, object]:
    if not isinstance(position, str | bytes | set | dict):
        try:
            first, second = position  # type: ignore[misc]
        except (TypeError, ValueError):
            pass
        else:
            return first, second  # type: ignore[has-type]
    raise InvalidEvent(f"a position here is two numbers, {names}, not {quote(position)}")
