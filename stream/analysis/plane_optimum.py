"""What ``solve`` and ``compare`` find out about the optimum of a plane, within a time limit."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from stream.algorithms.warm_up import warm_up_tight_bound
from stream.files.options import ReadOptions
from stream.network.network import Network
from stream.network.plane_snapshot import PlaneSnapshot

BOUND_SECONDS = 10.0
"""The default time limit for lower bounds. Most settle well within it."""
BRIEF_BOUND_SECONDS = 2.0
"""The same for a trace or a radio, where what arrives matters more than a precise cost."""


class TimeLimit:
    """Seconds to be shared by several computations. What one leaves goes to the others."""

    def __init__(self, seconds: float, computations: int) -> None:
        self._seconds, self._computations = seconds, computations
        self._end: float | None = None

    def next_share(self) -> Callable[[], float]:
        """Start a computation, and return what tells it the seconds that it has left."""
        if self._end is None:
            warm_up_tight_bound()  # On a first run, compiling would use up the time.
            self._end = time.monotonic() + self._seconds
        now = time.monotonic()
        end = now + (self._end - now) / max(self._computations, 1)
        self._computations -= 1
        return lambda: end - time.monotonic()


@dataclass(frozen=True, kw_only=True)
class OptimalOptions(ReadOptions):
    """``--algorithm optimal``. No network runs that in the plane, so ``budget`` stands in there."""

    @classmethod
    def of(cls, options: ReadOptions) -> Self:
        return cls(**{each.name: getattr(options, each.name) for each in fields(options)})

    def adapted(self, configure: dict[str, Any]) -> dict[str, Any]:
        stands_in = configure.get("space") == "plane" and self.max_changes is None
        return configure | {"algorithm": "budget"} if stands_in else configure


def ranges_by_device(network: Network, of_sites: Mapping[Any, float]) -> dict[str, float]:
    """Give each site's range to one of its devices, with the network's margin and power steps."""
    settings, left = network.settings, dict(of_sites)
    to_command, sites = settings.range_adjuster() or float, network.sites()
    ranges = {
        device: to_command(left.pop(sites[device], 0.0))
        for device in sorted(sites, key=lambda device: (device != settings.source, device))
    }
    if [*sites.values()].count(settings.source_site) > 1:
        ranges[settings.source] = max(ranges[settings.source], settings.range_beside_source())
    return ranges


def sampled_bounds(
    snapshots: Mapping[int, PlaneSnapshot], seconds_left: Callable[[], float]
) -> dict[int, float]:
    """Tight bounds for the last snapshot, and for as many others as there is time for.

    The order halves the gaps between those taken, so any first few are spread evenly.
    """
    latest_first = sorted(snapshots, reverse=True)
    bounds: dict[int, float] = {}
    order = sorted(range(len(latest_first)), key=lambda place: f"{place:016b}"[::-1])
    for place in order:
        if bounds and seconds_left() <= 0.0:
            break
        event = latest_first[place]
        bounds[event] = snapshots[event].lower_bound(_within_a_third(seconds_left))
    return bounds


def _within_a_third(seconds_left: Callable[[], float]) -> Callable[[], bool]:
    """A sample may take a third of what is left, so that a large network still gets several."""
    kept = seconds_left() * 2 / 3
    return lambda: seconds_left() > max(kept, 0.0)
