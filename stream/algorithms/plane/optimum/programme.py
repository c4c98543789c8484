"""The choice of levels as a linear programme, on HiGHS.

There is a variable for each level that is worth considering: its share in its site's choice. Each
site's shares add up to one, and the shares that reach into each cut add up to at least one.
"""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats
from stream.algorithms.plane.optimum.levels import Allowed, Cuts, Levels

_SCALE = 1e5
"""The cost of a known broadcast in the solver's units, whose tolerances are absolute."""
_PATIENCE = 20
"""A cut that so many solutions in a row have served more than once is dropped."""
_Status = highspy.HighsModelStatus
_ANSWERS = _Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit


class Solution(NamedTuple):
    cost: float
    """Infinite where the allowed levels leave some cut unserved."""
    shares: Floats
    extras: Floats
    """For each site and level, at least how much more a solution that chooses it costs."""


class Programme:
    def __init__(self, levels: Levels, considered: Allowed, known_cost: float) -> None:
        self._considered = considered.copy()
        self._sites, self._levels = np.nonzero(considered)
        prices, count = levels.prices[considered], len(self._sites)
        self._unit = known_cost / _SCALE
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), prices / self._unit)
        self._add_rows(self._sites == np.arange(len(considered))[:, None], most=1.0)
        self._idle = np.zeros(0, np.int64)
        """For each cut, the number of solutions in a row that have served it more than once."""

    def add(self, cuts: Cuts) -> None:
        needed = cuts[:, self._sites]
        self._add_rows((needed > 0) & (needed <= self._levels), most=np.inf)
        self._idle = np.append(self._idle, np.zeros(len(cuts), np.int64))

    def allow(self, allowed: Allowed) -> None:
        """From now on only these levels may be chosen. Cuts that have long been idle go."""
        variables = np.arange(len(self._sites), dtype=np.int32)
        upper = np.where(allowed[self._considered], np.inf, 0.0)
        self._highs.changeColsBounds(len(variables), variables, np.zeros_like(upper), upper)
        rows = (len(allowed) + np.flatnonzero(self._idle > _PATIENCE)).astype(np.int32)
        if len(rows) > 0:
            self._highs.deleteRows(len(rows), rows)
            self._idle = self._idle[self._idle <= _PATIENCE]

    def solve(self, seconds: float) -> Solution | None:
        """Start from the last solution. None if there is no answer within ``seconds``."""
        highs, considered = self._highs, self._considered
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # It counts every run.
        self._run()
        shares, extras = np.zeros((2, *considered.shape))
        if highs.getModelStatus() == _Status.kInfeasible:
            return Solution(np.inf, shares, extras)
        if highs.getModelStatus() == _Status.kTimeLimit:
            return None
        solution = highs.getSolution()
        is_idle = np.array(solution.row_value[len(considered) :]) > 1.0 + 1e-6
        self._idle = np.where(is_idle, self._idle + 1, 0)
        shares[considered], extras[considered] = solution.col_value, solution.col_dual
        return Solution(highs.getObjectiveValue() * self._unit, shares, extras * self._unit)

    def _run(self) -> None:
        """Raises ``RuntimeError`` unless it ends with an answer or at the time limit."""
        highs = self._highs
        if highs.run() == highspy.HighsStatus.kError or highs.getModelStatus() not in _ANSWERS:
            # HiGHS refuses one thread once the caller has run it with more. 0 takes what there is.
            highs.setOptionValue("threads", 0)
            highs.clearSolver()
            if highs.run() == highspy.HighsStatus.kError or highs.getModelStatus() not in _ANSWERS:
                status = highs.modelStatusToString(highs.getModelStatus())
                raise RuntimeError(f"the solver HiGHS failed, with the status {status!r}")

    def _add_rows(self, terms: NDArray[np.bool_], most: float) -> None:
        """Each row of ``terms`` picks variables whose sum must be between one and ``most``."""
        count, lengths = len(terms), terms.sum(axis=1)
        starts = (np.cumsum(lengths) - lengths).astype(np.int32)
        variables = np.nonzero(terms)[1].astype(np.int32)
        bounds, ones = (np.ones(count), np.full(count, most)), np.ones(len(variables))
        self._highs.addRows(count, *bounds, len(variables), starts, variables, ones)
