"""Samples how far the networks in the plane are from their optimum, in a share of a worker's time.

The lower bound that a plane keeps with every event is several times too low. A tight one takes up
to a second, so it is worked out now and then, on a copy of the positions, while somebody is reading
the network's figures. A sample holds the cost at that same moment, and says how old it is.
"""

import asyncio
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from stream.algorithms.warm_up import warm_up_tight_bound
from stream.monitoring.metrics.fleet import MAX_SAMPLED_DEVICES, HeldNetwork, PlaneSample
from stream.monitoring.time_share import TimeShare
from stream.network.plane_snapshot import PlaneSnapshot

SHARE = 0.02
_LEAST_SECONDS, _SECONDS_PER_DEVICE = 0.1, 0.001
"""The processor time after which a sample's bound is not improved any further."""
_LEAST_AGE = 2.0
"""A sample is not replaced sooner than this."""


class _PlaneAtRevision(NamedTuple):
    revision: int
    cost: float
    snapshot: PlaneSnapshot | None


class PlaneSampler:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._share = clock, TimeShare(SHARE, clock)
        self.working: asyncio.Future[None] | None = None

    def refresh(self, networks: Iterable[HeldNetwork]) -> None:
        """Start on the oldest samples of these, if there is time. Later readers get the result."""
        if not self._share.is_left() or (self.working and not self.working.done()):
            return
        now = self._clock()
        due = [held for held in networks if held.is_sampled and _age(held, now) >= _LEAST_AGE]
        if due:
            due.sort(key=lambda held: -_age(held, now))
            self.working = asyncio.get_running_loop().run_in_executor(None, self._work, due)

    def _work(self, due: list[HeldNetwork]) -> None:
        warm_up_tight_bound()  # Loading the code would use up the first sample's time.
        for held in due:
            if not self._share.is_left():
                return
            seconds = max(_LEAST_SECONDS, _SECONDS_PER_DEVICE * held.summary.devices)
            with self._share.spending():
                self._sample(held, until=time.thread_time() + seconds)

    def _sample(self, held: HeldNetwork, until: float) -> None:
        name, samples, now = held.summary.network, held.partition.samples, self._clock()
        old, moment = held.sample, _moment_of(held)
        if moment is None or moment.snapshot is None:
            samples.pop(name, None)
        elif old and old.revision == moment.revision:
            samples[name] = old._replace(taken_at=now)
        else:
            bound = moment.snapshot.lower_bound(lambda: time.thread_time() < until)
            settings = held.summary.settings
            samples[name] = PlaneSample(moment.cost, bound, now, moment.revision, settings)


def _age(held: HeldNetwork, now: float) -> float:
    return now - held.sample.taken_at if held.sample else float("inf")


def _moment_of(held: HeldNetwork) -> _PlaneAtRevision | None:
    """The network as it is now; None if it is busy, gone, configured anew or too large."""
    locked = held.partition.locked
    if locked is None or not locked.lock.acquire(timeout=1.0):
        return None
    try:
        served = locked.processor.networks.get(held.summary.network)
        if served is None or served.network.settings is not held.summary.settings:
            return None
        network = served.network
        if len(network) > MAX_SAMPLED_DEVICES + 1:
            return None
        return _PlaneAtRevision(network.revision, network.cost, PlaneSnapshot.of(network))
    finally:
        locked.lock.release()
