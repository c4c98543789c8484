"""Which column has which role: from ``--columns``, then the format, the names and the content.

Where two readings are about as likely, none is picked: the message gives the flag for each.
"""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from stream.files.abilities import takes
from stream.files.items import UnreadableFile
from stream.files.options import ReadOptions
from stream.files.tables import degrees
from stream.files.tables.answers import AXES, Answer, Doubt, Question, naming, parse_roles
from stream.files.tables.degrees import OTHER_AXIS, extent
from stream.files.tables.device_fields import choose_device_fields
from stream.files.tables.gps import hemisphere_columns
from stream.files.tables.ids import IdChoice
from stream.files.tables.interpretation import Interpretation
from stream.files.tables.names import (
    EVENT_WORDS,
    best_named,
    is_surely_an_id,
    plain,
    rank,
    roles_named,
)
from stream.files.tables.numbers import is_number, is_pair
from stream.files.tables.sample import Floats
from stream.files.tables.times import is_instant
from stream.network.declarations import DEVICE_FIELDS
from stream.network.errors import quote

_MOTION = ("vx", "vy", "speed", "heading")
ROLES = ("type", "network", "device", "time", "x", "y", "lat", "lon", *_MOTION, *DEVICE_FIELDS)
_ALIASES = {"id": "device", "lng": "lon", "latitude": "lat", "longitude": "lon", "event": "type"}
_NO_ID = "no column looks like the devices' ids"
_ORDERS = {
    2: ("device x", "x y"),
    3: ("device x y", "x y", "device time x", "time device x"),
    4: ("device time x y", "time device x y", "device x y time", "device x y"),
}
"""What the columns of a table without a header often are, by their number."""
_ROUTE = "For positions along a road or a loop, give its shape with --route FILE"


def parse_columns(text: str | None) -> dict[str, str]:
    given = parse_roles(text, "--columns", ROLES, _ALIASES)
    named = {axis for axis in AXES if given.get(axis)}
    if named & {"x", "y"} and named & {"lat", "lon"}:
        raise UnreadableFile("--columns takes x and y, or lat and lon, not both kinds")
    return given


