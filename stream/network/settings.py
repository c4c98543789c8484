"""A network's settings, checked as a whole and with the defaults filled in."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from stream.algorithms.base import Algorithm, Saved, Setup
from stream.algorithms.catalogue import CATALOGUE, SPACES, Choice, Entry, Guarantee
from stream.algorithms.kinetic import algorithm as kinetic
from stream.network.declarations import LAYOUT_SETTINGS, SETTINGS, SettingFields
from stream.network.errors import InvalidEvent, UnknownSetting, quote
from stream.network.fields import identifier, number
from stream.network.radio import Radio, check_radio
from stream.network.route import DEFAULT_OFFSET, AlongRoute, Route, check_route
from stream.network.spaces import Earth, Line, Plane, Ring, Space, lat_lon
from stream.network.steps import level_rounder, longest_link, step_rounder
from stream.network.values import LatLon, Position

_MAX_CHANGES = 2**53
_KINETIC_DEFAULTS = {"horizon": kinetic.DEFAULT_HORIZON, "command_price": kinetic.DEFAULT_PRICE}


@dataclass(frozen=True, kw_only=True, slots=True)
class Settings(SettingFields):
    """Checked settings. Two that mean the same are equal, so a setting that is off is None."""

    source: str
    source_position: Position
    geographic: bool
    """Whether positions are latitude and longitude."""
    space: str = "line"
    alpha: float = 2.0
    algorithm: str = ""
    route: Route | None = None
    radio: Radio | None = None
    level_ranges: tuple[float, ...] = ()
    """The reach of each of the radio's levels, ascending. Empty without a radio."""

    @property
    def entry(self) -> Entry:
        return _entry(self.space, self.algorithm, self.alpha)

    @property
    def source_site(self) -> Position:
        if self.route:
            return self.make_space().site(self.source_position)
        return (0.0, 0.0) if self.geographic else self.source_position

    @property
    def greatest_range(self) -> float | None:
        return self.level_ranges[-1] if self.level_ranges else self.max_range

    @property
    def link_limit(self) -> float:
        """The longest link that fits in the greatest range with its margin. It may be infinite."""
        return longest_link(self.greatest_range or math.inf, self.margin or 0.0)

    def powers_dbm(self) -> dict[float, float]:
        """The level to command for each range other than 0. Empty without a radio."""
        levels = self.radio.levels_dbm if self.radio else ()
        return dict(zip(self.level_ranges, levels, strict=True))

    def guarantee(self) -> Guarantee:
        proven = self.entry.guarantee(Choice(self.alpha, self.epsilon, self.max_changes))
        if self.greatest_range and self.entry.default_changes:
            return Guarantee(None, None)  # Under a greatest range, reach comes before the cap.
        if self.margin or self.radio:
            # A margin or a lowest level costs something on every link, however short, so no ratio
            # can bound it.
            return proven._replace(ratio=None)
        if self.step_db is None or proven.ratio is None:
            return proven
        return proven._replace(ratio=proven.ratio * 10.0 ** (self.step_db / 10.0))

    def make_space(self) -> Space:
        if self.route:
            return AlongRoute(self.route, self.route_offset or DEFAULT_OFFSET)
        if self.geographic:
            return Earth(lat_lon(self.source_position))
        return _flat_space(self.space, self.circumference)

    def setup(self) -> Setup[Any]:
        source: Any = self.source_site
        cap, margin = self.max_changes or self.guarantee().max_changes, self.margin or 0.0
        levels = tuple(longest_link(each, margin) for each in self.level_ranges if each > margin)
        return Setup(source, self.alpha, cap, self.circumference or 0.0, self.link_limit, levels)

    def build(self, sites: Collection[Any], saved: Saved[Any] | None) -> Algorithm[Any]:
        build = self.entry.build
        assert issubclass(build, Algorithm)
        return build(self.setup(), sites, saved)

    def range_adjuster(self) -> Callable[[float], float] | None:
        """What turns the length of a device's longest link into the range to command.

        None where the two are equal. A length of 0 means no link, and stays 0.
        """
        round_up = self._rounder()
        if not (margin := self.margin):
            return round_up
        return lambda length: (round_up or float)(length + margin) if length else 0.0

    def range_beside_source(self) -> float:
        """The range that the source needs for a device at its own position."""
        return (self._rounder() or float)(self.margin or 0.0)

    def _rounder(self) -> Callable[[float], float] | None:
        if self.level_ranges:
            return level_rounder(self.level_ranges)
        if not self.step_db:
            return None
        round_up, greatest = step_rounder(self.step_db, self.alpha), self.max_range
        return round_up if greatest is None else lambda length: min(round_up(length), greatest)

    def keywords(self) -> dict[str, Any]:
        """What :func:`check_settings` takes to give these settings again."""
        position = self.source_position
        names = ("lat", "lon") if self.geographic else ("x", "y")
        values = position if isinstance(position, tuple) else (position,)
        source = {"device": self.source, **dict(zip(names, values, strict=False))}
        given = {name: value for name in SETTINGS if (value := getattr(self, name)) is not None}
        if self.radio:
            given["radio"] = self.radio.fields()
        if self.route:
            given["route"] = self.route.fields()
            given.pop("circumference", None)
        return {"source": source} | given

    def check_replaces(self, old: "Settings") -> None:
        """Refuse a change that a live network cannot make."""
        if self.space == old.space and self.route != old.route:
            raise InvalidEvent("route cannot change on a live network; drop the network")
        kinds = [("x, y", "lat, lon")[each.geographic] for each in (old, self)]
        for field, was, now in (
            *((name, getattr(old, name), getattr(self, name)) for name in LAYOUT_SETTINGS),
            ("source's coordinates", *kinds),
        ):
            if was != now:
                raise InvalidEvent(f"{field} cannot change from {was} to {now}; drop the network")


