"""The link model's chances, with a table in front so that most draws need no logarithm.

The table's steps are the leading bits of the squared distance, 32 to each doubling. A draw that
falls between the chances at the two ends of its step is settled by the model itself.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.link_model import (
    MEASURED_SPREAD_DB,
    LinkModel,
    measured_chance,
    modelled_chance,
    path_loss_db,
)

_DB_PER_LOGIT = MEASURED_SPREAD_DB * math.sqrt(3.0) / math.pi
_GUMBEL_SLOPE = math.pi / math.sqrt(6.0)
_DROPPED_BITS = 47
_STEP_AT_1M = int(np.float64(1.0).view(np.int64)) >> _DROPPED_BITS
_STEPS = 32 * 64
"""They reach 2^32 m. The last holds for all that is farther."""


class Curves(NamedTuple):
    spare_db: Floats
    """By level, how far the mean signal at 1 m is above the sensitivity."""
    alpha: float
    fading_db: float
    chances: Floats
    """By level and step, at the step's near end."""
    hazards: Floats
    """-log(1 - chance), which adds up over devices."""


@lru_cache(maxsize=16)
def curves_of(model: LinkModel) -> Curves:
    spare_db = np.array(model.levels_dbm, np.float64) + model.budget_db
    chances, hazards = np.zeros((2, len(spare_db), _STEPS + 1))
    curves = Curves(spare_db, float(model.alpha), float(model.fading_db), chances, hazards)
    _fill(curves, ((np.arange(_STEPS) + _STEP_AT_1M) << _DROPPED_BITS).view(np.float64))
    return curves


@inner
def chance_at(curves: Curves, level: int, squared: float) -> float:
    """The link model's chance, but with no more luck on a long link than Rayleigh fading gives.

    Paths that cancel can take 30 dB from a packet, but paths that add up seldom give it 10. The
    model's curve is symmetric, so many devices would together bridge a gap that none of them can.
    In dB, Rayleigh fading has a Gumbel distribution, which is scaled here to ``fading_db``.
    """
    spare_db = curves.spare_db[level] - path_loss_db(math.sqrt(squared), curves.alpha)
    chance = modelled_chance(spare_db, curves.fading_db)
    if spare_db >= 0.0 or not chance:
        return chance
    rarity = -_GUMBEL_SLOPE * spare_db / curves.fading_db - np.euler_gamma
    return min(chance, math.exp(-math.exp(min(rarity, 10.0))))


@inner
def chance_at_most(curves: Curves, level: int, squared: float) -> tuple[float, float]:
    """A bound on the chance from this squared distance outwards, and its hazard."""
    step = _step(squared)
    return curves.chances[level, step], curves.hazards[level, step]


@inner
def is_within_chance(curves: Curves, level: int, squared: float, drawn: float) -> bool:
    step = _step(squared)
    if drawn >= curves.chances[level, step]:
        return False
    return bool(drawn < curves.chances[level, step + 1]) or drawn < chance_at(
        curves, level, squared
    )


@compiled(allocates=False, releases_lock=True)
def fill_measured(delivery: Floats, spare_db: Floats, louder_db: Floats, chances: Floats) -> None:
    """At another level than the survey's, it matters why a link lost packets.

    If that was interference, the signal has the reserve that was read. If the signal was weaker
    than its readings, which come from the lucky packets, it has only the reserve that the delivery
    implies. A survey cannot tell the two apart, so each counts half.
    """
    for link in range(len(chances)):
        share, read, louder = delivery[link], spare_db[link], louder_db[link]
        chances[link] = measured_chance(share, read, louder)
        if louder and 0.0 < share < 1.0:
            implied = _DB_PER_LOGIT * math.log(share / (1.0 - share))
            if implied < read:
                chances[link] = (chances[link] + measured_chance(share, implied, louder)) / 2.0


@inner
def _step(squared: float) -> int:
    step = int(np.float64(squared).view(np.int64) >> _DROPPED_BITS) - _STEP_AT_1M
    return min(max(step, 0), _STEPS - 1)


@compiled(allocates=False, releases_lock=True)
def _fill(curves: Curves, squares: Floats) -> None:
    for level in range(len(curves.spare_db)):
        for step in range(_STEPS):
            curves.chances[level, step] = chance = chance_at(curves, level, squares[step])
            # A sure link has a hazard that no draw of luck outlasts.
            curves.hazards[level, step] = -math.log1p(-chance) if chance < 1.0 else 1e3
