"""Columns of small measured values, which may be left empty: signals, shares and the like.

None of them reaches a thousand, so a comma in a cell is always its decimal mark.
"""

import re
from collections.abc import Sequence

import numpy as np

from stream.files.tables.header import MISSING
from stream.files.tables.numbers import readings
from stream.files.tables.sample import Floats, Sample
from stream.network.errors import quote

_UNIT = re.compile(r"\s*(%|dbm)\s*$", re.IGNORECASE)


def measures(cells: Sequence[str], in_percent: bool = False) -> tuple[Floats, dict[int, str]]:
    """NaN where a cell has no value, and by their index what is wrong with those that should."""
    known: dict[str, float] = {}
    wrong = set()
    for cell in set(cells):
        point = readings(_UNIT.sub("", cell).replace(",", "."))[0]
        if point is None or not np.isfinite(point):
            known[cell] = np.nan
            if cell.strip().lower() not in ("", "-", *MISSING):
                wrong.add(cell)
        else:
            known[cell] = round(point / 100, 12) if in_percent or "%" in cell else point
    faults = {
        index: f"{quote(cell.strip())} is not a finite number"
        for index, cell in enumerate(cells if wrong else ())
        if cell in wrong
    }
    return np.array([known[cell] for cell in cells], np.float64), faults


def is_in_percent(sample: Sample, column: int) -> bool:
    """Whether a column of shares counts to 100: its header says so, or most of its values do."""
    if re.search("%|percent|pct", sample.heading(column), re.IGNORECASE):
        return True
    values = measures(sample.filled[column])[0]
    # A battery's 3.7 or 12.6 is its voltage.
    return bool(2 * (values > 2).sum() > (values > 0).sum() and (values > 15).any())