class ColumnChooser:
    """Fills in the roles of an interpretation."""

    def __init__(self, reading: Interpretation, is_planar: bool, options: ReadOptions) -> None:
        self._is_planar, self._options = is_planar, options
        self._reading, self._sample, self._header = reading, reading.sample, reading.sample.header
        self._roles, self._parts, self._free = reading.roles, reading.parts, reading.free
        self._turned_off: set[str] = set()

    def choose(self, given: Mapping[str, str], fixed: Mapping[str, int]) -> None:
        roles, options = self._roles, self._options
        for role, column in given.items():
            if column:
                roles[role] = self._look_up(role, column)
            else:
                self._turned_off.add(role)
        placed = roles.keys() & AXES
        for role, number in fixed.items():
            if role in ROLES and role not in given and not (role in AXES and placed):
                roles[role] = number
        self._choose_type()
        self._by_name("network")
        self._choose_time()
        space = options.space or ("ring" if options.circumference else None)
        self._choose_position("plane" if options.route else space)
        if "y" in roles and not self._is_planar:
            degrees.read_as_degrees(self._reading, not placed and options.source_at is None)
        if "lat" in roles:
            self._choose_notation()
        self._choose_device()
        self._choose_velocity()
        is_grouped = fixed.get("group") in self._holding(lambda cell: not is_number(cell))
        if is_grouped and self._needs_column("network") and "time" not in roles:
            roles["network"] = fixed["group"]
        is_heeded = takes(options.algorithm, "device fields")
        choose_device_fields(self._reading, self._turned_off, is_heeded)

    def _look_up(self, role: str, column: str) -> int:
        if found := self._sample.find(column):
            return self._one_or_ask(role, found)
        if role in AXES and role not in self._parts and column.endswith((".1", ".2")):
            self._parts[role] = int(column[-1]) - 1
            return self._look_up(role, column[:-2])
        raise self._sample.refusal(f"--columns {role}: there is no column {quote(column)}")

    def _holding(self, test: Callable[[str], object]) -> list[int]:
        return [n for n in self._free() if self._sample.mostly(n, test)]

    def _needs_column(self, role: str) -> bool:
        return role not in self._roles and role not in self._turned_off

    def _named(self, role: str) -> list[int]:
        return [] if role in self._turned_off else best_named(role, self._header, self._free())

    def _by_name(self, role: str) -> bool:
        if self._needs_column(role) and (found := self._named(role)):
            self._roles[role] = self._one_or_ask(role, found)
        return role in self._roles

    def _one_or_ask(self, role: str, found: Sequence[int]) -> int:
        if len(found) > 1:
            names = " or ".join(quote(self._header[n] or n + 1) for n in found[:5])
            what = "the device's id" if role == "device" else role
            answers = [Answer({role: self._sample.label(n)}) for n in found[:5]]
            raise Question(Doubt(f"{what} could be column {names}", answers), is_tie=True)
        return found[0]

    def _choose_type(self) -> None:
        # By content, since "type" is as often a make of vehicle.
        found = []
        for n in self._free() if self._needs_column("type") else ():
            kinds = [EVENT_WORDS.get(cell.lower()) for cell in self._sample.filled[n]]
            known = len(kinds) - kinds.count(None)
            if best_named("type", self._header, [n]):
                if known and 2 * known >= len(kinds):
                    found.append(n)
            elif known == len(kinds) and "join" in map(str.lower, self._sample.filled[n]):
                found.append(n)
        if found:
            self._roles["type"] = self._one_or_ask(
                "type", best_named("type", self._header, found) or found
            )

    def _choose_time(self) -> None:
        empty = {n for n in self._free() if not self._sample.filled[n]}
        found = best_named("time", self._header, [n for n in self._free() if n not in empty])
        if found and self._needs_column("time"):
            self._roles["time"] = self._one_or_ask("time", found)
        if "time" in self._roles:
            day = self._sample.day_of(self._roles["time"], self._reading.time_unit)
            if day is not None and day in self._free():
                self._roles.update(time=day, clock=self._roles["time"])

    def _choose_position(self, space: str | None) -> None:
        roles, flat = self._roles, space in ("line", "ring")
        given_x = "x" in roles
        if not roles.keys() & AXES:
            if not flat and self._named("lat") and self._named("lon"):
                self._by_name("lat")
            elif self._by_name("x"):
                self._by_name("y")
            elif pairs := self._holding(is_pair):
                roles["x"] = self._one_or_ask("x", best_named("pair", self._header, pairs) or pairs)
            elif not any(self._header):
                self._by_order(flat)
            elif space != "plane" and (found := self._named("along")):
                half_named = self._named("lat") or self._named("lon")
                if flat or not half_named:
                    roles["x"] = self._one_or_ask("x", found)
        axes = [role for role in roles if role in AXES]
        if axes and not self._parts and self._sample.mostly(roles[axes[0]], is_pair):
            self._split_pairs(axes)
        if flat:
            if given_x and re.fullmatch("l(at|on|ng).*", plain(self._header[roles["x"]])):
                what = f"{self._reading.label('x')} is read as a length, not degrees. {_ROUTE}"
                self._reading.warnings.append(Doubt(what))
            if "x" not in roles:
                raise self._sample.refusal(
                    f"a {space} takes one column as the position. Give --columns x=COLUMN. {_ROUTE}"
                )
            if "y" in roles:
                along, across = extent(self._reading.position_cells())[1]
                if across > along / 10:
                    what = f"a {space} ignores {self._reading.label('y')}, which varies. {_ROUTE}"
                    self._reading.warnings.append(Doubt(what))
                del roles["y"]
                self._parts.pop("y", None)
        if not axes and "from" in roles_named(self._header):
            raise UnreadableFile(
                "it is a table of links. Give it as --links, and the devices as FILE"
            )
        if not axes:
            raise self._sample.refusal(
                "no columns are named as positions usually are. Give --columns x=COLUMN for a "
                "line, with y=COLUMN for the plane, or lat=COLUMN,lon=COLUMN"
            )
        for axis in roles.keys() & AXES:
            if (axis != "x" or space == "plane") and not self._by_name(OTHER_AXIS[axis]):
                raise self._sample.refusal(
                    f"{axis} needs {OTHER_AXIS[axis]} beside it. Name both in --columns"
                )

    def _split_pairs(self, axes: list[str]) -> None:
        """An axis that was given comes first. ``x`` alone only says where the position is."""
        column = self._roles[axes[0]]
        first = degrees.first_axis_of_pair(self._sample, column) if axes == ["x"] else axes[0]
        self._roles.pop("x", None)
        self._roles.update({first: column, OTHER_AXIS[first]: column})
        self._parts.update({first: 0, OTHER_AXIS[first]: 1})

    def _choose_notation(self) -> None:
        reading = self._reading
        self._roles |= hemisphere_columns(self._sample, self._roles)
        if reading.notation is not None and reading.notation.in_minutes:
            what = "the positions are read as degrees and minutes, ddmm.mm"
            lengths = naming(x=reading.label("lon"), y=reading.label("lat"))
            reading.notes.append(Doubt(what, [lengths], ". If they are lengths, give"))

    def _by_order(self, flat: bool) -> None:
        """No header: an id if the first column can only be one, then one or two coordinates."""
        free = [n for n in self._free() if self._sample.filled[n]]
        numeric = self._holding(is_number)
        degrees.refuse_unnamed_degrees(self._sample, free)
        if self._needs_column("device") and len(free) > 1:
            cells = self._sample.filled[free[0]]
            may_repeat, distinct = bool(self._roles.keys() & {"time", "type"}), len(set(cells))
            if free[0] not in numeric:
                if may_repeat or 2 * distinct > len(cells):
                    self._roles["device"] = free.pop(0)
            elif all(c.isdigit() or not is_number(c) for c in cells) and (
                may_repeat or distinct == len(cells)
            ):
                counts = len(cells) > 1 and cells in (
                    [str(n) for n in range(start, start + len(cells))] for start in (0, 1)
                )
                unlike_numbers = any(re.fullmatch(r"0\d+", c) or not is_number(c) for c in cells)
                if len(free) > 2 or flat or counts or unlike_numbers:
                    self._roles["device"] = free.pop(0)
                else:
                    free = []
        if not 1 <= len(free) <= 2 or set(free) - set(numeric):
            what = "it has no header, and its columns could mean several things"
            orders = _ORDERS.get(len(self._header), ()) if self._roles.keys() <= {"device"} else ()
            answers = [
                Answer({role: str(n) for n, role in enumerate(o.split(), 1)}) for o in orders
            ]
            otherwise = ". In --columns ROLE=COLUMN,... the columns are numbered from 1"
            raise Question(Doubt(what, answers, otherwise=otherwise, shows_results=True))
        self._roles.update(zip("xy", free, strict=False))
        self._turned_off.add("device")

    def _choose_device(self) -> None:
        roles = self._roles
        if "type" in roles:
            # As in an event, "id" beside a device is the event's own.
            found = self._named("device") if self._needs_column("device") else []
            if len(found) > 1 and (own := [n for n in found if plain(self._header[n]) == "id"]):
                roles["id"] = own[0]
            if not self._by_name("device"):
                if not (free := self._free()) or free[0] in self._holding(is_number):
                    raise self._sample.refusal(f"{_NO_ID}. Give --columns device=COLUMN")
                roles["device"] = free[0]
            return
        if self._needs_column("time"):
            self._look_for_a_time()
        if self._needs_column("device"):
            ids = self._judge_ids(self._reading.times if "time" in roles else None)
            if ids.columns:
                roles["device"] = self._one_or_ask("device", ids.columns)
            elif "time" in roles and ids.paths.repeats and not ids.paths.is_continuous():
                others = [naming(device=self._sample.label(n)) for n in self._reading.other_ids()]
                answers = [*others, naming(device=""), naming(time="")]
                otherwise = f". Or give --columns device=COLUMN. {self._sample.listing()}"
                raise Question(Doubt(_NO_ID, answers, otherwise=otherwise, shows_results=True))

    def _choose_velocity(self) -> None:
        """Only where its unit and direction are clear: a ``speed`` is as often in km/h."""
        roles = self._roles
        for role in _MOTION if "type" in roles else _MOTION[:2]:
            for n in self._free() if self._needs_column(role) else ():
                if self._header[n].lower() == role:
                    roles[role] = n
        kind = ["vx", "vy"][: len(roles.keys() & AXES)]
        if "lat" in roles or "vx" not in roles:
            kind = ["speed", "heading"]
        is_along_x = "lat" in roles or rank("x", self._header[roles["x"]]) is not None
        in_seconds = "time" in roles and rank("time", self._header[roles["time"]]) != 2
        for role in _MOTION:
            if not (is_along_x and in_seconds and role in kind and roles.keys() >= {*kind}):
                roles.pop(role, None)

    def _judge_ids(self, times: Floats | None, time: int | None = None) -> IdChoice:
        free = [self._roles["device"]] if "device" in self._roles else self._free()
        return IdChoice(
            self._sample, [n for n in free if n != time], self._reading.positions, times
        )

    def _look_for_a_time(self) -> None:
        """A column of instants is the time, whatever its name, if devices move along it."""
        roles, sample = self._roles, self._sample
        scores = {}
        for n in self._holding(is_instant)[:8]:
            ids, steps = self._judge_ids(sample.times(n), n), np.diff(sample.times(n))
            is_named = bool(re.search("time|stamp|utc", self._header[n].lower()))
            is_sure = "device" in roles or any(
                is_surely_an_id(self._header[c]) for c in ids.columns
            )
            paths = ids.paths
            moves = paths.length and (
                is_sure or (is_named and paths.is_continuous() and paths.repeats > 0.3)
            )
            # With many devices, the first rows of a trace may hold no second report.
            may_move = is_named and is_sure and not sample.is_all and (steps >= 0).all()
            if steps.any() and (moves or may_move):
                scores[n] = paths.clashes, not is_named
        if scores:
            roles["time"] = self._one_or_ask(
                "time", [n for n in scores if scores[n] == min(scores.values())]
            )
