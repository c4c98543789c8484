"""Whether coordinates are degrees, and which of them is the latitude."""

import re
import shlex
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stream.files.items import UnreadableFile
from stream.files.tables.sample import Floats, Sample, coordinates
from stream.files.tables.times import is_instant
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
    orders = (f"{a}={label}.1,{OTHER_AXIS[a]}={label}.2" for a in ("lat", "lon", "x"))
    raise UnreadableFile(
        f"the order of the coordinates in {quote(example)} is in doubt. Add to --columns "
        + " or ".join(map(shlex.quote, orders))
    )


def refuse_unnamed_degrees(sample: Sample, free: list[int]) -> None:
    for first, second in pairwise(free[:30]):
        cells = [sample.cells[first], sample.cells[second]]
        if look_like_degrees(cells, 1 / 8):
            axes = ("lon", "lat") if extent(cells)[0][0] > 90 else ("lat", "lon")
            times = [n for n in free if sample.mostly(n, is_instant)][:1]
            time = "".join(f"time={n + 1}," for n in times)
            device = "device=1," if times and 0 not in (first, *times) else ""
            raise UnreadableFile(
                f"it has no header, and two columns look like degrees. Give --columns {device}"
                f"{time}{axes[0]}={first + 1},{axes[1]}={second + 1} (or the reverse), "
                f"or x={first + 1},y={second + 1}"
            )
