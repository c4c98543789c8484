"""A road's real shape, and the space that it makes: a site is a distance along the route."""

import math
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from stream.algorithms.base import Point
from stream.algorithms.compiled import Floats
from stream.algorithms.polyline import index_segments, locate, quick_locate
from stream.algorithms.ring.distance import ring_distance
from stream.network.errors import InvalidEvent, OffRoute, quote
from stream.network.events import Report
from stream.network.fields import MAX_COORDINATE, as_list
from stream.network.spaces import Earth, Line, Plane, Space, lat_lon, speed_and_heading
from stream.network.values import LatLon, Position

DEFAULT_OFFSET = 25.0
MAX_ROUTE_METRES = 10_000_000.0
_LONGEST_CHORD = 1_000.0
"""Metres. A straight line this long runs at most 2 cm below the Earth's surface."""
_EARTH_DIAMETER = 12_742_000.0
_PLANE = Plane()


class Route:
    """A checked polyline. Two are equal if their points are."""

    def __init__(self, points: Sequence[Point], geographic: bool, closed: bool) -> None:
        self.points, self.geographic, self.closed = tuple(points), geographic, closed
        self.axes = ("lat", "lon") if geographic else ("x", "y")
        path = [*points, points[0]] if closed and points[0] != points[-1] else [*points]
        self._corners, lengths, headings = (_on_earth if geographic else _on_plane)(path)
        self._along: list[float] = [0.0, *np.cumsum(lengths).tolist()]
        self._headings: list[float] = headings.tolist()
        self.length = self._along[-1]
        """With the way back to the start, if it is closed."""
        self.index = index_segments(self._corners, np.array(self._along), geographic)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Route) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Route of {len(self.points):,} points, {self.length:g} long>"

    def fields(self) -> list[dict[str, float]]:
        return [dict(zip(self.axes, point, strict=True)) for point in self.points]

    def heading_at(self, along: float) -> float:
        """The direction of the route there, in radians clockwise from north, or from the y axis."""
        return self._headings[min(bisect_right(self._along, along), len(self._headings)) - 1]

    def middle(self) -> Point:
        """The position halfway along."""
        after = bisect_right(self._along, self.length / 2.0)
        (start, end), (near, far) = self._corners[after - 1 :][:2], self._along[after - 1 :][:2]
        step = end - start
        if self.geographic:
            step[1] = (step[1] + 180.0) % 360.0 - 180.0
        first, second = (start + step * (self.length / 2.0 - near) / (far - near)).tolist()
        return first, second + 360.0 if self.geographic and second < -180.0 else second

    def shape(self, centre: Position) -> Floats:
        """Rows of x, y and the distance along, to draw. Degrees become metres from ``centre``."""
        flat: Any = self._corners
        if self.geographic:
            flat = Earth(lat_lon(centre)).project(self._corners)
        return np.column_stack((flat, self._along))

    def _identity(self) -> tuple[object, ...]:
        return self.geographic, self.closed, self.points


class AlongRoute(Space):
    """Devices report two coordinates, and the algorithm sees a line or a ring."""

    stores_positions = follows_devices = True

    def __init__(self, route: Route, greatest_offset: float) -> None:
        self._route, self._offset = route, float(greatest_offset)
        self._geographic, self._closed = route.geographic, route.closed
        self._segments, self._boxes = route.index
        self._bounds = (90.0, 180.0) if route.geographic else (MAX_COORDINATE, MAX_COORDINATE)
        self.name = "ring" if route.closed else "line"
        self.fields = route.axes
        self.velocity_fields = (Earth if route.geographic else Plane).velocity_fields

    def position_in(self, report: Report) -> Point:
        first, second = (report.lat, report.lon) if self._geographic else (report.x, report.y)
        if first is None or second is None:
            raise self._no_position(report)
        return first, second

    def site(self, position: object) -> float:
        return self.follow(position, -1.0, (0.0, 0.0))[0]

    def follow(self, position: object, old_site: Any, old_position: Point) -> tuple[float, Point]:
        first, second = stored = self.stored_position(position)
        along, offset = quick_locate()(
            self._segments,
            self._boxes,
            self._geographic,
            self._closed,
            self._offset,
            first,
            second,
            old_site,
            old_position[0],
            old_position[1],
        )
        if offset == math.inf:
            raise self._off_the_route(first, second)
        return along, stored

    def stored_position(self, position: object) -> Point:
        # Nearly every position is two floats within these bounds, which need no further check.
        if type(position) is tuple and len(position) == 2:
            first, second = position
            first_bound, second_bound = self._bounds
            if (
                type(first) is type(second) is float
                and -first_bound < first < first_bound
                and -second_bound < second < second_bound
            ):
                return first + 0.0, second + 0.0
        return lat_lon(position) if self._geographic else _PLANE.site(position)

    def velocity(self, velocity: object, position: object, site: Any = None) -> float | None:
        """The part of it that points along the route."""
        direction = self._route.heading_at(self.site(position) if site is None else site)
        if self._geographic:
            known = speed_and_heading(velocity)
            return known[0] * math.cos(math.radians(known[1]) - direction) if known else None
        known = _PLANE.velocity(velocity, position, site)
        return known[0] * math.sin(direction) + known[1] * math.cos(direction) if known else None

    def distance(self, one: Any, other: Any) -> float:
        if self._closed:
            return ring_distance(one, other, self._route.length)
        return super().distance(one, other)

    def reported_velocity(self, velocity: Point, site: Any) -> tuple[float, ...]:
        speed, direction = velocity[0], self._route.heading_at(site)
        if self._geographic:
            return abs(speed), (math.degrees(direction) + 180.0 * (speed < 0.0)) % 360.0
        return speed * math.sin(direction), speed * math.cos(direction)

    def holds(self, sites: Collection[Any]) -> bool:
        route = self._route
        end = math.nextafter(route.length, 0.0) if route.closed else route.length
        return Line().holds(sites) and all(0.0 <= site <= end for site in sites)

    def _offset_of(self, first: float, second: float) -> float:
        chord = locate(
            *self._route.index,
            self._geographic,
            self._closed,
            math.inf,
            first,
            second,
            -1.0,
            0.0,
            0.0,
        )[1]
        if not self._geographic:
            return chord
        return _EARTH_DIAMETER * math.asin(min(chord / _EARTH_DIAMETER, 1.0))

    def _off_the_route(self, first: float, second: float) -> OffRoute:
        (one, other), unit = self.fields, " m" if self._geographic else ""
        offset = self._offset_of(first, second)
        distance = f"{offset:,.0f}" if offset >= 1000.0 else f"{offset:.4g}"
        swapped = self._offset_of(second, first) <= self._offset
        return OffRoute(
            f"{one} {first!r}, {other} {second!r} is {distance}{unit} from the route; "
            f"route_offset allows {self._offset:g}{unit}"
            + (f". Are {one} and {other} swapped?" if swapped else "")
        )


