"""A plane network at one moment, for working out a tight lower bound away from its events."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

from stream.algorithms.base import Point
from stream.algorithms.plane.optimum.bound import tight_bound
from stream.algorithms.plane.optimum.levels import MAX_SITES
from stream.network.network import Network


class PlaneSnapshot(NamedTuple):
    source: Point
    sites: list[Point]
    alpha: float
    quick_bound: float
    """The network's own :attr:`~stream.Network.lower_bound`."""

    @classmethod
    def of(cls, network: Network) -> Self | None:
        """None where there is no tighter bound than the network's own."""
        settings = network.settings
        if settings.space != "plane" or not 1 < len(network) <= MAX_SITES:
            return None
        if network.broken_links():  # The tight bound would charge for crossing them.
            return None
        source: Any = settings.source_site
        sites: list[Any] = [*network.sites().values()]
        return cls(source, sites, settings.alpha, network.lower_bound)

    def lower_bound(self, has_time: Callable[[], bool]) -> float:
        """It improves while ``has_time()``, and is never below the quick bound."""
        return max(self.quick_bound, tight_bound(self.source, self.sites, self.alpha, has_time))
