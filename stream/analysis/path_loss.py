"""Fits log-distance path loss to a site survey, allowing for links too weak to be heard.

The model is ``rssi = tx - loss_at_1m - 10 alpha log10(d)``, plus normal fading. At long distances
only the lucky links are heard, so a straight line through the readings is too flat, and promises
ranges that do not exist. The weakest readings mislead too: they are means over the lucky packets
alone, and some radios report every weak signal as one value.

So a *threshold* is drawn a little above the weakest readings, and of all that lies below it the
fit uses only that it does. Where a list is complete, those pairs can be counted (they are
*censored*). Where it is not, nobody knows how many there are (the list is *truncated*).

The fit is by maximum likelihood, and is found by expectation maximisation: each unknown signal is
replaced by its mean and variance under the present fit, a line is fitted again, and so on.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats

FEWEST_READINGS = 10
_LEAST_SPREAD_DB = 1.0
"""Of 10 log10(d). Links that are all about as long say nothing of alpha."""
_DOUBTFUL_DB = 4.0
"""How far the threshold is above the weakest readings."""
_STEP_DB = 0.25
"""Distances this close on a scale of 10 log10(d) are taken together, for unknown signals."""
_ROUNDS, _SETTLED = 2_000, 1e-5
_ALPHAS, _LEAST_FADING_DB = (1.5, 8.0), 0.1
_MOST_MISSED = 0.9995
"""So that one freak link of a truncated list does not stand for a million unheard ones."""
_erfc = np.frompyfunc(math.erfc, 1, 1)


class Readings(NamedTuple):
    """Each array of the first four has one value for each reading."""

    metres: Floats
    tx_dbm: Floats
    rssi_dbm: Floats
    is_complete: NDArray[np.bool_]
    """Whether the reading's list named all that its device heard."""
    unheard_metres: Floats
    unheard_tx_dbm: float


class PathLoss(NamedTuple):
    alpha: float
    loss_at_1m_db: float
    fading_db: float
    readings: int
    unheard: int
    threshold_dbm: float


class NoFit(ValueError):
    """The survey cannot tell. The message says why."""


class _Groups(NamedTuple):
    """Pairs that are alike: their 10 log10(d), what was sent, and how many there are."""

    x: Floats
    tx: Floats
    counts: Floats


def fit_path_loss(survey: Readings) -> PathLoss:
    x, tx, rssi = _in_decibels(survey.metres), survey.tx_dbm, survey.rssi_dbm
    if len(rssi) < FEWEST_READINGS:
        raise NoFit(f"it needs {FEWEST_READINGS} links with rssi_dbm, and there are {len(rssi)}")
    threshold = _threshold(rssi)
    is_clear = rssi > threshold
    if is_clear.sum() < FEWEST_READINGS // 2:
        raise NoFit("nearly all links have the same rssi_dbm")
    if x.std() < _LEAST_SPREAD_DB:
        raise NoFit("the measured links are all about equally long")
    is_weak, is_cut = survey.is_complete & ~is_clear, ~survey.is_complete & is_clear
    unheard = _in_decibels(survey.unheard_metres)
    censored = _grouped(
        np.append(unheard, x[is_weak]),
        np.append(np.full(len(unheard), survey.unheard_tx_dbm), tx[is_weak]),
    )
    truncated = _grouped(x[is_cut], tx[is_cut])
    known = _sums(x, is_clear.astype(np.float64), tx - rssi, (tx - rssi) ** 2)

    fit = _line(known)
    for _ in range(_ROUNDS):
        missed = np.minimum(_below(_standardised(truncated, fit, threshold)), _MOST_MISSED)
        unseen = truncated._replace(counts=truncated.counts * missed / (1.0 - missed))
        sums = known + _expected(censored, fit, threshold) + _expected(unseen, fit, threshold)
        fit, last = _line(sums), fit
        if np.abs(fit - last).max() < _SETTLED:
            break
    alpha, loss_at_1m, fading = fit.tolist()
    return PathLoss(alpha, loss_at_1m, fading, len(rssi), len(unheard), threshold)


def _threshold(rssi: Floats) -> float:
    """Halfway between two readings, since radios round them. A stray one must not move it."""
    weakest, median = np.quantile(rssi, (0.005, 0.5), method="lower").tolist()
    limit = min(weakest + _DOUBTFUL_DB, median)
    below, above = rssi[rssi <= limit].max(), rssi[rssi > limit].min(initial=math.inf)
    return float(min((below + above) / 2.0, limit + 0.5))


def _in_decibels(metres: Floats) -> Floats:
    """The model starts at 1 m."""
    decibels: Floats = 10.0 * np.log10(np.maximum(metres, 1.0))
    return decibels


def _grouped(x: Floats, tx: Floats) -> _Groups:
    pairs, counts = np.unique(np.round(x / _STEP_DB) * _STEP_DB + 1j * tx, return_counts=True)
    return _Groups(pairs.real, pairs.imag, counts.astype(np.float64))


def _standardised(groups: _Groups, fit: Floats, dbm: float) -> Floats:
    """How many deviations ``dbm`` lies above each group's mean signal."""
    alpha, loss_at_1m, fading = fit
    above: Floats = (dbm - groups.tx + loss_at_1m + alpha * groups.x) / fading
    return above


def _below(z: Floats) -> Floats:
    return np.array(0.5 * _erfc(-z / math.sqrt(2.0)), np.float64)


def _expected(groups: _Groups, fit: Floats, threshold: float) -> Floats:
    """The sums that these pairs add, given that their signals lie below the threshold."""
    alpha, loss_at_1m, fading = fit
    z = _standardised(groups, fit, threshold)
    near = np.maximum(z, -30.0)  # Farther out, the density underflows, and all lies at the limit.
    shortfall = np.exp(-near * near / 2.0) / math.sqrt(math.tau) / _below(near)
    variance = 1.0 - shortfall * (shortfall + near)
    loss = loss_at_1m + alpha * groups.x + fading * (shortfall + near - z)
    return _sums(groups.x, groups.counts, loss, loss**2 + fading**2 * variance)


def _sums(x: Floats, counts: Floats, loss: Floats, squared_loss: Floats) -> Floats:
    return np.array([counts.sum(), *(counts @ v for v in (x, x * x, loss, x * loss, squared_loss))])


def _line(sums: Floats) -> Floats:
    """Least squares: alpha, the loss at 1 m and the deviation, kept to what a radio can have."""
    x, xx, y, xy, yy = sums[1:] / sums[0]
    alpha = (xy - x * y) / max(xx - x * x, 1e-9)
    alpha = np.clip(xy / max(xx, 1e-9) if y < alpha * x else alpha, *_ALPHAS)
    at_1m = max(y - alpha * x, 0.0)
    variance = yy - 2 * (alpha * xy + at_1m * y - alpha * at_1m * x) + alpha**2 * xx + at_1m**2
    return np.array([alpha, at_1m, math.sqrt(max(variance, _LEAST_FADING_DB**2))])
