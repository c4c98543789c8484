"""Plays many seeded broadcasts, in rounds, so that a caller's time allowance is kept."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from stream.algorithms.compiled import Floats
from stream.algorithms.forecast import multipoint
from stream.algorithms.forecast.air import SILENT, Air, new_ears
from stream.algorithms.forecast.play import Counts, play_chosen, play_contention, play_relays
from stream.algorithms.forecast.scene import chances_between
from stream.algorithms.link_model import LinkModel

HasTime: TypeAlias = Callable[[], bool]
Forwarding: TypeAlias = Literal["always", "multipoint", "contention"]
"""When a device that has a level passes a broadcast on."""

MOST_BROADCASTS, FEWEST_BROADCASTS = 4_000, 20
_WORK = 2_000_000
"""Broadcasts times devices, by default."""
_WORK_IN_A_ROUND = 20_000
_LINKS_PER_DEVICE = 30
"""So many measured links take about as long as one device."""


class Means(NamedTuple):
    """Means over the broadcasts that were played."""

    broadcasts: int
    shares: Floats
    """By device. A source's is 1."""
    delivered: float
    """Over the devices that are no source."""
    transmissions: float
    draw_mw: float | None
    radiated_mw: float
    hops: float
    modelled_share: float
    """Of the packets that were heard, those on links that nobody measured."""


def sample(
    air: Air,
    model: LinkModel,
    forwarding: Forwarding = "always",
    broadcasts: int | None = None,
    seed: int = 0,
    has_time: HasTime | None = None,
) -> Means:
    """At least one round is played, whatever ``has_time`` says."""
    count, ears, random = len(air.levels), new_ears(air), np.random.default_rng(seed)
    counts = Counts(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(1, np.int64))
    if forwarding == "multipoint":
        chances, _ = chances_between(air, np.arange(count), np.arange(count))
        choices = multipoint.choose_relays(chances, air.levels)
    played = 0
    for size in rounds(air, broadcasts or usual_broadcasts(air), has_time):
        if forwarding == "multipoint":
            play_chosen(air, ears, random, size, counts, choices)
        elif forwarding == "contention":
            play_contention(air, ears, random, size, counts, model.level_ranges[-1])
        else:
            play_relays(air, ears, random, size, counts)
        played += size
    shares, others = counts.received / played, count - len(air.sources)
    shares[air.sources] = 1.0
    sends = air.levels != SILENT
    by_level = np.bincount(air.levels[sends], counts.sent[sends], len(model.levels_dbm)) / played
    return Means(
        played,
        shares,
        int(counts.received.sum()) / (played * others) if others else 1.0,
        int(counts.sent.sum()) / played,
        float((by_level * model.draw_mw).sum()) if model.draw_mw else None,
        float((by_level * 10.0 ** (np.array(model.levels_dbm) / 10.0)).sum()),
        int(counts.hops[0]) / played,
        int(ears.hearings[1]) / max(int(ears.hearings[0]), 1),
    )


def usual_broadcasts(air: Air) -> int:
    return min(max(_WORK // _size(air), FEWEST_BROADCASTS), MOST_BROADCASTS)


def rounds(air: Air, broadcasts: int, has_time: HasTime | None) -> Iterator[int]:
    """The broadcasts of each round, which takes some milliseconds unless one alone takes more."""
    most = max(_WORK_IN_A_ROUND // _size(air), 1)
    for played in range(0, broadcasts, most):
        if played and has_time is not None and not has_time():
            return
        yield min(most, broadcasts - played)


def _size(air: Air) -> int:
    return len(air.levels) + len(air.link_chances) // _LINKS_PER_DEVICE
