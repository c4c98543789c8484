"""Finds the cuts that a fractional choice of levels serves too little."""

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, compiled
from stream.algorithms.plane.optimum.levels import SOURCE, Cuts, Levels

_WHOLE = 2**14
"""Shares are rounded to multiples of one over this, as small integers are quick to add up."""


def at_least(shares: Floats) -> Floats:
    """For each site and level, the share of that level and of all higher ones."""
    return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]


def underserved_cuts(
    levels: Levels, shares: Floats, seeds: NDArray[np.int64], less_than: float
) -> Cuts:
    """Distinct cuts, at most one for each seed site, that are served ``less_than`` once.

    ``shares[i, k]`` is the share of level k in site i's choice. Where every share is 0 or 1, each
    seed that the broadcast misses gives a cut. Otherwise the search is greedy and may miss some.
    """
    rounded = np.rint(np.clip(at_least(shares), 0.0, 1.0) * _WHOLE).astype(np.int16)
    heard = np.ascontiguousarray(np.take_along_axis(rounded, levels.singles.T, axis=1).T)
    order, scratch = np.empty(len(heard), np.int64), np.empty((2, len(heard)), np.int16)
    cuts = {}
    for seed in seeds.tolist():
        if size := _weakest_cut(heard, seed, int(less_than * _WHOLE), order, *scratch):
            cut = levels.singles[order[:size]].min(axis=0)
            cuts[cut.tobytes()] = cut
    return np.array([*cuts.values()], np.int16).reshape(-1, len(heard))


@compiled(allocates=False, releases_lock=True)
def _weakest_cut(
    heard: NDArray[np.int16],
    seed: int,
    least: int,
    order: NDArray[np.int64],
    service: NDArray[np.int16],
    outside: NDArray[np.int16],
) -> int:
    """Grow a cut from ``seed``, each time by the site that serves it most, noting their ``order``.

    ``heard[j, i]`` is the share in which site i reaches site j. This returns the size at which the
    cut was served least, or 0 if it was never served below ``least``.
    """
    for site in range(len(order)):
        service[site], outside[site] = 0, -1  # A mask of all ones keeps the loop below branchless.
    newest, best_size = seed, 0
    for size in range(1, len(order)):
        order[size - 1], outside[newest] = newest, 0
        total, most = np.int32(0), np.int16(0)
        for site in range(len(order)):
            share = np.int16(max(service[site], heard[newest, site]) & outside[site])
            service[site] = share
            total = np.int32(total + share)
            most = max(most, share)
        if total < least:
            least, best_size = int(total), size
        if total == service[SOURCE] or service[SOURCE] >= least:
            break  # No other site is worth taking in, or no larger cut can be served less.
        if most == service[SOURCE]:
            most = np.int16(0)
            for site in range(1, len(order)):
                most = max(most, service[site])
        newest = SOURCE + 1
        while service[newest] != most:
            newest += 1
    return best_size
