"""The rules that involve several settings. Each function returns the fields that it has settled."""

from collections.abc import Mapping
from typing import Any

from stream.algorithms.catalogue import CATALOGUE, SPACES, Entry
from stream.network.declarations import ALGORITHM_SETTINGS
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import number
from stream.network.radio import check_radio
from stream.network.route import DEFAULT_OFFSET, check_route

_MAX_CHANGES = 2**53


def shape_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The route and what follows from it, if there is one."""
    space = fields["space"]
    if not isinstance(space, str) or space not in SPACES:
        raise InvalidEvent(f"space must be one of {', '.join(SPACES)}, not {quote(space)}")
    off_route = fields.get("off_route", "refuse")
    if not isinstance(off_route, str) or off_route not in ("refuse", "leave"):
        raise InvalidEvent(f"off_route must be refuse or leave, not {quote(off_route)}")
    if "route" not in fields:
        for name in ("route_offset", "off_route"):
            if name in fields:
                raise InvalidEvent(f"{name} is for a network with a route; leave it out")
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
        "off_route": None if off_route == "refuse" else off_route,
        "circumference": route.length if route.closed else None,
    }


def _check_circumference(space: str, circumference: float | None) -> None:
    if space != "ring" and circumference is not None:
        raise InvalidEvent(f"circumference is for space ring, not {space}; leave it out")
    if space == "ring" and circumference is None:
        raise InvalidEvent("circumference is missing; a ring needs its length, a number above 0")


def find_entry(space: str, name: object, alpha: float) -> Entry:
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


def require(entry: Entry, what: str, problem: str, way_out: str) -> None:
    """Refuse what an algorithm cannot take, and list those that can."""
    if what not in entry.takes:
        able = [each.name for each in CATALOGUE if each.space == entry.space and what in each.takes]
        choice = f", or choose one of: {', '.join(able)}" if able else ""
        raise InvalidEvent(f"algorithm {entry.name} {problem}; {way_out}{choice}")


def algorithm_fields(entry: Entry, fields: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that only some algorithms take, and those for which one has its own default."""
    if "epsilon" in fields and "max_changes" in fields:
        raise InvalidEvent("give epsilon or max_changes, not both")
    for name in ALGORITHM_SETTINGS:
        if name in fields:
            require(entry, name, f"takes no {name}", "leave it out")
    settled: dict[str, Any] = {name: fields.get(name, at) for name, at in entry.defaults.items()}
    if "max_changes" in fields:
        settled |= {"epsilon": None, "max_changes": _max_changes(entry, fields["max_changes"])}
    if "margin" not in settled:  # Off is None, except where the default is not off.
        settled["margin"] = fields.get("margin") or None
    settled["timed"] = _timed(entry, fields)
    if not settled["timed"]:
        if "horizon" in fields:
            raise InvalidEvent("horizon is for a timed network; set timed to true, or leave it out")
        settled["horizon"] = None
    return settled


def _max_changes(entry: Entry, given: object) -> int:
    bound, least = number(given, "max_changes"), entry.least_changes or 0
    if not (bound.is_integer() and least <= bound <= _MAX_CHANGES):
        raise InvalidEvent(
            f"max_changes for {entry.name} must be a whole number from {least} to 2^53, "
            f"not {quote(given)}"
        )
    return int(bound)


def _timed(entry: Entry, fields: Mapping[str, Any]) -> bool | None:
    timed = fields.get("timed")
    if timed is not None and not isinstance(timed, bool):
        raise InvalidEvent(f"timed must be true or false, not {quote(timed)}")
    needs_time = "timed" in entry.needs or "expire_after" in fields
    if needs_time and timed is False:
        raise InvalidEvent("timed cannot be false, because kinetic and expire_after need times")
    return True if timed or needs_time else None


def power_fields(entry: Entry, fields: Mapping[str, Any]) -> dict[str, Any]:
    """The radio and its levels' ranges. The maximum range must leave room for the margin."""
    settled: dict[str, Any] = {}
    longest = fields.get("max_range")
    if "radio" in fields:
        for name in ("step_db", "max_range"):
            if name in fields:
                raise InvalidEvent(f"radio has its own levels, so leave {name} out")
        radio = check_radio(fields["radio"], fields["alpha"])
        settled = {"radio": radio, "level_ranges": radio.ranges(fields["alpha"])}
        longest = settled["level_ranges"][-1]
    elif "radio" in entry.needs:
        raise InvalidEvent(
            f"radio is missing; algorithm {entry.name} needs one, with levels_dbm, "
            "sensitivity_dbm and loss_at_1m_db"
        )
    if longest is not None:
        problem = "spans several gaps with one range, so it cannot keep to a maximum range"
        require(entry, "max range", problem, "leave radio and max_range out")
        if (margin := fields["margin"] or 0.0) >= longest:
            raise InvalidEvent(
                f"margin {margin:g} leaves no room for a link: the maximum range is {longest:g}"
            )
    return settled