def check_settings(*, source: object = None, **given: Any) -> Settings:
    """Check the fields of ``configure``. None means the default, for every field."""
    if unknown := [name for name in given if name not in SETTINGS]:
        raise UnknownSetting(
            f"unknown field {quote(unknown[0])}; the fields are source, {', '.join(SETTINGS)}"
        )
    fields = {name: value for name, value in given.items() if value is not None}
    for name, value in fields.items():
        if bounds := SETTINGS[name].metadata["bounds"]:
            fields[name] = bounds.check(value, name)
    space = fields.setdefault("space", "line")
    if not isinstance(space, str) or space not in SPACES:
        raise InvalidEvent(f"space must be one of {', '.join(SPACES)}, not {quote(space)}")
    fields |= _shape(space, fields)
    device, position = _source(source, space, fields)
    entry = _entry(space, fields.get("algorithm"), fields.setdefault("alpha", 2.0))
    fields["algorithm"] = entry.name
    fields |= _tuning(entry, fields.get("epsilon"), fields.get("max_changes"))
    fields |= _motion(entry, fields)
    fields |= _power(entry, fields)
    geographic = isinstance(position, LatLon)
    return Settings(source=device, source_position=position, geographic=geographic, **fields)


def _flat_space(space: str, circumference: float | None) -> Space:
    if circumference is not None:
        return Ring(circumference)
    return Plane() if space == "plane" else Line()


