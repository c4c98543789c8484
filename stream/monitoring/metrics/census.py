"""Samples what takes one pass over a network's devices: relays, and overdue and missing devices."""

import logging
import math
import time
from collections.abc import Callable

from stream.monitoring.metrics.fleet import HeldNetwork
from stream.monitoring.metrics.sampler import Sampler, live_network
from stream.monitoring.metrics.samples import DeviceCensus, KeptSample
from stream.network.network import Network

log = logging.getLogger(__name__)


class CensusSampler(Sampler):
    def __init__(
        self, share: float, least_interval: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(share, clock)
        self._least_interval = least_interval

    def _urgency(self, held: HeldNetwork) -> float | None:
        kept = held.notes.census
        if kept is None or kept.settings is not held.summary.settings:
            return math.inf
        if held.offset <= kept.offset:
            return None
        waited = held.partition.clock() - kept.true_at
        return waited if waited >= self._least_interval or held.census is None else None

    def _sample(self, held: HeldNetwork) -> None:
        now = held.partition.clock()
        with live_network(held) as live:
            if live is None:
                return
            network, offset = live
            census = _census_of(network)
            held.notes.census = KeptSample(census, network.settings, len(network), offset, now)
        _warn_of_short_horizon(held, census)


def _census_of(network: Network) -> DeviceCensus:
    ranges = network.ranges()
    sending_sources = sum(ranges[source] > 0.0 for source in network.settings.source_sites)
    relays = len(ranges) - [*ranges.values()].count(0.0) - sending_sources
    return DeviceCensus(relays, network.freshness(), network.missing())


def _warn_of_short_horizon(held: HeldNetwork, census: DeviceCensus) -> None:
    network, horizon, freshness = (
        held.summary.network,
        held.summary.settings.horizon,
        census.freshness,
    )
    if freshness and freshness.advised_horizon and held.notes.warned_of_horizon != horizon:
        held.notes.warned_of_horizon = horizon
        log.warning(
            "network %r: its devices usually report every %.3g s, but ranges hold only for its "
            "horizon of %g s, so broadcasts may miss them. Set horizon=%g, or report more often",
            *(network, freshness.usual_interval, horizon, freshness.advised_horizon),
            extra={"network": network},
        )
