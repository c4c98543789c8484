"""Which column holds the devices' ids, judged by its values as well as its name.

An id is in one place at each moment, and a table of positions is a single moment. In a trace an id
also repeats along a continuous path. Grouping the rows by a heading, a category or a flag gives a
longer path than grouping them by the true id, and a row counter gives no path at all.
"""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.files.tables.names import (
    best_named,
    is_surely_an_id,
    names_devices,
    rank,
    rank_of_first_column,
)
from stream.files.tables.numbers import is_number, is_pair
from stream.files.tables.sample import Floats, Sample
from stream.files.tables.times import is_clock, is_instant

FEW_REPEATS = 0.15
"""If no larger share of the rows repeats an id, nearly every device reports once."""
_WHOLE = re.compile(r"\d{1,19}([.,]0+)?")
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]0*")


class Paths(NamedTuple):
    """What the rows look like if one column is their id."""

    repeats: float
    """The share of rows whose id was seen before."""
    clashes: float
    """The share of rows that put their id in a second place at one moment."""
    length: float
    roughness: float
    """Near 0 along continuous paths, and about 1 for positions in random order.

    Three points in a row give 0.5.
    """

    def is_continuous(self) -> bool:
        return bool(self.repeats > 0 and self.clashes <= 0.05 and self.roughness < 0.501)


class IdChoice:
    """``columns`` has the id, or several if the evidence is split, or none."""

    def __init__(
        self, sample: Sample, free: Sequence[int], positions: Floats, times: Floats | None
    ) -> None:
        self._sample, self._is_trace = sample, times is not None
        self._positions = positions
        self._times = np.zeros(len(positions)) if times is None else times
        self._sure = {n for n in free if is_surely_an_id(sample.header[n]) and sample.filled[n]}
        ranks: dict[int, float]
        ranks = {n: found for n in free if (found := rank("device", sample.header[n])) is not None}
        if free and not (sample.header[free[0]] and sample.mostly(free[0], is_number)):
            ranks.setdefault(free[0], rank_of_first_column(sample.header[free[0]]))
        self._whole = self._paths([""] * len(positions))
        self._by_column = {n: self._paths(sample.cells[n]) for n in ranks if self._could_be_ids(n)}
        self.columns = self._choose(ranks)
        self.paths = self._by_column[self.columns[0]] if self.columns else self._whole
        """Those of the chosen column, or without one, of all rows as one device."""

    def _choose(self, ranks: dict[int, float]) -> list[int]:
        fitting = [n for n in self._by_column if self._fits(n)]
        for best in sorted({ranks[n] for n in self._by_column}):
            if found := [n for n in fitting if ranks[n] == best]:
                found = best_named("device", self._sample.header, found) or found
                # In a table of positions, any two unique columns give the same ranges.
                return found if self._is_trace or best == 0 else found[:1]
            if found := [n for n in self._sure if ranks[n] == best and not self._is_counter(n)]:
                rivals = [n for n in fitting if bool(self._by_column[n].repeats) == self._is_trace]
                return found + (rivals[:1] if self._by_column[found[0]].clashes > 0.3 else [])
        return []

    def _could_be_ids(self, column: int) -> bool:
        sample = self._sample
        if column in self._sure:
            return True
        # A column of 0 and 1 is a flag, unless the rows cannot be one device.
        is_flag = {*sample.filled[column]} == {"0", "1"} and self._whole.is_continuous()
        tests = (
            _FRACTION.fullmatch,
            is_pair,
            self._is_clock,
            lambda cell: is_instant(cell) and not cell.isdigit(),
        )
        is_measured = any(sample.mostly(column, test) for test in tests)
        return bool(sample.filled[column]) and not is_measured and not (is_flag and self._is_trace)

    def _is_clock(self, cell: str) -> bool:
        return self._is_trace and is_clock(cell)

    def _fits(self, column: int) -> bool:
        own = self._by_column[column]
        if not self._is_trace:
            return not own.clashes and all(self._sample.cells[column])
        rivals = [each for each in (self._whole, *self._by_column.values()) if each.is_continuous()]
        # A rival with more devices has shorter paths just because it has fewer steps.
        longer = (own.length > (1.1 if r.repeats >= own.repeats else 3) * r.length for r in rivals)
        return own.clashes <= 0.05 and not any(longer) and not self._is_counter(column)

    def _is_counter(self, column: int) -> bool:
        """Whether it is nearly unique in a trace whose rows are better explained by paths."""
        own, cells = self._by_column[column], self._sample.cells[column]
        counts = is_counting(cells)
        if not self._is_trace or own.repeats > (FEW_REPEATS if counts else 0):
            return False
        is_vague = not names_devices(self._sample.header[column])
        is_planar = self._positions.shape[1] == 2
        if self._whole.is_continuous() and is_planar and len(cells) >= 10 and is_vague:
            return counts or column not in self._sure
        return any(
            paths.is_continuous()
            and paths.repeats > own.repeats
            and (n in self._sure or (paths.repeats > 0.3 and (is_vague or counts)))
            for n, paths in self._by_column.items()
        )

    def _paths(self, cells: Sequence[str]) -> Paths:
        return paths_of(cells, self._positions, self._times)


def is_counting(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers that mostly run in one direction."""
    if not all(map(_WHOLE.fullmatch, cells)):
        return False
    steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= 0.8 * len(steps))


def numbered(ids: Sequence[Hashable]) -> NDArray[np.int64]:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(each, len(numbers)) for each in ids], np.int64)


def paths_of(cells: Sequence[str], positions: Floats, times: Floats) -> Paths:
    usable = np.isfinite(positions).all(axis=1) & np.isfinite(times)
    ids, times, positions = (
        numbered(cells)[usable],
        times[usable],
        positions[usable].clip(-1e12, 1e12),
    )
    order = np.lexsort((times, ids))
    again = np.diff(ids[order]) == 0
    if not again.any():
        return Paths(0, 0, 0, 1)
    steps = np.linalg.norm(np.diff(positions[order], axis=0), axis=1)[again]
    clashes = (np.diff(times[order])[again] == 0) & (steps > 0)
    spread = 2 * positions.var(axis=0, ddof=1).sum() or 1.0
    # Two rows cannot show that a path is rough.
    roughness = np.square(steps).mean() / spread if len(ids) > 2 else 0
    return Paths(len(steps) / len(ids), clashes.sum() / len(ids), steps.sum(), roughness)
