"""From a radio and a delivery target to the weights of links, and the cover that a device needs.

The planner knows a link by its *log-odds* of delivering one packet, which rise in proportion to
the level in dBm.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from stream.algorithms.mesh.records import HIGHEST_ODDS, LOWEST_ODDS, NAT, ODDS_ENTRIES, ODDS_STEPS


class LinkDoubt(NamedTuple):
    """How far one kind of link is believed. All three are in nats."""

    discount: float
    """Links of about this weight or less lose half of it: many of them tend to fail together."""
    knee: float
    """Beyond this, a weight rises ever more slowly towards the ceiling."""
    ceiling: float


MODELLED, MEASURED = LinkDoubt(0.05, 2.0, 3.0), LinkDoubt(0.3, 1.4, 2.0)

_FAINTEST_ODDS = -3.0
"""A link that delivers less than about 5% is no link."""
_LISTENERS_MISSES, _WAVES_MISSES = 0.7, 0.5
"""The shares of the allowed misses that go to a listener's own links, and to the broadcast's dying
on its way. They add up to more than 1 because the weights are cautious."""
_TYPICAL_LINK = 1.6

_SIGNAL_ODDS, _SIGNAL_CAUTION_DB = 0.24, 6.0
"""Log-odds for each dB by which a measured signal is above the sensitivity and the caution."""
_LOWERING_ODDS = 0.45
"""Log-odds lost for each dB by which a sender is quieter than when it was measured."""
_CLIFF = 1000.0
"""The same where nothing is known of lower levels."""
_PACKETS, _MOST_LUCK = 12.0, 0.6
"""A delivery is trusted like one of so many packets. A faint signal takes up to this share off."""


def faintest_odds(fade_margin_odds: float) -> float:
    """The margin makes the planner think less of a link, but must not hide one from it."""
    return max(_FAINTEST_ODDS - fade_margin_odds, LOWEST_ODDS + 1.0)


@functools.lru_cache(maxsize=64)
def weight_table(faintest: float) -> Any:
    """What ``State.weights`` holds. A source's link has no ceiling, as nothing can replace it."""
    odds = LOWEST_ODDS + np.arange(ODDS_ENTRIES) / ODDS_STEPS
    nats = np.array([math.log1p(math.exp(each)) for each in odds.tolist()])
    kinds = _doubted(nats, MODELLED), _doubted(nats, MEASURED), _discounted(nats, MODELLED)
    return np.ceil(np.array(kinds) * (odds >= faintest) * NAT).astype(np.int32).ravel()


def listener_need(delivery: float) -> int:
    return round(-math.log(_LISTENERS_MISSES * (1.0 - delivery)) * NAT)


def cut_need(delivery: float, depth: int) -> int:
    """What the links must weigh across each place where a broadcast could die, at 2^depth hops."""
    return round(-math.log(_WAVES_MISSES * (1.0 - delivery) / 2.0**depth) * NAT)


def relay_need(delivery: float, depth: int) -> int:
    """Enough for the relay itself, which also hears later relays, and for each cut.

    At a cut, the first relay that misses the broadcast has its whole cover from relays that sent,
    the second has all but one link of it, and so on.
    """
    cut = cut_need(delivery, depth) / NAT
    by_cut = min(cut / missed + _TYPICAL_LINK * (missed - 1) / 2 for missed in range(1, 12))
    return round(max(-math.log(1.0 - delivery), by_cut) * NAT)


def dearness(battery: float | None) -> float:
    """What a device's draw counts for: 1 on mains power, and more the less charge it has left.

    >>> dearness(None), dearness(1.0), dearness(0.5)
    (1.0, 2.0, 16.0)
    """
    return 1.0 if battery is None else 2.0 / max(battery * battery * battery, 2.0**-15)


def measured_odds(
    tx_dbm: float, spare_db: float | None, delivery: float | None
) -> tuple[float, float, float]:
    """A measured link's ``base``, ``slope`` and ``most``. ``spare_db`` is over the sensitivity.

    A planner picks the links that look best, and so those that were measured luckiest. Both figures
    are therefore taken for less than they say.
    """
    if spare_db is None:
        most = _cautious_odds(delivery or 0.0)
        return most + 1.0 - _CLIFF * tx_dbm, _CLIFF, most
    odds, most = _SIGNAL_ODDS * (spare_db - _SIGNAL_CAUTION_DB), HIGHEST_ODDS
    if delivery is not None:
        most = _cautious_odds(delivery)
        most -= min(max(most - odds, 0.0), _MOST_LUCK * max(most, 0.0))
        odds = max(odds, most)
    return odds - _LOWERING_ODDS * tx_dbm, _LOWERING_ODDS, most


def _cautious_odds(delivery: float) -> float:
    """About one standard error less."""
    chance = delivery - math.sqrt(delivery * (1.0 - delivery) / _PACKETS)
    chance = min(max(chance, 0.5 * delivery, 1e-9), 0.99)
    return math.log(chance / (1.0 - chance))


def _discounted(nats: Any, doubt: LinkDoubt) -> Any:
    return nats * nats / (nats + doubt.discount / (1.0 + nats))


def _doubted(nats: Any, doubt: LinkDoubt) -> Any:
    """It never reaches the ceiling, so that the better of two good links still weighs more."""
    nats = _discounted(nats, doubt)
    over, room = np.maximum(nats - doubt.knee, 0.0), doubt.ceiling - doubt.knee
    return np.minimum(nats, doubt.knee) + room * over / (over + room)
