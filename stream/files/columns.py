"""Which column of a table means what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stream.files.items import UnreadableFile
from stream.network.errors import quote

USUAL_NAMES = {
    "device": ("device", "id"),
    "x": ("x",),
    "y": ("y",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude"),
    "network": ("network",),
}
"""Each role, with the headers that have it unless ``--columns`` says otherwise."""

AXES = (("x", "y"), ("x",), ("lat", "lon"))
"""The ways to give a position, in order of preference."""
_COORDINATES = frozenset(axis for axes in AXES for axis in axes)


@dataclass(frozen=True, slots=True)
class Columns:
    indexes: Mapping[str, int]
    """By role, from 0."""
    axes: tuple[str, ...]
    header: Sequence[str] | None

    def label(self, role: str) -> str:
        index = self.indexes[role]
        return str(index + 1) if self.header is None else self.header[index]

    def __str__(self) -> str:
        return ",".join(f"{role}={self.label(role)}" for role in self.indexes)


def parse_columns(text: str) -> dict[str, str]:
    """``--columns`` as a header or a number for each role that it names."""
    wanted: dict[str, str] = {}
    for part in text.split(","):
        role, _, column = (word.strip() for word in part.partition("="))
        if role not in USUAL_NAMES or not column:
            raise UnreadableFile(
                f"--columns has {quote(part)}; write ROLE=COLUMN, with a header or a number "
                f"from 1 for the column and one of these roles: {', '.join(USUAL_NAMES)}"
            )
        if role in wanted:
            raise UnreadableFile(f"--columns names {role} twice; keep one")
        wanted[role] = column
    return wanted


def find_columns(first_row: Sequence[str], wanted: Mapping[str, str], space: str | None) -> Columns:
    indexes = {role: _index(first_row, role, column) for role, column in wanted.items()}
    named = _COORDINATES & indexes.keys()
    for role, names in USUAL_NAMES.items():
        # Coordinates that the user named are the whole position.
        if role not in indexes and not (named and role in _COORDINATES):
            found = [i for i, cell in enumerate(first_row) if cell.casefold() in names]
            found = [i for i in found if i not in indexes.values()]
            if len(found) > 1:
                raise _ambiguous(role, found)
            indexes.update((role, index) for index in found)

    usable = [axes for axes in AXES if indexes.keys() >= set(axes) >= named]
    axes = next((a for a in usable if space is None or (len(a) == 2) == (space == "plane")), None)
    if axes is None or "device" not in indexes:
        missing = "the device's id" if axes else f"a position in a {space or 'line or plane'}"
        example = "x=NAME,y=NAME (or lat=,lon=)" if space == "plane" else "x=NAME"
        raise UnreadableFile(
            f"no columns found for {missing}. Try --columns device=NAME,{example}; "
            f"the first row has {_listed(first_row)}"
        )
    used = {role: indexes[role] for role in ("device", *axes, "network") if role in indexes}
    by_number = all(wanted.get(role, "").isdecimal() for role in used)
    is_data = by_number and any(_starts_like_a_number(first_row[used[axis]]) for axis in axes)
    return Columns(used, axes, None if is_data else first_row)


def _index(first_row: Sequence[str], role: str, column: str) -> int:
    if column.isdecimal() and len(column) < 10 and 1 <= int(column) <= len(first_row):
        return int(column) - 1
    found = [i for i, cell in enumerate(first_row) if cell == column] or [
        i for i, cell in enumerate(first_row) if cell.casefold() == column.casefold()
    ]
    if len(found) > 1:
        raise _ambiguous(role, found)
    if not found:
        raise UnreadableFile(
            f"no column {quote(column)} for {role}. Give --columns a number from 1 to "
            f"{len(first_row)} or a header; the first row has {_listed(first_row)}"
        )
    return found[0]


def _ambiguous(role: str, indexes: Sequence[int]) -> UnreadableFile:
    numbers = " and ".join(str(index + 1) for index in indexes)
    return UnreadableFile(
        f"columns {numbers} could each be {role}. Choose with --columns {role}={indexes[0] + 1}"
    )


def _listed(cells: Sequence[str]) -> str:
    return ", ".join(map(quote, cells[:20])) + (", ..." if len(cells) > 20 else "")


def _starts_like_a_number(cell: str) -> bool:
    return cell.lstrip("+-.")[:1].isdecimal()
