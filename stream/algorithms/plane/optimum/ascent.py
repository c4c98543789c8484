"""The first weights of the cuts, by dual ascent (after Wong's method for Steiner trees).

A cut's weight is money that it offers to every site outside it for reaching into it. Weights are
raised one cut at a time, until some site is offered the whole price of a level. That site then
joins the cut, and the larger cut is raised in its turn. The smallest cut goes first.
"""

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.plane.optimum.levels import SOURCE, Cuts, Levels

_CUTS_PER_CALL = 256
_FINISHED = 2**30
"""In place of the size of a cut that needs no more raising."""


def ascend(levels: Levels) -> tuple[Cuts, Floats]:
    """Cuts and their weights, such that no level is offered more than its price."""
    count = len(levels.prices)
    unpaid = np.diff(levels.prices, axis=1, prepend=0.0)
    growing, sizes = levels.singles.copy(), np.ones(count, np.int64)
    sizes[SOURCE] = _FINISHED
    paid_up_to = np.zeros(count, np.int64)
    all_cuts, all_weights, found = [], [], _CUTS_PER_CALL
    while found == _CUTS_PER_CALL:
        cuts, weights = np.empty((_CUTS_PER_CALL, count), np.int16), np.empty(_CUTS_PER_CALL)
        found = _raise_cuts(levels.singles, growing, sizes, unpaid, paid_up_to, cuts, weights)
        all_cuts.append(cuts[:found])
        all_weights.append(weights[:found])
    return np.concatenate(all_cuts), np.concatenate(all_weights)


@compiled(allocates=False, releases_lock=True)
def _raise_cuts(
    singles: Cuts,
    growing: Cuts,
    sizes: NDArray[np.int64],
    unpaid: Floats,
    paid_up_to: NDArray[np.int64],
    cuts: Cuts,
    weights: Floats,
) -> int:
    """Fill ``cuts`` and ``weights`` until they are full or the ascent is over; return how many.

    ``growing[j]`` is the cut that has grown from site j. ``unpaid[i, k]`` is what is still unpaid
    of the step from level k - 1 to level k, and ``paid_up_to[i]`` is the highest free level.
    """
    found = 0
    while found < len(weights):
        seed = SOURCE
        for site in range(len(sizes)):
            if sizes[site] < sizes[seed]:
                seed = site
        if seed == SOURCE:
            break
        cut = growing[seed]
        if not _grow(singles, cut, seed, sizes, paid_up_to):
            weights[found] = _raise(cut, unpaid, paid_up_to)
            for site in range(len(cut)):
                cuts[found, site] = cut[site]
            found += weights[found] > 0.0
    return found


@inner
def _grow(
    singles: Cuts, cut: Cuts, seed: int, sizes: NDArray[np.int64], paid_up_to: NDArray[np.int64]
) -> bool:
    """Take in the sites that reach into the cut for free. False if there are none."""
    has_grown = False
    for site in range(len(cut)):
        if 0 < cut[site] <= paid_up_to[site]:
            if site == SOURCE or sizes[site] != _FINISHED:
                sizes[seed] = _FINISHED  # Whatever reaches that site now reaches the seed too.
                return True
            for other in range(len(cut)):
                if singles[site, other] < cut[other]:
                    cut[other] = singles[site, other]
            sizes[seed] += 1
            has_grown = True
    return has_grown


@inner
def _raise(cut: Cuts, unpaid: Floats, paid_up_to: NDArray[np.int64]) -> float:
    """Pay each site outside the cut the least that any of them still needs to reach into it."""
    weight, cheapest = np.inf, SOURCE
    for site in range(len(cut)):
        needed, level = 0.0, cut[site] + 0
        while level > paid_up_to[site] and needed < weight:
            needed += unpaid[site, level]
            level -= 1
        if cut[site] and needed < weight:
            weight, cheapest = needed, site
    for site in range(len(cut)):
        # The cheapest site is paid in full whatever the rounding, so that the cut always grows.
        left, level = np.inf if site == cheapest else weight, cut[site] + 0
        while level > paid_up_to[site] and left >= unpaid[site, level]:
            left -= unpaid[site, level]
            unpaid[site, level] = 0.0
            level -= 1
        if level > paid_up_to[site]:
            unpaid[site, level] -= left
        elif cut[site]:
            paid_up_to[site] = cut[site]
    return weight
