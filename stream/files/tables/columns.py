"""Which column has which role: from ``--columns``, then the format, the names and the content.

Where two readings are about as likely, none is picked: the message gives the flag for each.
"""

import re
import shlex
from collections.abc import Mapping, Sequence

from stream.files.items import UnreadableFile
from stream.files.tables.names import EVENT_WORDS, best_named, plain
from stream.files.tables.numbers import is_number, readings
from stream.network.errors import quote

ROLES = ("type", "network", "device", "time", "x", "y", "lat", "lon")
AXES = ("x", "y", "lat", "lon")
_ALIASES = {"id": "device", "lng": "lon", "latitude": "lat", "longitude": "lon", "event": "type"}
_PAIRS = {"x": "y", "y": "x", "lat": "lon", "lon": "lat"}


def parse_columns(text: str | None) -> dict[str, str]:
    """``--columns`` by role. An empty column means that no column has the role."""
    given: dict[str, str] = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text.strip(", ")) if text else ():
        name, equals, column = (each.strip() for each in part.partition("="))
        role = _ALIASES.get(name.lower(), name.lower())
        if not equals or role not in ROLES or role in given:
            raise UnreadableFile(
                f"--columns takes ROLE=COLUMN pairs, not {quote(part)}. "
                f"The roles, each at most once, are {', '.join(ROLES)}"
            )
        given[role] = column
    named = {axis for axis in AXES if given.get(axis)}
    if named & {"x", "y"} and named & {"lat", "lon"}:
        raise UnreadableFile("--columns takes x and y, or lat and lon, not both kinds")
    return given


