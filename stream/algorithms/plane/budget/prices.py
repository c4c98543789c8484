"""What a range costs, as the searches of ``budget`` see it.

``prices`` is one array, so that compiled code can take it: alpha, the squared link limit, and the
squared reach of each of the radio's levels, if there is a radio. A range costs as much as its
level, so whatever else that level reaches is free.
"""

import math

import numpy as np

from stream.algorithms.base import Point, Setup
from stream.algorithms.compiled import Floats, inner
from stream.algorithms.link_model import level_at_least

_ALPHA, SQUARED_LIMIT, _FIRST_LEVEL = range(3)
_PENALTY = 8.0
"""A link that is too long costs so many times more, so that a search would rather use relays."""


def prices_of(setup: Setup[Point]) -> Floats:
    return np.array([setup.alpha, *np.square([setup.link_limit, *setup.levels])])


@inner
def price(reach: float, prices: Floats) -> float:
    """The cost of the squared range ``reach``."""
    factor = 1.0
    if reach > prices[SQUARED_LIMIT]:
        factor = _PENALTY
    elif len(prices) > _FIRST_LEVEL:
        reach = level_at_least(prices[_FIRST_LEVEL:], reach)
    alpha = prices[_ALPHA]
    return factor * (reach if alpha == 2.0 else math.pow(reach, alpha / 2.0))
