"""The spaces that devices lie in.

A space reads positions and velocities from events, checks them, and turns them into the
coordinates that the algorithms work in. A position in those coordinates is a *site*.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from itertools import chain
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.ring.distance import ring_distance
from stream.network.errors import InvalidEvent, quote
from stream.network.events import Report
from stream.network.fields import MAX_COORDINATE, MIN_COORDINATE, coordinate, number
from stream.network.values import LatLon, Point, Position, Velocity

MAX_GEOGRAPHIC_METRES = 2_000_000.0
_MAX_METRES_A_SECOND = 100_000.0
_POSITION_FIELDS = ("x", "y", "lat", "lon")
_VELOCITY_FIELDS = ("vx", "vy", "speed", "heading")


class Space(ABC):
    name: str
    fields: tuple[str, ...]
    """The fields of an event that hold a position."""
    velocity_fields: tuple[str, ...]
    stores_positions: ClassVar[bool] = False
    """Whether a position cannot be read back from its site, and must be stored beside it."""
    follows_devices: ClassVar[bool] = False
    """Whether a site depends on where its device was before, so that :meth:`follow` is used."""

    @abstractmethod
    def position_in(self, report: Report) -> Position:
        """The position in an event. Its values are not checked yet."""

    @abstractmethod
    def site(self, position: object) -> Position:
        """Check a position and return its site."""

    @abstractmethod
    def velocity(self, velocity: object, position: object, site: Any = None) -> Velocity | None:
        """Check the velocity of a device at a position, and return that of its site.

        None where a part of it is missing, or is one of the values that receivers give for unknown.
        """

    @abstractmethod
    def holds(self, sites: Collection[Any]) -> bool:
        """Whether all of these stored values are sites of this space."""

    def distance(self, one: Any, other: Any) -> float:
        """Between two sites."""
        return math.dist(one, other) if isinstance(one, tuple) else float(abs(one - other))

    def reported_velocity(self, velocity: Point, site: Any) -> tuple[float, ...]:
        """The values of ``velocity_fields`` that give a site about this velocity."""
        return velocity[: len(self.velocity_fields)]

    def follow(self, position: object, old_site: Any, old_position: Point) -> tuple[Any, Point]:
        """The site and the stored position of a present device, if ``follows_devices``."""
        raise NotImplementedError

    def stored_position(self, position: object) -> Point:
        """The form in which a checked position is stored, if ``stores_positions``."""
        raise NotImplementedError

    def velocity_in(self, report: Report) -> Any:
        """The velocity in an event, or None. Its values are not checked yet."""
        vx, vy = report.vx, report.vy
        if report.speed is None and report.heading is None:
            if vx is None and vy is None:
                return None
            if self.velocity_fields == ("vx", "vy"):
                return vx, vy
            if vy is None and self.velocity_fields == ("vx",):
                return vx if type(vx) is float else number(vx, "vx")
        elif vx is None and vy is None and self.velocity_fields == ("speed", "heading"):
            return report.speed, report.heading
        raise self._wrong_fields("velocity", self.velocity_fields, _given(report, _VELOCITY_FIELDS))

    def _no_position(self, report: Report) -> InvalidEvent:
        return self._wrong_fields("position", self.fields, _given(report, _POSITION_FIELDS))

    def _wrong_fields(self, what: str, wanted: tuple[str, ...], given: list[str]) -> InvalidEvent:
        return InvalidEvent(
            f"a {what} in this {self.name} network is {' and '.join(wanted)}, "
            f"but the event has {' and '.join(given) or 'none'}"
        )


class Line(Space):
    name = "line"
    fields = ("x",)
    velocity_fields = ("vx",)

    def position_in(self, report: Report) -> float:
        if report.x is None or report.y is not None:
            raise self._no_position(report)
        return report.x

    def site(self, position: object) -> float:
        if type(position) is float and MIN_COORDINATE <= position <= MAX_COORDINATE:
            return position + 0.0
        if isinstance(position, tuple | list):
            raise InvalidEvent(f"a position here is one number, x, not {quote(position)}")
        return coordinate(position, "x")

    def velocity(self, velocity: object, position: object, site: Any = None) -> float | None:
        if type(velocity) is float and MIN_COORDINATE <= velocity <= MAX_COORDINATE:
            return velocity + 0.0
        if isinstance(velocity, tuple | list):
            raise InvalidEvent(f"a velocity here is one number, vx, not {quote(velocity)}")
        return None if _is_unknown(velocity) else coordinate(velocity, "vx")

    def holds(self, sites: Collection[Any]) -> bool:
        return set(map(type, sites)) <= {float} and _are_coordinates(sites)


class Ring(Line):
    name = "ring"

    def __init__(self, circumference: float) -> None:
        self._circumference = circumference

    def site(self, position: object) -> float:
        # The remainder of a tiny negative number rounds up to the circumference itself.
        return super().site(position) % self._circumference % self._circumference

    def distance(self, one: Any, other: Any) -> float:
        return ring_distance(one, other, self._circumference)

    def holds(self, sites: Collection[Any]) -> bool:
        return super().holds(sites) and bool(
            min(sites, default=0.0) >= 0.0 and max(sites, default=0.0) < self._circumference
        )


class Plane(Space):
    name = "plane"
    fields = ("x", "y")
    velocity_fields = ("vx", "vy")

    def position_in(self, report: Report) -> Point:
        if report.x is None or report.y is None:
            raise self._no_position(report)
        return report.x, report.y

    def site(self, position: object) -> Point:
        if isinstance(position, LatLon):
            raise InvalidEvent("a position here is x and y, as the source's is, not lat and lon")
        x, y = _pair(position, "position", "x and y")
        return coordinate(x, "x"), coordinate(y, "y")

    def velocity(self, velocity: object, position: object, site: Any = None) -> Point | None:
        vx, vy = _pair(velocity, "velocity", "vx and vy")
        if _is_unknown(vx) or _is_unknown(vy):
            return None
        return coordinate(vx, "vx"), coordinate(vy, "vy")

    def holds(self, sites: Collection[Any]) -> bool:
        return set(map(type, sites)) <= {tuple} and _are_coordinates([*chain.from_iterable(sites)])


class Earth(Plane):
    """Metres east and north, in the azimuthal equidistant projection about an origin.

    Distances from the origin are true, and no other is understated.
    """

    fields = ("lat", "lon")
    velocity_fields = ("speed", "heading")
    stores_positions = True

    def __init__(self, centre: LatLon) -> None:
        from pyproj import Geod  # Slow to import, and only these networks need it.

        self._centre = centre
        self._geod = Geod(ellps="WGS84")

    def position_in(self, report: Report) -> Point:
        if report.lat is None or report.lon is None:
            raise self._no_position(report)
        return report.lat, report.lon

    def site(self, position: object) -> Point:
        lat, lon = lat_lon(position)
        azimuth, metres = self._polar(lat, lon)
        if metres > MAX_GEOGRAPHIC_METRES:
            fits_swapped = abs(lon) <= 90.0 and self._polar(lon, lat)[1] <= MAX_GEOGRAPHIC_METRES
            raise InvalidEvent(
                f"lat {lat!r}, lon {lon!r} is {metres / 1000:,.0f} km from the source; "
                f"the most is 2,000 km{'. Are lat and lon swapped?' if fits_swapped else ''}"
            )
        return _east_and_north(azimuth, metres)

    def velocity(self, velocity: object, position: object, site: Any = None) -> Point | None:
        if (known := speed_and_heading(velocity)) is None:
            return None
        speed, heading = known
        # North is not straight up everywhere in the projection, so project one second of travel.
        lat, lon = lat_lon(position)
        next_lon, next_lat, _ = self._geod.fwd(lon, lat, heading, speed)
        x, y = _east_and_north(*self._polar(lat, lon))
        next_x, next_y = _east_and_north(*self._polar(next_lat, next_lon))
        return next_x - x, next_y - y

    def stored_position(self, position: object) -> Point:
        return lat_lon(position)

    def reported_velocity(self, velocity: Point, site: Any) -> tuple[float, ...]:
        (x, y), (vx, vy), (lat, lon) = site, velocity, self._centre
        here = self._geod.fwd(lon, lat, *_azimuth_and_metres(x, y))
        there = self._geod.fwd(lon, lat, *_azimuth_and_metres(x + vx, y + vy))
        heading, _, speed = self._geod.inv(here[0], here[1], there[0], there[1])
        return speed, heading % 360.0

    def project(self, lat_lons: NDArray[np.float64]) -> NDArray[np.float64]:
        """The sites of many positions, one a row, however far they are from the source."""
        centre = np.broadcast_to(self._centre, lat_lons.shape)
        azimuths, _, metres = self._geod.inv(*centre.T[::-1], *lat_lons.T[::-1])
        turns = np.radians(azimuths)
        return np.column_stack((metres * np.sin(turns), metres * np.cos(turns)))

    def _polar(self, lat: float, lon: float) -> tuple[float, float]:
        azimuth, _, metres = self._geod.inv(self._centre.lon, self._centre.lat, lon, lat)
        return math.radians(azimuth), metres


def flat_space(name: str, circumference: float | None) -> Space:
    """A space whose positions are its sites."""
    if circumference is not None:
        return Ring(circumference)
    return Plane() if name == "plane" else Line()


def lat_lon(position: object) -> LatLon:
    """Check degrees, and give each spot on Earth one spelling."""
    first, second = _pair(position, "position", "lat and lon")
    lat, lon = number(first, "lat"), number(second, "lon")
    if abs(lat) > 90.0:
        hint = ". Are lat and lon swapped?" if abs(lon) <= 90.0 and abs(lat) <= 360.0 else ""
        raise InvalidEvent(f"lat {lat!r} is outside -90..90{hint}")
    if not -180.0 <= lon <= 360.0:
        raise InvalidEvent(f"lon {lon!r} is outside -180..360")
    return LatLon(lat, 0.0 if abs(lat) == 90.0 else lon - 360.0 if lon >= 180.0 else lon)


def speed_and_heading(velocity: object) -> tuple[float, float] | None:
    """Metres a second, and degrees clockwise from north. None where they are not known.

    Phones give a speed of -1 for unknown, and ships a heading of 511. A GPS receiver gives no
    heading while it stands still.
    """
    first, second = _pair(velocity, "velocity", "speed and heading")
    speed = math.nan if _is_unknown(first) else number(first, "speed")
    heading = math.nan if _is_unknown(second) else number(second, "heading")
    if 0.0 <= speed <= _MAX_METRES_A_SECOND and abs(heading) <= 360.0:
        return speed, heading
    return (0.0, 0.0) if speed == 0.0 else None


def _is_unknown(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value)


def _east_and_north(azimuth: float, metres: float) -> Point:
    return metres * math.sin(azimuth) + 0.0, metres * math.cos(azimuth) + 0.0


def _azimuth_and_metres(east: float, north: float) -> tuple[float, float]:
    return math.degrees(math.atan2(east, north)), math.hypot(east, north)


def _are_coordinates(values: Collection[float]) -> bool:
    return max(-min(values, default=0.0), max(values, default=0.0)) <= MAX_COORDINATE


def _given(report: Report, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(report, name) is not None]


def _pair(value: object, what: str, names: str) -> tuple[object, object]:
    if not isinstance(value, str | bytes | set | dict):
        try:
            first, second = value  # type: ignore[misc]
        except (TypeError, ValueError):
            pass
        else:
            return first, second  # type: ignore[has-type]
    raise InvalidEvent(f"a {what} here is two numbers, {names}, not {quote(value)}")
