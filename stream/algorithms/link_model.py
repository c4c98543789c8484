"""The link model: what a level reaches, what it costs, and how likely a packet is to be heard.

Without a radio a link is a *disc*: a packet is heard within the range and nowhere beyond it. With
one, the signal falls by log-distance path loss and fades about that mean, and a level's range is
where the mean signal is the fade margin above the sensitivity. A measurement beats both.

Python and compiled code call the same functions here, so the two cannot round differently.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from numba.extending import overload, register_jitable

MEASURED_SPREAD_DB = 4.0
"""The standard deviation of the signal about a link's measured mean."""
_LOGISTIC_SLOPE = math.pi / math.sqrt(3.0)
"""Gives a logistic curve a standard deviation of 1."""
_NEAREST_METRES = 1.0
"""The path loss is given at this distance, and is taken to be no less at a shorter one."""
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy"}
"""As for ``inner``, so that code which allocates nothing may call these functions."""


@dataclass(frozen=True)
class LinkModel:
    alpha: float
    margin: float = 0.0
    """The length that is added to every link."""
    step_db: float = 0.0
    """0 where there are no power steps."""
    max_range: float = math.inf
    """With a radio, the range of its highest level."""
    # The rest describes a radio. Its levels ascend, and without one the three lists are empty.
    levels_dbm: tuple[float, ...] = ()
    level_ranges: tuple[float, ...] = ()
    draw_mw: tuple[float, ...] = ()
    """Also empty where the radio does not say what it draws."""
    sensitivity_dbm: float = 0.0
    loss_at_1m_db: float = 0.0
    fade_margin_db: float = 0.0
    """A planner's caution. It is no part of the true signal."""
    fading_db: float = 0.0

    @cached_property
    def link_limit(self) -> float:
        """The longest link that fits in the maximum range with its margin. It may be infinite."""
        return longest_link(self.max_range, self.margin)

    @cached_property
    def level_links(self) -> tuple[float, ...]:
        """The longest link that each level serves with its margin, where it serves any."""
        margin = self.margin
        return tuple(longest_link(each, margin) for each in self.level_ranges if each > margin)

    @property
    def budget_db(self) -> float:
        """The link budget at 0 dBm and 1 m: how far that signal is above the sensitivity."""
        return -self.loss_at_1m_db - self.sensitivity_dbm

    def rounder(self) -> Callable[[float], float] | None:
        """What rounds a range up to one that is on offer. None where any range will do.

        >>> LinkModel(2.0, step_db=20).rounder()(11.0)
        100.0
        >>> LinkModel(2.0, level_ranges=(10.0, 40.0)).rounder()(11.0)
        40.0
        """
        if self.level_ranges:
            return partial(level_at_least, self.level_ranges)
        if not self.step_db:
            return None
        step_db, alpha, most = self.step_db, self.alpha, self.max_range
        return lambda length: min(step_at_least(length, step_db, alpha, 10.0), most)

    def range_adjuster(self) -> Callable[[float], float] | None:
        """What turns the length of a device's longest link into the range to command.

        None where the two are equal. A length of 0 means no link, and stays 0.
        """
        round_up, margin = self.rounder(), self.margin
        if not margin:
            return round_up
        return lambda length: (round_up or float)(length + margin) if length else 0.0

    def cost(self, length: float) -> float:
        """The cost of a range. The power that is radiated is proportional to it."""
        return float(length**self.alpha)

    def top_level(self, max_dbm: float | None) -> int:
        """The index of the highest level within a device's own limit, or -1 if there is none."""
        return sum(max_dbm is None or level <= max_dbm for level in self.levels_dbm) - 1

    def chance(self, length: float, distance: float) -> float:
        """That one packet, sent with this range, is heard at a distance where nothing was measured.

        >>> LinkModel(2.0).chance(50, 49), LinkModel(2.0).chance(50, 51)
        (1.0, 0.0)
        """
        if not length or not self.level_ranges:
            return float(length > 0.0 and distance <= length)
        dbm = self.levels_dbm[self.level_ranges.index(length)]
        spare_db = dbm + self.budget_db - path_loss_db(distance, self.alpha)
        return float(modelled_chance(spare_db, self.fading_db))


def longest_link(length: float, margin: float) -> float:
    """The longest link that a range of this length serves, with the margin added to the link."""
    # Sums round, so the difference itself may be a little too long or too short.
    fits, too_long = 0.0, math.nextafter(length, math.inf)
    while margin and fits < (middle := (fits + too_long) / 2.0) < too_long:
        fits, too_long = (middle, too_long) if middle + margin <= length else (fits, middle)
    return fits or length


def _compiled_bisect_left(a: Any, x: Any) -> Any:
    def search(a: Any, x: Any) -> Any:
        low, high = 0, len(a)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if a[middle] < x else (low, middle)
        return low

    return search


overload(bisect_left, jit_options=_OPTIONS, strict=False)(_compiled_bisect_left)


def level_at_least(levels: Any, length: float) -> float:
    """The first of the ascending ``levels`` that is enough; infinite if none is. 0 stays 0."""
    if not length:
        return 0.0
    index = bisect_left(levels, length)
    return levels[index] if index < len(levels) else math.inf


def step_at_least(length: float, step_db: float, alpha: float, ten: float) -> float:
    """The next ten^(j * step_db / (10 * alpha)), for a whole j. 0 stays 0.

    ``ten`` is 10. As a constant, the compiler would swap pow for exp10, which rounds differently.
    """
    if not length:
        return 0.0
    divisor = 10.0 * alpha
    # The logarithm may be a little off either way, so start below and check each step.
    step = math.floor(math.log10(length) * divisor / step_db)
    while math.pow(ten, step * step_db / divisor) < length:
        step += 1
    return math.pow(ten, step * step_db / divisor)


def path_loss_db(distance: float, alpha: float) -> float:
    """The loss beyond that at 1 m."""
    return 10.0 * alpha * math.log10(max(distance, _NEAREST_METRES))


def modelled_chance(spare_db: float, spread_db: float) -> float:
    """That a packet is heard, where its mean signal is ``spare_db`` above the sensitivity.

    The curve is logistic. That is within 0.023 of a normal distribution's, and its longer tail
    lies nearer to that of Rayleigh fading.
    """
    if spread_db <= 0.0:
        return 1.0 if spare_db >= 0.0 else 0.0
    return 1.0 / (1.0 + math.exp(min(-_LOGISTIC_SLOPE * spare_db / spread_db, 700.0)))


def measured_chance(delivery: float, spare_db: float, louder_db: float) -> float:
    """That a packet is heard on a measured link, when it is sent ``louder_db`` above the survey.

    ``spare_db`` is the measured signal over the sensitivity. Either measurement may be NaN, for
    not measured. A delivery alone says nothing of lower levels, which therefore count for nothing.
    """
    if math.isnan(spare_db):
        return delivery if louder_db >= 0.0 else 0.0
    chance = modelled_chance(spare_db + louder_db, MEASURED_SPREAD_DB)
    if math.isnan(delivery):
        return chance
    return min(delivery * chance / modelled_chance(spare_db, MEASURED_SPREAD_DB), 1.0)


for _function in (level_at_least, step_at_least, path_loss_db, modelled_chance, measured_chance):
    register_jitable(**_OPTIONS)(_function)