class Chooser:
    """``header`` has an empty name for each column where the table has none."""

    def __init__(self, header: Sequence[str], sample: Sequence[Sequence[str]]) -> None:
        self._header = header
        self._cells = [
            [cell for row in sample if n < len(row) and (cell := row[n].strip())]
            for n in range(len(header))
        ]
        self._roles: dict[str, int] = {}
        self._barred: set[str] = set()

    def choose(
        self, given: Mapping[str, str], fixed: Mapping[str, int], space: str | None
    ) -> dict[str, int]:
        """The column of each role that has one. ``clock`` is the time of day beside a date."""
        roles = self._roles
        for role, column in given.items():
            if column:
                roles[role] = self._look_up(role, column)
            else:
                self._barred.add(role)
        placed = roles.keys() & AXES
        for role, number in fixed.items():
            if role not in given and not (role in AXES and placed):
                roles[role] = number
        self._choose_type()
        self._by_name("network")
        self._choose_time()
        self._choose_position(space)
        self._choose_device()
        return roles

    def label(self, number: int) -> str:
        name = self._header[number]
        return name if name and self._header.count(name) == 1 else str(number + 1)

    def looks_like_degrees(self, first: int, second: int) -> bool:
        """Finely given, and in a small patch that is far from 0."""
        sizes = []
        for cells in (self._cells[first], self._cells[second]):
            values = [v for point, comma in map(readings, cells) if (v := point or comma)]
            fine = sum(bool(re.search(r"[.,]\d{4}", cell)) for cell in cells)
            if not values or 2 * fine < len(cells):
                return False
            sizes.append((max(map(abs, values)), max(values) - min(values)))
        (less, _), (more, _) = sorted(sizes)
        return less <= 90 and more <= 180 and all(spread < more / 8 for _, spread in sizes)

    def _look_up(self, role: str, column: str) -> int:
        for spelling in (str, str.casefold):
            found = [n for n, name in enumerate(self._header) if spelling(name) == spelling(column)]
            if found:
                return self._only(role, found)
        if re.fullmatch("[0-9]{1,9}", column) and 1 <= int(column) <= len(self._header):
            return int(column) - 1
        raise UnreadableFile(f"--columns {role}: there is no column {quote(column)}. {self._all()}")

    def _free(self) -> list[int]:
        return [n for n in range(len(self._header)) if n not in self._roles.values()]

    def _is_open(self, role: str) -> bool:
        return role not in self._roles and role not in self._barred

    def _named(self, role: str) -> list[int]:
        return [] if role in self._barred else best_named(role, self._header, self._free())

    def _by_name(self, role: str) -> bool:
        if self._is_open(role) and (found := self._named(role)):
            self._roles[role] = self._only(role, found)
        return role in self._roles

    def _only(self, role: str, found: Sequence[int]) -> int:
        if len(found) > 1:
            names = " or ".join(quote(self._header[n] or n + 1) for n in found[:5])
            flags = " or ".join(
                f"--columns {shlex.quote(f'{role}={self.label(n)}')}" for n in found[:2]
            )
            what = "the device's id" if role == "device" else role
            raise UnreadableFile(f"{what} could be column {names}. Give {flags}")
        return found[0]

    def _choose_type(self) -> None:
        # By content, since "type" is as often a make of vehicle.
        found = []
        for n in self._free() if self._is_open("type") else ():
            kinds = [EVENT_WORDS.get(cell.lower()) for cell in self._cells[n]]
            known = len(kinds) - kinds.count(None)
            if best_named("type", self._header, [n]):
                if known and 2 * known >= len(kinds):
                    found.append(n)
            elif known == len(kinds) and "join" in map(str.lower, self._cells[n]):
                found.append(n)
        if found:
            self._roles["type"] = self._only(
                "type", best_named("type", self._header, found) or found
            )

    def _choose_time(self) -> None:
        if not self._by_name("time"):
            return
        clocks = self._cells[self._roles["time"]]
        if clocks and re.match(r"\d\d?:\d\d", clocks[0]):
            for n in self._free():
                if plain(self._header[n]) in ("date", "datum", "day"):
                    self._roles.update(time=n, clock=self._roles["time"])
                    return

    def _choose_position(self, space: str | None) -> None:
        roles, flat = self._roles, space in ("line", "ring")
        if not roles.keys() & AXES:
            if not any(self._header):
                self._by_order(flat)
            elif not flat and self._named("lat") and self._named("lon"):
                self._by_name("lat")
            elif self._by_name("x"):
                if not flat:
                    self._by_name("y")
            elif space != "plane" and (found := self._named("along")):
                half_named = self._named("lat") or self._named("lon")
                if flat or not half_named:
                    roles["x"] = self._only("x", found)
        if flat:
            if "x" not in roles:
                raise UnreadableFile(
                    f"a {space} takes one column as the position. Give --columns x=COLUMN. "
                    + self._all()
                )
            roles.pop("y", None)
        if not roles.keys() & AXES:
            raise UnreadableFile(
                "no columns are named as positions usually are. Give --columns x=COLUMN for a "
                f"line, with y=COLUMN for the plane, or lat=COLUMN,lon=COLUMN. {self._all()}"
            )
        for axis in roles.keys() & AXES:
            if (axis != "x" or space == "plane") and not self._by_name(_PAIRS[axis]):
                raise UnreadableFile(
                    f"{axis} needs {_PAIRS[axis]} beside it. Name both in --columns. {self._all()}"
                )

    def _by_order(self, flat: bool) -> None:
        """No header: an id if the first column can only be one, then one or two coordinates."""
        free = self._free()
        if self._is_open("device") and len(free) > 1:
            cells = self._cells[free[0]]
            counts = len(cells) > 1 and cells in (
                [str(n) for n in range(start, start + len(cells))] for start in (0, 1)
            )
            padded = any(re.fullmatch(r"0\d+", cell) for cell in cells)
            if self._could_be_ids(free[0]):
                if len(free) > 2 or flat or counts or padded or not all(map(is_number, cells)):
                    self._roles["device"] = free.pop(0)
                else:
                    free = []
        if not 1 <= len(free) <= 2 or not all(map(self._is_numeric, free)):
            raise UnreadableFile(
                "it has no header, and its columns could mean several things. Number them from 1, "
                "as in --columns device=1,x=2 or --columns device=1,time=2,x=3,y=4"
            )
        if len(free) == 2 and self.looks_like_degrees(*free):
            first, second = free[0] + 1, free[1] + 1
            raise UnreadableFile(
                f"it has no header, and columns {first} and {second} look like degrees. Give "
                f"--columns lat={first},lon={second} (or the reverse), or x={first},y={second}"
            )
        self._roles.update(zip("xy", free, strict=False))

    def _choose_device(self) -> None:
        roles = self._roles
        if "type" in roles and self._is_open("device"):
            # As in an event, "id" beside a device is the event's own.
            found = self._named("device")
            own = [n for n in found if plain(self._header[n]) == "id"]
            if len(found) > 1 and own:
                roles["id"] = own[0]
        if not self._by_name("device") and self._is_open("device"):
            for n in self._free()[:1]:
                counts = not self._header[n] or not self._is_numeric(n)
                if counts and self._could_be_ids(n):
                    roles["device"] = n
        if "device" not in roles and roles.keys() & {"time", "type"}:
            raise UnreadableFile(
                "no column is named as a device's id usually is. Give --columns device=COLUMN"
                + (", or time= if the rows are not a trace. " if "time" in roles else ". ")
                + self._all()
            )

    def _could_be_ids(self, number: int) -> bool:
        cells = self._cells[number]
        if not self._is_numeric(number):
            return len(set(cells)) > len(cells) / 2 or bool(self._roles.keys() & {"time", "type"})
        whole = all(cell.isdigit() or not is_number(cell) for cell in cells)
        return whole and (
            len(set(cells)) == len(cells) or bool(self._roles.keys() & {"time", "type"})
        )

    def _is_numeric(self, number: int) -> bool:
        cells = self._cells[number]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def _all(self) -> str:
        if not any(self._header):
            return f"It has no header; its columns are numbered from 1 to {len(self._header)}"
        names = [self.label(n)[:40] for n in range(min(len(self._header), 30))]
        return f"Its columns are {', '.join(names)}{', ...' * (len(self._header) > 30)}"
