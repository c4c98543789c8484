"""Plays seeded broadcasts over measured and modelled links, to see what really arrives.

| module | job |
|---|---|
| ``scene`` | The devices and their measured links |
| ``air``, ``tree``, ``chances`` | Who hears one transmission |
| ``play``, ``multipoint`` | One broadcast, as commanded or under a baseline |
| ``sampling`` | Means over many |
| ``deaths``, ``dominators`` | What each relay's death would do |

None of it knows how the levels were chosen.
"""

import functools

import numpy as np

from stream.algorithms.forecast.deaths import worst_deaths
from stream.algorithms.forecast.sampling import sample
from stream.algorithms.forecast.scene import RadioScene, chances_between
from stream.algorithms.link_model import LinkModel


@functools.cache
def warm_up() -> None:
    """Call every compiled function that a network's forecast needs."""
    model = LinkModel(2.0, levels_dbm=(0.0,), level_ranges=(1.0,))
    points, zeros = np.outer(np.arange(3.0), (1.0, 0.0, 0.0)), np.zeros(3, np.int64)
    air = RadioScene(model, points, zeros[:1], zeros, zeros).air(zeros)
    sample(air, model, broadcasts=1)
    chances_between(air, zeros, zeros)
    next(worst_deaths(air, has_time=lambda: False))
