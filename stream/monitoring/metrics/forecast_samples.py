"""Samples the forecast and the weak relays of the networks that have a radio.

Only the snapshot is taken between two batches. The broadcasts are played beside the events, and
without the interpreter lock.
"""

import math
import time
from collections.abc import Callable

from stream.algorithms.forecast import warm_up
from stream.monitoring.metrics.fleet import HeldNetwork
from stream.monitoring.metrics.sampler import Sampler, live_network
from stream.monitoring.metrics.samples import MOST_AGE, ForecastSample, KeptSample
from stream.network.forecast import WeakRelay, forecast_of, relay_deaths
from stream.network.snapshot import NetworkSnapshot

_MOST_SECONDS = 0.2
"""The CPU time after which a sample plays no further broadcasts."""
_CHANGING_SECONDS = 0.04
"""The same for a network that will soon have changed again."""
_NAMES_PER_DEVICE, _LEAST_NAMES = 4, 20_000
"""Bounds the lists of dependants. In a chain, each relay has all later devices behind it."""


class ForecastSampler(Sampler):
    def __init__(
        self, share: float, least_interval: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(share, clock)
        self._least_interval = least_interval
        # With this much between them, all networks that are due get a turn before they are stale.
        self._seconds_for_a_round = share * MOST_AGE / 4
        self._seconds_each = _MOST_SECONDS

    def _urgency(self, held: HeldNetwork) -> float | None:
        if not held.is_forecast:
            return None
        sample, kept = held.forecast, held.notes.forecast
        if kept is None or kept.settings is not held.summary.settings:
            return math.inf
        waited = held.partition.clock() - kept.true_at
        if sample is None:
            return max(waited, 0.0)
        if waited < self._least_interval:
            return None
        if held.offset > kept.offset:
            return waited
        return -1.0 if sample.is_rough else None

    def _prepare(self, due: list[HeldNetwork]) -> None:
        warm_up()
        self._seconds_each = min(_CHANGING_SECONDS, self._seconds_for_a_round / len(due))

    def _sample(self, held: HeldNetwork) -> None:
        kept, now = held.notes.forecast, held.partition.clock()
        with live_network(held) as live:
            if live is None:
                return
            network, offset = live
            snapshot, seconds = network.snapshot()._replace(revision=0), self._seconds_each
        if kept and kept.settings is snapshot.settings and kept.snapshot == snapshot:
            kept.offset, kept.true_at, seconds = offset, now, _MOST_SECONDS
            if not kept.value.is_rough:
                return
        sample = sample_of(snapshot, held.delivery_target, seconds)
        held.notes.forecast = KeptSample(
            sample, snapshot.settings, len(snapshot.ids), offset, now, snapshot
        )


def sample_of(snapshot: NetworkSnapshot, target: float, seconds: float) -> ForecastSample:
    """Half of the time is for the forecast, and half for the relays' deaths."""
    for_forecast = _Allowance(seconds / 2)
    forecast = forecast_of(snapshot, has_time=for_forecast.has_time)
    assert forecast is not None
    for_deaths = _Allowance(seconds / 2)
    weak, has_all = _weak_relays(snapshot, for_deaths)
    is_rough = (for_forecast.ran_out or for_deaths.ran_out) and seconds < _MOST_SECONDS
    return ForecastSample(forecast, len(forecast.below(target)), weak, has_all, is_rough, {})


class _Allowance:
    def __init__(self, seconds: float) -> None:
        self._until, self.ran_out = time.thread_time() + seconds, False

    def has_time(self) -> bool:
        self.ran_out = time.thread_time() >= self._until
        return not self.ran_out


def _weak_relays(snapshot: NetworkSnapshot, allowance: _Allowance) -> tuple[list[WeakRelay], bool]:
    weak, has_all = [], True
    names_left = max(_LEAST_NAMES, _NAMES_PER_DEVICE * len(snapshot.ids))
    for death in relay_deaths(snapshot, allowance.has_time):
        if names_left <= 0:
            has_all = False
            break
        names_left -= len(death.devices) + 1
        if death.devices:
            weak.append(death)
    return sorted(weak, key=lambda each: -len(each.devices)), has_all
