"""Compile the hot loops, or load them from the cache, before the first event needs them."""

import random
from typing import Any

from stream.algorithms.base import Setup
from stream.algorithms.catalogue import CATALOGUE

_SITES = 60


def warm_up() -> None:
    """Run every algorithm through a little churn, which calls each compiled function."""
    for entry in CATALOGUE:
        draw = random.Random(0).random
        sites: list[Any] = [
            (draw(), draw()) if entry.space == "plane" else draw() for _ in range(_SITES)
        ]
        setup = Setup(sites[0], 2.0, entry.least_changes, circumference=1.0)
        algorithm = entry.build(setup, sites[: _SITES // 2])
        for site in sites[_SITES // 2 :]:
            algorithm.insert(site)
        list(algorithm.ranges())
        for site in sites[1:]:
            algorithm.range_of(site)
            algorithm.delete(site)
            algorithm.lower_bound()
