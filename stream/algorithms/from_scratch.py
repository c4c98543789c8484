"""The optimum of a set of sites, worked out in one go and not kept up to date."""

from collections.abc import Collection
from typing import Any

from stream.algorithms.base import Setup
from stream.algorithms.line.optimum import line_optimum
from stream.algorithms.plane.tree import SpanningTree
from stream.algorithms.ring.optimum import RingOptimum


def lower_bound_of(space: str, setup: Setup[Any], sites: Collection[Any]) -> float:
    """What :meth:`Algorithm.lower_bound` gives for these distinct sites, the source among them."""
    if space == "plane":
        return SpanningTree(setup.source, sites, setup.alpha, setup.link_limit).lower_bound()
    if space == "ring":
        optimum = RingOptimum(
            setup.source, sites, setup.alpha, setup.circumference, setup.link_limit
        )
        return optimum.cost(sorted(sites))
    return line_optimum(setup, sites).cost()
