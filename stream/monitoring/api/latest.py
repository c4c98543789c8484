"""The latest known value of the figures that a busy network seldom has for its last commit."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta, Struct

from stream.monitoring.metrics.fleet import Fleet, HeldNetwork
from stream.network.settings import Settings
from stream.processor.summary import Summary

MOST_NAMED = 50
"""Devices that are named for each kind of trouble."""
GOOD_NEWS_SECONDS, OTHER_NEWS_SECONDS = 10.0, 60.0
"""How long a figure stands in for a newer one. That nobody is cut off is trusted the least."""

Age = Annotated[float, Meta(description="Seconds since the moment that this describes.")]


class LatestReach(Struct):
    """Who was cut off when that was last worked out."""

    unreached: int
    broken_links: int
    age: Age


class LatestRatio(Struct):
    """Cost over the optimum, or in the plane over the tightest lower bound, when last known."""

    ratio: float
    age: Age


@dataclass(slots=True)
class _Known:
    settings: Settings
    reach: tuple[float, int, int, list[str]] | None = None
    """When it held, how many devices and gaps there were, and the first devices."""
    ratio: tuple[float, float | None] | None = None


class LatestFigures:
    """Remembers what readers have seen, of the networks whose figures can be put off."""

    def __init__(self, fleet: Fleet, clock: Callable[[], float] = time.monotonic) -> None:
        self._fleet, self.clock = fleet, clock
        self._known: dict[str, _Known] = {}

    def note(self, summary: Summary, held_at: float | None = None) -> _Known:
        """Keep what is known of a summary that was the last commit at ``held_at``, or is now."""
        at = self.clock() if held_at is None else held_at
        known = self._known.get(summary.network)
        if known is None or known.settings is not summary.settings:
            if len(self._known) > 2 * len(self._fleet.networks):
                kept = self._known.copy().items()
                self._known = {name: each for name, each in kept if name in self._fleet.networks}
            known = self._known[summary.network] = _Known(summary.settings)
        reach = summary.reach and summary.reach.known
        if reach and not (known.reach and known.reach[0] > at):
            ids = reach.unreached
            known.reach = at, len(ids), len(reach.broken_links), ids[:MOST_NAMED]
        if summary.lower_bound is not None and not (known.ratio and known.ratio[0] > at):
            known.ratio = at, ratio_of(summary)
        return known

    def reach(self, summary: Summary) -> tuple[LatestReach | None, list[str]]:
        """With the first of the devices that were cut off."""
        if (known := self.note(summary).reach) is None:
            return None, []
        at, unreached, gaps, ids = known
        age = 0.0 if summary.unreached is not None else self.clock() - at
        if age > (OTHER_NEWS_SECONDS if unreached else GOOD_NEWS_SECONDS):
            return None, []
        return LatestReach(unreached, gaps, age), ids

    def ratio(self, held: HeldNetwork) -> LatestRatio | None:
        if (sample := held.sample) and sample.ratio:
            return LatestRatio(sample.ratio, sample.age)
        at, ratio = self.note(held.summary).ratio or (0.0, None)
        age = 0.0 if held.summary.lower_bound is not None else self.clock() - at
        return None if ratio is None or age > OTHER_NEWS_SECONDS else LatestRatio(ratio, age)


def ratio_of(summary: Summary) -> float | None:
    return summary.cost / summary.lower_bound if summary.lower_bound else None
