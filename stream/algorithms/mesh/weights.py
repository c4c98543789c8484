"""From a radio and a delivery target to the weights of links, and the cover that a device needs.

The planner knows a link by its *log-odds* of delivering one packet, which rise in proportion to
the level in dBm.
"""

import functools
import math
from typing import Any

import numpy as np

from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.records import NAT

LOGISTIC = math.pi / math.sqrt(3.0)
"""Log-odds for each standard deviation of fading."""
_LOWEST_ODDS, _HIGHEST_ODDS, _STEPS = -12.0, 14.0, 32
_ENTRIES = int((_HIGHEST_ODDS - _LOWEST_ODDS) * _STEPS)
_FAINTEST_ODDS = -3.0
"""A link that delivers less than about 5% is no link."""

T = {
    "ceiling": 3.0,
    "knee": 2.0,
    "faint": 0.05,
    "own": 0.7,
    "own_r": 1.0,
    "full": 2.0,
    "power": 2.0,
    "link": 1.6,
    "wave": 0.5,
    "spread": 4.0,
    "caution": 4.0,
    "samples": 12.0,
}


@part
def weight(weights: Any, link: Any, dbm: float, is_source: int) -> int:
    odds = min(link.base + link.slope * dbm, link.most)
    entry = int(min(max((odds - _LOWEST_ODDS) * _STEPS, 0.0), _ENTRIES - 1.0))
    return int(weights[entry + _ENTRIES * is_source])


def faintest_odds(fade_margin_odds: float) -> float:
    """The margin makes the planner think less of a link, but must not hide one from it."""
    return max(_FAINTEST_ODDS - fade_margin_odds, _LOWEST_ODDS + 1.0)


@functools.lru_cache(maxsize=64)
def weight_table(faintest: float) -> Any:
    """What :func:`weight` looks up."""
    relays, sources = [], []
    for entry in range(_ENTRIES):
        odds = _LOWEST_ODDS + entry / _STEPS
        nats = math.log1p(math.exp(odds))
        # Many faint links are worth less than their sum, since real fading has a thinner tail.
        nats *= nats / (nats + T["faint"] * math.exp(-nats))
        over, room = nats - T["knee"], T["ceiling"] - T["knee"]
        # It nears the ceiling slowly, so that the better of two good links still weighs more.
        capped = T["knee"] + room * over / (over + room) if over > 0.0 else nats
        relays.append(math.ceil(capped * NAT) * (odds >= faintest))
        sources.append(math.ceil(nats * NAT) * (odds >= faintest))
    return np.array(relays + sources, np.int32)


def needs(delivery: float, depth: int) -> tuple[int, int]:
    """The cover that each device needs, and the weight that each cut needs, at 2^depth hops.

    Half of the allowed misses go to a device's own links. The other half is shared by the places at
    which the broadcast could die on its way. There the first relay that misses it has its whole
    cover from relays that sent, the second has all but one ceiling, and so on.
    """
    own = -math.log(T["own_r"] * (1.0 - delivery))
    cut = -math.log(T["wave"] * (1.0 - delivery) / 2.0**depth)
    by_cut = min(cut / missed + T["link"] * (missed - 1) / 2 for missed in range(1, 12))
    return round(max(own, by_cut) * NAT), round(cut * NAT)


def dearness(battery: float | None) -> float:
    """What a device's draw counts for: 1 on mains power, and more the less charge it has left."""
    return 1.0 if battery is None else T["full"] / max(battery, 0.01) ** T["power"]


def measured_odds(
    tx_dbm: float, spare_db: float | None, delivery: float | None
) -> tuple[float, float, float]:
    """A measured link's ``base``, ``slope`` and ``most``. ``spare_db`` is over the sensitivity.

    A planner picks the links that look best, and so those that were measured luckiest. Both figures
    are therefore taken for less than they say.
    """
    slope = LOGISTIC / T["spread"]
    by_signal = math.inf if spare_db is None else slope * (spare_db - T["caution"])
    if delivery is None:
        return by_signal - slope * tx_dbm, slope, _HIGHEST_ODDS
    most = _cautious_odds(delivery)
    if spare_db is None:
        slope = 1000.0  # Nothing is known of lower levels, so they count for nothing.
        return most + 1.0 - slope * tx_dbm, slope, most
    # A link that loses packets is taken to be at the edge of its reach, whatever its signal.
    odds = max(by_signal, most) if delivery >= 0.9 else most
    return odds - slope * tx_dbm, slope, most


def _cautious_odds(delivery: float) -> float:
    """About one standard error less, as if a few independent packets had been counted."""
    chance = delivery - math.sqrt(delivery * (1.0 - delivery) / T["samples"])
    chance = min(max(chance, 0.5 * delivery, 1e-9), 0.99)
    return math.log(chance / (1.0 - chance))
