"""Which column has which role: from ``--columns``, then the format, the names and the content.

Where two readings are about as likely, none is picked: the message gives the flag for each.
"""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from stream.files.items import UnreadableFile
from stream.files.options import ReadOptions
from stream.files.tables import degrees
from stream.files.tables.answers import parse_roles
from stream.files.tables.degrees import OTHER_AXIS, extent, look_like_degrees
from stream.files.tables.ids import IdChoice
from stream.files.tables.names import EVENT_WORDS, best_named, is_surely_an_id, plain, rank
from stream.files.tables.numbers import is_number, is_pair
from stream.files.tables.sample import SAMPLE_ROWS, Sample, coordinates
from stream.files.tables.times import is_instant
from stream.network.errors import quote

_MOTION = ("vx", "vy", "speed", "heading")
ROLES = ("type", "network", "device", "time", "x", "y", "lat", "lon", *_MOTION)
AXES = ("x", "y", "lat", "lon")
_ALIASES = {"id": "device", "lng": "lon", "latitude": "lat", "longitude": "lon", "event": "type"}
_NO_ID = "no column looks like the devices' ids. Give --columns device=COLUMN"
_ROUTE = "For positions along a road or a loop, give its shape with --route FILE"


def parse_columns(text: str | None) -> dict[str, str]:
    given = parse_roles(text, "--columns", ROLES, _ALIASES)
    named = {axis for axis in AXES if given.get(axis)}
    if named & {"x", "y"} and named & {"lat", "lon"}:
        raise UnreadableFile("--columns takes x and y, or lat and lon, not both kinds")
    return given


