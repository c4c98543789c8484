"""The setting ``source``: the devices that have the message from the start, and where they are."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier
from stream.network.route import AlongRoute, Route
from stream.network.spaces import flat_space, lat_lon
from stream.network.values import LatLon, Position

MAX_SOURCES = 1_000


class PlacedSource(NamedTuple):
    device: str
    position: Position

    def fields(self) -> dict[str, Any]:
        """As ``configure`` has it."""
        position = self.position
        names = ("lat", "lon") if isinstance(position, LatLon) else ("x", "y")
        values = position if isinstance(position, tuple) else (position,)
        return {"device": self.device, **dict(zip(names, values, strict=False))}


def check_sources(given: object, fields: Mapping[str, Any]) -> tuple[PlacedSource, ...]:
    """One source, or a list of them. ``fields`` are the checked settings that give the space."""
    # A single source may be a list too: of an id and a position.
    if not isinstance(given, list | tuple) or not all(
        isinstance(each, Mapping | list | tuple) for each in given or [None]
    ):
        return (_source(given, "source", fields),)
    if len(given) > MAX_SOURCES:
        raise InvalidEvent(
            f"source lists {len(given):,} devices; the most is {MAX_SOURCES:,}", "limit"
        )
    sources: dict[str, PlacedSource] = {}
    for index, each in enumerate(given):
        source = _source(each, f"source[{index}]", fields)
        first = next(iter(sources.values()), source)
        if isinstance(source.position, LatLon) != isinstance(first.position, LatLon):
            raise InvalidEvent(f"source[{index}] must have the same coordinates as source[0]")
        if sources.setdefault(source.device, source) is not source:
            raise InvalidEvent(f"source lists {quote(source.device)} twice")
    return tuple(sources.values())


def _source(source: object, field: str, fields: Mapping[str, Any]) -> PlacedSource:
    space = fields["space"]
    route: Route | None = fields.get("route")
    where = f"in space {space}"
    shapes: list[tuple[str, ...]] = [("x", "y"), ("lat", "lon")] if space == "plane" else [("x",)]
    if route:
        shapes, where = [route.axes], "on this route"
    wanted = f"device and {' or '.join(', '.join(shape) for shape in shapes)}"
    if isinstance(source, Mapping):
        shape = next((shape for shape in shapes if set(source) == {"device", *shape}), None)
        if shape is None:
            raise InvalidEvent(
                f"{field} {where} must have the fields {wanted}, not {quote([*source])}"
            )
        values = tuple(source[name] for name in shape)
        given = LatLon(*values) if "lat" in shape else values if "y" in shape else values[0]
        source = source["device"], given
    if not isinstance(source, tuple | list) or len(source) != 2:
        raise InvalidEvent(f"{field} must give {wanted}, not {quote(source)}")
    device, position = identifier(source[0], f"{field}.device"), source[1]
    try:
        if route:
            along = AlongRoute(route, fields["route_offset"])
            along.site(position)
            stored = along.stored_position(position)
            return PlacedSource(device, LatLon(*stored) if route.geographic else stored)
        if space == "plane" and isinstance(position, LatLon):
            return PlacedSource(device, lat_lon(position))
        return PlacedSource(device, flat_space(space, fields.get("circumference")).site(position))
    except InvalidEvent as error:
        raise InvalidEvent(f"{field}: {error}", error.reason) from None
