"""Samples how far the networks in the plane are from their optimum, in a share of a worker's time.

The lower bound that a plane keeps with every event is several times too low. A tight one takes up
to a second, so it is worked out now and then, on a copy of the positions, while somebody is reading
the network's figures. A sample holds the cost at that same moment, and says how old it is.
"""

import time
from collections.abc import Callable

from stream.algorithms.warm_up import warm_up_tight_bound
from stream.monitoring.metrics.fleet import MAX_SAMPLED_DEVICES, HeldNetwork, PlaneSample
from stream.monitoring.metrics.sampler import Sampler, live_network
from stream.network.plane_snapshot import PlaneSnapshot

SHARE = 0.02
_LEAST_SECONDS, _SECONDS_PER_DEVICE = 0.1, 0.001
"""The CPU time after which a sample's bound is not improved any further."""
_LEAST_AGE = 2.0
"""A sample is not replaced sooner than this."""


class PlaneSampler(Sampler):
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(SHARE, clock)

    def _urgency(self, held: HeldNetwork) -> float | None:
        if not held.is_sampled:
            return None
        age = self._clock() - held.sample.taken_at if held.sample else float("inf")
        return age if age >= _LEAST_AGE else None

    def _prepare(self, due: list[HeldNetwork]) -> None:
        warm_up_tight_bound()  # Loading the code would use up the first sample's time.

    def _sample(self, held: HeldNetwork) -> None:
        until = time.thread_time() + max(_LEAST_SECONDS, _SECONDS_PER_DEVICE * held.summary.devices)
        name, samples, now = held.summary.network, held.partition.samples, self._clock()
        old, snapshot = held.sample, None
        with live_network(held) as live:
            if live and len(network := live[0]) <= MAX_SAMPLED_DEVICES + 1:
                revision, cost, snapshot = network.revision, network.cost, PlaneSnapshot.of(network)
        if snapshot is None:
            samples.pop(name, None)
        elif old and old.revision == revision:
            samples[name] = old._replace(taken_at=now)
        else:
            bound = snapshot.lower_bound(lambda: time.thread_time() < until)
            samples[name] = PlaneSample(cost, bound, now, revision, held.summary.settings)