def _shape(space: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The route and what follows from it, if there is one."""
    if "route" not in fields:
        if "route_offset" in fields:
            raise InvalidEvent("route_offset is for a network with a route; leave it out")
        _check_circumference(space, fields.get("circumference"))
        return {}
    if space == "plane":
        raise InvalidEvent("route makes a line or a ring, not a plane; leave space out")
    if "circumference" in fields:
        raise InvalidEvent("circumference is not for a route, which has its own; leave it out")
    route = check_route(fields["route"], closed=space == "ring")
    return {
        "route": route,
        "route_offset": fields.get("route_offset", DEFAULT_OFFSET),
        "circumference": route.length if route.closed else None,
    }


def _check_circumference(space: str, circumference: float | None) -> None:
    if space != "ring" and circumference is not None:
        raise InvalidEvent(f"circumference is for space ring, not {space}; leave it out")
    if space == "ring" and circumference is None:
        raise InvalidEvent("circumference is missing; a ring needs its length, a number above 0")


def _entry(space: str, name: object, alpha: float) -> Entry:
    entries = [entry for entry in CATALOGUE if entry.space == space]
    named = [e for e in entries if (e.default if name is None else e.name == name)]
    fitting = [entry for entry in entries if entry.alphas[0] <= alpha <= entry.alphas[1]]
    if named and named[0] in fitting:
        return named[0]
    choices = f"at alpha {alpha:g} choose one of: {', '.join(entry.name for entry in fitting)}"
    if not named:
        raise InvalidEvent(f"algorithm {quote(name)} is not offered for space {space}; {choices}")
    least, greatest = named[0].alphas
    needed = f"alpha {least:g}" + ("" if least == greatest else " or more")
    raise InvalidEvent(
        f"algorithm {named[0].name} has a guarantee in space {space} only at {needed}"
        + (f"; {choices}" if fitting else "")
    )


def _tuning(entry: Entry, epsilon: float | None, max_changes: object) -> dict[str, Any]:
    """``epsilon`` and ``max_changes``, of which an algorithm takes one at most."""
    if epsilon is not None and max_changes is not None:
        raise InvalidEvent("give epsilon or max_changes, not both")
    if epsilon is not None:
        if entry.default_epsilon is None:
            raise InvalidEvent(f"algorithm {entry.name} takes no epsilon; leave it out")
        return {}
    if max_changes is not None:
        if entry.least_changes is None:
            raise InvalidEvent(f"algorithm {entry.name} takes no max_changes; leave it out")
        bound = number(max_changes, "max_changes")
        if not (bound.is_integer() and entry.least_changes <= bound <= _MAX_CHANGES):
            raise InvalidEvent(
                f"max_changes for {entry.name} must be a whole number from {entry.least_changes} "
                f"to 2^53, not {quote(max_changes)}"
            )
        return {"max_changes": int(bound)}
    return {"epsilon": entry.default_epsilon, "max_changes": entry.default_changes}


def _motion(entry: Entry, fields: dict[str, Any]) -> dict[str, Any]:
    """The settings of time and motion."""
    timed = fields.get("timed")
    if timed is not None and not isinstance(timed, bool):
        raise InvalidEvent(f"timed must be true or false, not {quote(timed)}")
    # Off is None, except where the default is not off.
    margin = fields.get("margin", kinetic.DEFAULT_MARGIN if entry.follows_tracks else None)
    checked = {"margin": margin if entry.follows_tracks else margin or None}
    for name, default in _KINETIC_DEFAULTS.items():
        if entry.follows_tracks:
            checked[name] = fields.get(name, default)
        elif name in fields:
            raise InvalidEvent(f"algorithm {entry.name} takes no {name}; it is for kinetic")
    needs_time = entry.follows_tracks or "expire_after" in fields
    if needs_time and timed is False:
        raise InvalidEvent("timed cannot be false, because kinetic and expire_after need times")
    return checked | {"timed": True if timed or needs_time else None}


def _power(entry: Entry, fields: dict[str, Any]) -> dict[str, Any]:
    """The radio and its levels' ranges. The greatest range must leave room for the margin."""
    checked: dict[str, Any] = {}
    greatest = fields.get("max_range")
    if "radio" in fields:
        for name in ("step_db", "max_range"):
            if name in fields:
                raise InvalidEvent(f"radio has its own levels, so leave {name} out")
        radio = check_radio(fields["radio"], fields["alpha"])
        checked = {"radio": radio, "level_ranges": radio.ranges(fields["alpha"])}
        greatest = checked["level_ranges"][-1]
    if greatest is not None and not entry.takes_limit:
        others = (e for e in CATALOGUE if e.space == entry.space and e.takes_limit)
        raise InvalidEvent(
            f"algorithm {entry.name} spans several gaps with one range, so it cannot keep to a "
            f"greatest range; with radio or max_range choose one of: "
            + ", ".join(other.name for other in others)
        )
    if greatest is not None and (margin := fields["margin"] or 0.0) >= greatest:
        raise InvalidEvent(
            f"margin {margin:g} leaves no room for a link: the greatest range is {greatest:g}"
        )
    return checked


def _source(source: object, space: str, fields: dict[str, Any]) -> tuple[str, Position]:
    route, where = fields.get("route"), f"in space {space}"
    shapes = [("x", "y"), ("lat", "lon")] if space == "plane" else [("x",)]
    if route:
        shapes, where = [route.axes], "on this route"
    wanted = f"device and {' or '.join(', '.join(shape) for shape in shapes)}"
    if isinstance(source, Mapping):
        shape = next((shape for shape in shapes if set(source) == {"device", *shape}), None)
        if shape is None:
            raise InvalidEvent(
                f"source {where} must have the fields {wanted}, not {quote([*source])}"
            )
        values = tuple(source[name] for name in shape)
        given = LatLon(*values) if "lat" in shape else values if "y" in shape else values[0]
        source = source["device"], given
    if not isinstance(source, tuple | list) or len(source) != 2:
        raise InvalidEvent(f"source must give {wanted}, not {quote(source)}")
    device, position = identifier(source[0], "source.device"), source[1]
    try:
        if route:
            along = AlongRoute(route, fields["route_offset"])
            along.site(position)
            stored = along.stored_position(position)
            return device, LatLon(*stored) if route.geographic else stored
        if space == "plane" and isinstance(position, LatLon):
            return device, lat_lon(position)
        return device, _flat_space(space, fields.get("circumference")).site(position)
    except InvalidEvent as error:
        raise InvalidEvent(f"source: {error}", error.reason) from None
