"""The habits of GPS receivers: minutes of arc, columns for the hemisphere, and 0, 0 for no fix."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stream.files.tables.sample import Floats, Sample, coordinates
from stream.files.tables.units import degrees_per_unit

SIDES = {"lat": "north_or_south", "lon": "east_or_west"}
"""The role of the column that has each axis's hemisphere."""
_WORDS = {"lat": ("n", "north", "s", "south"), "lon": ("e", "east", "w", "west")}
_NEGATIVE = ("s", "south", "w", "west")
_SIDE_NAME = re.compile(r"(?i)^$|hemi|lat|lon|^[ne]\w*\W*(or)?\W*[sw]\w*( ind\w*)?$")
_NEGATIVE_NAME = {
    axis: re.compile(rf"(?i)(?<![a-z/])({word})[)\]]?$")
    for axis, word in (("lat", "s|south"), ("lon", "w|west"))
}


class Notation(NamedTuple):
    """How a table writes its latitudes and longitudes."""

    in_minutes: bool = False
    """4722.61 is 47 degrees and 22.61 minutes."""
    scales: tuple[float, ...] = (1.0, 1.0)
    negative: tuple[bool, ...] = (False, False)
    """Whether the heading says south, or west."""
    zero_is_no_fix: bool = False

    def degrees(self, values: Floats, columns: Mapping[str, Sequence[str]]) -> Floats:
        """``values`` has a row of latitude and longitude for each row of ``columns``."""
        if self.in_minutes:
            whole, minutes = np.divmod(np.abs(values), 100)
            degrees = np.copysign(whole + minutes / 60, values).round(9)
            values = np.where(
                minutes < 60, degrees, np.copysign(np.maximum(abs(values), 999), values)
            )
        values = values * self.scales
        for number, side in enumerate(SIDES.values()):
            if side in columns:
                is_negative = [cell.strip().lower() in _NEGATIVE for cell in columns[side]]
                values[is_negative, number] = -np.abs(values[is_negative, number])
            elif self.negative[number]:
                values[:, number] = -np.abs(values[:, number])
        return values

    def no_fix(self, values: Floats) -> np.ndarray:
        return np.asarray(self.zero_is_no_fix & ~values.any(axis=1))


def hemisphere_columns(sample: Sample, roles: Mapping[str, int]) -> dict[str, int]:
    """A road's direction is N or S too, so the name or the place must show what a column is."""

    def holds(axis: str, column: int) -> bool:
        cells = sample.filled[column] if column < len(sample.header) else []
        return bool(cells) and sum(cell.lower() in _WORDS[axis] for cell in cells) > 0.9 * len(
            cells
        )

    if all(holds(axis, roles[axis] + 1) for axis in SIDES):
        return {side: roles[axis] + 1 for axis, side in SIDES.items()}
    return {
        side: column
        for axis, side in SIDES.items()
        for column, name in enumerate(sample.header)
        if column not in roles.values() and _SIDE_NAME.search(name) and holds(axis, column)
    }


def without_hemisphere(
    sample: Sample, roles: Mapping[str, int], axis: str, degrees: Floats, sides: Sequence[str]
) -> dict[int, str]:
    """By their index, the rows that have no sign and no letter, where others are south or west."""
    column, words = roles[SIDES[axis]], _WORDS[axis]
    if not any(cell.lower() in _NEGATIVE for cell in {*sample.filled[column]}):
        return {}
    letters = " or ".join(map(str.upper, words[::2]))
    return {
        index: f"it has no hemisphere in {sample.label(column)}; that must be {letters}"
        for index in np.flatnonzero(degrees > 0).tolist()
        if sides[index].strip().lower() not in words
    }


def notation_of(
    sample: Sample, roles: Mapping[str, int], cells: Sequence[Sequence[str]]
) -> Notation:
    """``cells`` are the sample's latitudes and longitudes."""
    headings = [sample.heading(roles[axis]) for axis in SIDES]
    scales = tuple(degrees_per_unit(heading) or 1.0 for heading in headings)
    values = coordinates(cells)
    values = values[np.isfinite(values).all(axis=1)]
    fixes = np.abs(values[values.any(axis=1)])
    # A heading's "west" says nothing new of a column that has signs of its own.
    negative = tuple(
        bool(_NEGATIVE_NAME[axis].search(heading)) and not (column < 0).any()
        for axis, heading, column in zip(SIDES, headings, values.T, strict=True)
    )
    is_padded = sample.mostly(roles["lon"], re.compile(r"-?0\d{4}[.,]").match)
    in_minutes = (
        len(fixes) > 0
        and (is_padded or np.mean((fixes > (180, 360)).any(axis=1)) > 0.9)
        and np.mean(((fixes % 100 < 60) & (fixes <= (9000, 18_000))).all(axis=1)) > 0.98
        and sample.mostly(roles["lat"], re.compile(r"[.,]\d").search)
    )
    # Among positions near it, 0, 0 is a position like any other.
    is_far = (fixes * scales).max(axis=1).min() > 2 if len(fixes) else len(values) > 1
    return Notation(bool(in_minutes), scales, negative, bool(is_far))
