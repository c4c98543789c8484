"""What each relay's silent death would do, from the same played broadcasts for all relays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream.algorithms.compiled import compiled
from stream.algorithms.forecast.air import SILENT, Air, new_ears
from stream.algorithms.forecast.dominators import lay_out_dominators
from stream.algorithms.forecast.play import record_relays
from stream.algorithms.forecast.sampling import FEWEST_BROADCASTS, HasTime, rounds, usual_broadcasts
from stream.algorithms.forecast.tree import Indices

_COPIES = 12
"""The senders that are kept for each device, the earliest first. Later ones can only add paths, so
a death never looks more harmless than it is."""
_LEAST_SHARE = 0.05
"""A device that gets fewer of the broadcasts has none to lose."""


class Death(NamedTuple):
    relay: int
    dependants: Indices
    """The devices that would lose more than half of the broadcasts that they now get."""
    delivered: float
    """The mean share that is left, among the devices other than sources. The relay itself counts
    as it did before."""


def worst_deaths(air: Air, seed: int = 0, has_time: HasTime | None = None) -> Iterator[Death]:
    """Of each relay whose death lost some device a broadcast, those that lose most first."""
    count, ears, random = len(air.levels), new_ears(air), np.random.default_rng(seed)
    broadcasts = max(usual_broadcasts(air) // 4, FEWEST_BROADCASTS)
    starts, ends = np.zeros((2, count + 1), np.int64)
    hearers = np.zeros(count * _COPIES, np.int64)
    orders, places, sizes = np.zeros((3, broadcasts, count), np.int64)
    played = 0
    for size in rounds(air, broadcasts, has_time):
        for _ in range(size):
            used = record_relays(air, ears, random, _COPIES, starts, ends, hearers)
            row = orders[played], places[played], sizes[played]
            lay_out_dominators(starts, ends, hearers[:used], *row)
            played += 1
    received = np.count_nonzero(sizes[:played], axis=0)
    lost = sizes[:played].sum(axis=0) - received
    lost[air.sources] = received[air.sources] = 0
    relays = np.flatnonzero((lost > 0) & (air.levels != SILENT))
    needed = np.where(received >= _LEAST_SHARE * played, received // 2 + 1, played + 1)
    losses, found = np.zeros((2, count), np.int64)
    total, chances = int(received.sum()), played * (count - len(air.sources))
    for relay in relays[np.argsort(-lost[relays], kind="stable")].tolist():
        size = _dependants(orders, places, sizes, relay, needed, losses, found)
        yield Death(relay, np.sort(found[:size]), (total - int(lost[relay])) / chances)


@compiled(allocates=False)
def _dependants(
    orders: Indices,
    places: Indices,
    sizes: Indices,
    relay: int,
    needed: Indices,
    losses: Indices,
    found: Indices,
) -> int:
    """Put the devices that lose ``needed`` broadcasts into ``found``. ``losses`` is left at 0."""
    count = 0
    for step in (1, -1):
        for broadcast in range(len(orders)):
            place = places[broadcast, relay]
            for device in orders[broadcast, place + 1 : place + sizes[broadcast, relay]]:
                losses[device] += step
                if step == 1 and losses[device] == needed[device]:
                    found[count], count = device, count + 1
    return count
