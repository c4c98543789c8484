"""Whether coordinates are degrees, and which of them is the latitude."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stream.files.tables.answers import Answer, Doubt, Question, naming
from stream.files.tables.interpretation import Interpretation
from stream.files.tables.sample import Floats, Sample, coordinates
from stream.files.tables.times import is_instant
from stream.files.tables.units import degrees_per_unit, metres_per_unit
from stream.network.errors import quote

OTHER_AXIS = {"x": "y", "y": "x", "lat": "lon", "lon": "lat"}


def extent(columns: Sequence[Sequence[str]]) -> tuple[Floats, Floats]:
    """How far each coordinate lies from 0, and how widely it varies, leaving out strays."""
    values = coordinates(columns)
    values = values[np.isfinite(values).all(axis=1)]
    low, high = np.quantile(values if len(values) else [[0, 0]], (0.02, 0.98), 0, method="nearest")
    return np.maximum(-low, high), high - low


def look_like_degrees(columns: Sequence[Sequence[str]], width: float, decimals: int = 4) -> bool:
    """Finely given, in a patch that is at most ``width`` times as wide as it is far from 0."""
    sizes, spreads = extent(columns)
    is_fine = re.compile(rf"[.,]\d{{{decimals}}}").search
    if any(2 * sum(map(bool, map(is_fine, cells))) < sum(map(bool, cells)) for cells in columns):
        return False
    return bool(min(sizes) <= 90 and 1 < max(sizes) <= 180 and max(spreads) < width * max(sizes))


def first_axis_of_pair(sample: Sample, column: int) -> str:
    """Which axis the first number in the column's cells is. Asks where that is in doubt."""
    name = sample.header[column].lower()
    cells = [sample.part(column, 0), sample.part(column, 1)]
    sizes = extent(cells)[0]
    if named := re.search("(lat|lon|lng).*(lat|lon|lng)", name):
        return "lat" if named[1] == "lat" else "lon"
    if min(sizes) > 90 or max(sizes) > 180 or "." not in "".join(cells[0]) or name == "xy":
        return "x"
    example, label = sample.filled[column][0], sample.label(column)
    if look_like_degrees(cells, 1 / 8, decimals=2) or look_like_degrees(cells, 2):
        if max(sizes) > 90:
            return "lon" if sizes[0] > 90 else "lat"
        # WKT and GeoJSON put the longitude first, and people the latitude.
        if name and ("POINT" in example.upper() or (example[0] == "[" and "coord" in name)):
            return "lon"
        if name and example[0] != "[" and "coord" not in name:
            return "lat"
    orders = [Answer({a: f"{label}.1", OTHER_AXIS[a]: f"{label}.2"}) for a in ("lat", "lon", "x")]
    raise Question(Doubt(f"the order of the coordinates in {quote(example)} is in doubt", orders))


def refuse_unnamed_degrees(sample: Sample, free: list[int]) -> None:
    for first, second in pairwise(free[:30]):
        cells = [sample.cells[first], sample.cells[second]]
        if look_like_degrees(cells, 1 / 8):
            times = [n for n in free if sample.mostly(n, is_instant)][:1]
            named = {"device": "1"} if times and 0 not in (first, *times) else {}
            named |= {"time": str(times[0] + 1)} if times else {}
            answers = [
                Answer(named | {axis: str(first + 1), OTHER_AXIS[axis]: str(second + 1)})
                for axis in ("lat", "lon", "x")
            ]
            raise Question(Doubt("it has no header, and two columns look like degrees", answers))


def read_as_degrees(reading: Interpretation, may_change: bool) -> None:
    """Takes x and y for degrees where they can hardly be lengths, and says so where they may be."""
    cells, heading = reading.position_cells(), reading.sample.heading(reading.roles["x"])
    is_stated = degrees_per_unit(heading) is not None
    if metres_per_unit(heading) or not (is_stated or look_like_degrees(cells, 1 / 2)):
        return
    x, y, (sizes, spreads) = reading.label("x"), reading.label("y"), extent(cells)
    usual, swapped = naming(lon=x, lat=y), naming(lat=x, lon=y)
    is_patch = 0 < max(spreads) < min(2, min(sizes) / 10)
    if may_change and sizes[1] <= 90 and (is_stated or is_patch) and not reading.parts:
        reading.roles.update(lon=reading.roles.pop("x"), lat=reading.roles.pop("y"))
        what = f"{x} is read as the longitude"
        if not is_stated:
            reading.notes.append(
                Doubt("they look like degrees", [naming(x=x, y=y)], "; if not, give")
            )
        if sizes[0] <= 90:
            reading.notes.append(Doubt(what, [swapped], ". If it is the latitude, give"))
    else:
        reading.notes.append(
            Doubt("they are read as lengths", [usual, swapped], "; for degrees, give")
        )