def check_route(given: Any, closed: bool) -> Route:
    """Check the setting ``route``. From Python a point may also be a ``LatLon`` or ``(x, y)``."""
    if isinstance(given, Route):
        given = given.fields()
    listed = as_list(given)
    if listed is None:
        raise InvalidEvent(
            f"route must be a list of points, with lat and lon or x and y, not {quote(given)}"
        )
    points = [_point(point, f"route[{index}]") for index, point in enumerate(listed)]
    kinds = ["lat and lon" if isinstance(point, LatLon) else "x and y" for point in points]
    if len(set(kinds)) > 1:
        index = next(index for index, kind in enumerate(kinds) if kind != kinds[0])
        raise InvalidEvent(
            f"route mixes kinds of coordinates: route[0] has {kinds[0]}, "
            f"and route[{index}] has {kinds[index]}"
        )
    distinct = [point for point, _ in groupby(points)]
    if len(distinct) < 2:
        raise InvalidEvent(f"route needs at least two distinct points, and has {len(distinct)}")
    route = Route(distinct, isinstance(distinct[0], LatLon), closed)
    if not 0.0 < route.length <= MAX_COORDINATE:
        raise InvalidEvent(f"route is {route.length:g} long; it must be above 0 and at most 1e12")
    return route


def _point(point: object, field: str) -> Point:
    if isinstance(point, Mapping) and set(point) == {"lat", "lon"}:
        point = LatLon(point["lat"], point["lon"])
    elif isinstance(point, Mapping) and set(point) == {"x", "y"}:
        point = point["x"], point["y"]
    elif isinstance(point, Mapping):
        raise InvalidEvent(f"{field} must have lat and lon, or x and y, not {quote([*point])}")
    try:
        return lat_lon(point) if isinstance(point, LatLon) else _PLANE.site(point)
    except InvalidEvent as error:
        raise InvalidEvent(f"{field}: {error}", error.reason) from None


def _on_plane(path: list[Point]) -> tuple[Floats, Floats, Floats]:
    """The corners, and each segment's length and heading."""
    corners = np.array(path)
    dx, dy = np.diff(corners, axis=0).T
    return corners, np.hypot(dx, dy), np.arctan2(dx, dy)


def _on_earth(path: list[Point]) -> tuple[Floats, Floats, Floats]:
    """The same for geodesics. Long ones get corners in between."""
    from pyproj import Geod  # Slow to import, and only networks in degrees need it.

    geod = Geod(ellps="WGS84")
    lats, lons = np.array(path).T
    lengths = geod.line_lengths(lons, lats)
    if lengths.sum() > MAX_ROUTE_METRES:
        raise InvalidEvent(
            f"route is {lengths.sum() / 1000:,.0f} km long; "
            f"the most is {MAX_ROUTE_METRES / 1000:,.0f} km",
            "limit",
        )
    corners = [path[0]]
    for (start, end), length in zip(pairwise(path), lengths.tolist(), strict=True):
        if between := int(length // _LONGEST_CHORD):
            corners += [(lat, lon) for lon, lat in geod.npts(*start[::-1], *end[::-1], between)]
        corners.append(end)
    lats, lons = np.array(corners).T
    headings, _, lengths = geod.inv(lons[:-1], lats[:-1], lons[1:], lats[1:])
    return np.array(corners), lengths, np.radians(headings)
