"""Which column holds the devices' ids, judged by its values as well as its name.

An id is in one place at each moment, and a table of positions is a single moment. In a trace an id
also repeats along a continuous path. Grouping the rows by a heading, a category or a flag gives a
longer path than grouping them by the true id, and a row counter gives no path at all.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream.files.tables.names import DEVICE_BY_CONTENT, best_named, is_surely_an_id, rank
from stream.files.tables.numbers import is_number, is_pair
from stream.files.tables.sample import Floats, Sample
from stream.files.tables.times import is_instant

_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]0*")


class Paths(NamedTuple):
    """What the rows look like if one column is their id."""

    repeats: float
    """The share of rows whose id was seen before."""
    clashes: float
    """The share of rows that put their id in a second place at one moment."""
    length: float
    roughness: float
    """Near 0 along continuous paths, and about 1 for positions in random order."""

    def is_continuous(self) -> bool:
        return self.repeats > 0 and self.clashes <= 0.05 and self.roughness <= 0.5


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
            ranks.setdefault(free[0], DEVICE_BY_CONTENT)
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
        tests = (_FRACTION.fullmatch, is_pair, lambda cell: is_instant(cell) and not cell.isdigit())
        is_measured = any(sample.mostly(column, test) for test in tests)
        return bool(sample.filled[column]) and not is_measured and not (is_flag and self._is_trace)

    def _fits(self, column: int) -> bool:
        own = self._by_column[column]
        if not self._is_trace:
            return not own.clashes and all(self._sample.cells[column])
        rivals = [each for each in (self._whole, *self._by_column.values()) if each.is_continuous()]
        # A rival with more devices has shorter paths just because it has fewer steps.
        longer = (own.length > (1.1 if r.repeats >= own.repeats else 3) * r.length for r in rivals)
        return own.clashes <= 0.05 and not any(longer) and not self._is_counter(column)

    def _is_counter(self, column: int) -> bool:
        """Whether it is unique in a trace whose rows are better explained by paths."""
        if not self._is_trace or self._by_column[column].repeats:
            return False
        cells = self._sample.cells[column]
        if self._whole.is_continuous() and self._positions.shape[1] == 2 and len(cells) >= 10:
            return all(map(str.isdecimal, cells)) or column not in self._sure
        return any(
            paths.is_continuous() and (paths.repeats > 0.3 or n in self._sure)
            for n, paths in self._by_column.items()
        )

    def _paths(self, cells: Sequence[str]) -> Paths:
        usable = np.isfinite(self._positions).all(axis=1) & np.isfinite(self._times)
        numbers: dict[str, int] = {}
        ids = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells])[usable]
        times, positions = self._times[usable], self._positions[usable].clip(-1e12, 1e12)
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