class ColumnChooser:
    def __init__(self, sample: Sample, is_planar: bool, options: ReadOptions) -> None:
        self._is_planar, self._options = is_planar, options
        self._sample = sample
        self._header = sample.header
        self._roles: dict[str, int] = {}
        self._turned_off: set[str] = set()
        self._parts: dict[str, int] = {}
        self.notes: list[str] = []

    def choose(
        self, given: Mapping[str, str], fixed: Mapping[str, int]
    ) -> tuple[dict[str, int], dict[str, int]]:
        """The column of each role, and the part of it for an axis whose column holds pairs.

        ``clock`` is the time of day beside a date.
        """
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
            self._check_for_degrees(may_change=not placed and options.source_at is None)
        self._choose_device(is_time_given="time" in given or "clock" in roles)
        self._choose_velocity()
        is_grouped = fixed.get("group") in self._holding(lambda cell: not is_number(cell))
        if is_grouped and self._needs_column("network") and "time" not in roles:
            roles["network"] = fixed["group"]
        return roles, self._parts

    def label(self, role: str) -> str:
        part = f".{self._parts[role] + 1}" if role in self._parts else ""
        return self._sample.label(self._roles[role]) + part

    def _look_up(self, role: str, column: str) -> int:
        if found := self._sample.find(column):
            return self._one_or_ask(role, found)
        if role in AXES and role not in self._parts and column.endswith((".1", ".2")):
            self._parts[role] = int(column[-1]) - 1
            return self._look_up(role, column[:-2])
        raise self._sample.refusal(f"--columns {role}: there is no column {quote(column)}")

    def _free(self) -> list[int]:
        return [n for n in range(len(self._header)) if n not in self._roles.values()]

    def _holding(self, test: Callable[[str], object]) -> list[int]:
        return [n for n in self._free() if self._sample.mostly(n, test)]

    def _position_cells(self) -> list[list[str]]:
        axes = [axis for axis in AXES if axis in self._roles]
        return [self._sample.part(self._roles[axis], self._parts.get(axis)) for axis in axes]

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
            flags = " or ".join(
                f"--columns {shlex.quote(f'{role}={self._sample.label(n)}')}" for n in found[:2]
            )
            what = "the device's id" if role == "device" else role
            raise UnreadableFile(f"{what} could be column {names}. Give {flags}")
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
        if not self._by_name("time"):
            return
        clocks = self._sample.filled[self._roles["time"]]
        if any(re.fullmatch(r"[34]\d{4}[.,]\d{5,}", cell) for cell in clocks[:50]):
            self.notes.append("times are read as seconds; save a spreadsheet's days as dates")
        if (day := self._sample.day_of(self._roles["time"])) in self._free():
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
                self.notes.append(f"{self.label('x')} is read as a length, not degrees. {_ROUTE}")
            if "x" not in roles:
                raise self._sample.refusal(
                    f"a {space} takes one column as the position. Give --columns x=COLUMN. {_ROUTE}"
                )
            if "y" in roles:
                along, across = extent(self._position_cells())[1]
                if across > along / 10:
                    self.notes.append(
                        f"a {space} ignores {self.label('y')}, which varies. {_ROUTE}"
                    )
                del roles["y"]
                self._parts.pop("y", None)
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
        self._parts = {first: 0, OTHER_AXIS[first]: 1}

    def _check_for_degrees(self, may_change: bool) -> None:
        cells = self._position_cells()
        if not look_like_degrees(cells, 1 / 2):
            return
        x, y, (sizes, spreads) = self.label("x"), self.label("y"), extent(cells)
        lon, lat = (y, x) if sizes[1] > 90 else (x, y)
        if (
            may_change
            and lon == x
            and 0 < max(spreads) < min(sizes) / 10
            and max(spreads) < 2
            and not self._parts
        ):
            self._roles.update(lon=self._roles.pop("x"), lat=self._roles.pop("y"))
            self.notes.append(f"they look like degrees; if not, give --columns x={x},y={y}")
        else:
            self.notes.append(f"if these are degrees, give --columns lon={lon},lat={lat}")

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
            raise UnreadableFile(
                "it has no header, and its columns could mean several things. Number them from 1, "
                "as in --columns device=1,x=2 or --columns device=1,time=2,x=3,y=4"
            )
        self._roles.update(zip("xy", free, strict=False))
        self._turned_off.add("device")

    def _choose_device(self, is_time_given: bool) -> None:
        roles = self._roles
        if "type" in roles:
            # As in an event, "id" beside a device is the event's own.
            found = self._named("device") if self._needs_column("device") else []
            if len(found) > 1 and (own := [n for n in found if plain(self._header[n]) == "id"]):
                roles["id"] = own[0]
            if not self._by_name("device"):
                if not (free := self._free()) or free[0] in self._holding(is_number):
                    raise self._sample.refusal(_NO_ID)
                roles["device"] = free[0]
            return
        if not is_time_given:
            self._judge_time()
        if self._needs_column("device"):
            ids = self._judge_ids(*(roles[role] for role in ("time", "clock") if role in roles))
            if ids.columns:
                roles["device"] = self._one_or_ask("device", ids.columns)
            elif "time" in roles and ids.paths.repeats and not ids.paths.is_continuous():
                raise self._sample.refusal(
                    f"{_NO_ID}, device= for one device, or time= for no trace"
                )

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

    def _judge_ids(self, *time: int) -> IdChoice:
        free = [self._roles["device"]] if "device" in self._roles else self._free()
        times = self._sample.times(*time) if time else None
        positions = coordinates(self._position_cells())
        return IdChoice(self._sample, [n for n in free if n not in time], positions, times)

    def _judge_time(self) -> None:
        """A column of instants is the time, whatever its name, if devices move along it."""
        roles, sample = self._roles, self._sample
        is_all = len(sample.cells[0]) < SAMPLE_ROWS
        if "time" in roles:
            # A date beside ids that never repeat is the day of a survey or an installation.
            is_date = rank("time", self._header[roles["time"]]) == 1
            if is_date and is_all and not self._judge_ids(roles["time"]).paths.repeats:
                del roles["time"]
            return
        scores = {}
        for n in self._holding(is_instant)[:8]:
            ids, steps = self._judge_ids(n), np.diff(sample.times(n))
            is_named = bool(re.search("time|stamp|utc", self._header[n].lower()))
            is_sure = "device" in roles or any(
                is_surely_an_id(self._header[c]) for c in ids.columns
            )
            paths = ids.paths
            moves = paths.length and (
                is_sure or (is_named and paths.is_continuous() and paths.repeats > 0.3)
            )
            # With many devices, the first rows of a trace may hold no second report.
            may_move = is_named and is_sure and not is_all and (steps >= 0).all()
            if steps.any() and (moves or may_move):
                scores[n] = paths.clashes, not is_named
        if scores:
            roles["time"] = self._one_or_ask(
                "time", [n for n in scores if scores[n] == min(scores.values())]
            )
