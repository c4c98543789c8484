"""Prometheus metrics of committed work. Nothing here knows about Kafka."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, product

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from stream.algorithms.catalogue import ALGORITHM_NAMES
from stream.monitoring.metrics.census import CensusSampler
from stream.monitoring.metrics.feed import Feed
from stream.monitoring.metrics.fleet import Fleet, HeldNetwork, ReadableProcessor
from stream.monitoring.metrics.forecast_samples import ForecastSampler
from stream.monitoring.metrics.histogram import Histogram
from stream.monitoring.metrics.network_series import network_series
from stream.monitoring.metrics.optimum_ration import OptimumRation
from stream.monitoring.metrics.plane_samples import PlaneSampler
from stream.network.errors import REASONS
from stream.network.events import CAUSES, EVENT_TYPES
from stream.processor.batch import OUTCOMES, VIOLATIONS, Batch
from stream.processor.summary import Summary

_RECOURSE_BOUNDS = (0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024, 10_000, 100_000)
_LATENCY_BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10, 60, 300)
_OTHERS_A_SECOND = 500
_BEHIND_EVENTS = 2000
_RESTORE_BOUNDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600)


class Metrics(Collector):
    """Give it each batch once that is committed; it makes the series when scraped.

    Use it from one thread, the one that serves HTTP.
    """

    def __init__(self, max_network_series: int = 1000) -> None:
        self._max_network_series = max_network_series
        self.events = Counter(dict.fromkeys(product((*EVENT_TYPES, "unknown"), OUTCOMES), 0))
        self.commands: Counter[str] = Counter(dict.fromkeys(CAUSES, 0))
        self.dead_letters: Counter[str] = Counter(dict.fromkeys(REASONS, 0))
        self.violations: Counter[str] = Counter(dict.fromkeys(VIOLATIONS, 0))
        self.stalled_seconds = 0.0
        self.fleet = Fleet()
        self.optimum_ration = OptimumRation()
        """For every processor of this worker, so that they have one share between them."""
        self.plane_sampler = PlaneSampler()
        self.samplers = CensusSampler(0.01, 5.0), ForecastSampler(0.02, 10.0)
        """Each with its share of the CPU time, and the least seconds between two samples."""
        self.close_samplers = CensusSampler(0.005, 1.0), ForecastSampler(0.01, 2.0)
        """For a network that somebody looks at alone. They rest while the worker is behind."""
        self.lag: dict[int, int] = {}
        self.waiting_since: Mapping[int, float | None] = {}
        """When each partition's oldest uncommitted event was first seen, by ``time.monotonic``."""
        self._recourse = {name: Histogram(_RECOURSE_BOUNDS) for name in ALGORITHM_NAMES}
        self._move_recourse = {name: Histogram(_RECOURSE_BOUNDS) for name in ALGORITHM_NAMES}
        self._latency = Histogram(_LATENCY_BOUNDS)
        self._restore = Histogram(_RESTORE_BOUNDS)
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def committed(
        self, batch: Batch, partition: int = 0, latencies: Iterable[tuple[float, int]] = ()
    ) -> None:
        """Count a batch. ``latencies`` pairs seconds with the number of events that took them."""
        self.events.update(batch.events)
        self.commands.update(batch.causes)
        self.violations.update(batch.violations)
        self.dead_letters.update(letter.reason for letter in batch.dead_letters)
        for (_, algorithm, changes), times in batch.recourse.items():
            self._recourse[algorithm].observe(changes, times)
        for (algorithm, changes), times in batch.move_recourse.items():
            self._move_recourse[algorithm].observe(changes, times)
        for seconds, times in latencies:
            # A producer's clock may be ahead of ours.
            self._latency.observe(max(seconds, 0.0), times)
        self.fleet.committed(batch, partition)

    def restored(
        self,
        partition: int,
        summaries: Mapping[str, Summary],
        seconds: float,
        locked: ReadableProcessor | None = None,
        feeds: Mapping[str, Feed] | None = None,
    ) -> None:
        """Take on a partition. The API can list its devices only if given its processor."""
        self.lag.pop(partition, None)
        self.fleet.restored(partition, summaries, locked, feeds)
        self._restore.observe(seconds)

    def released(self, partition: int) -> None:
        """Drop the series of a partition that this worker no longer holds."""
        self.fleet.released(partition)
        self.lag.pop(partition, None)

    def set_lag(self, partition: int, events: int) -> None:
        self.lag[partition] = events

    def is_behind(self) -> bool:
        """Whether so many events wait that readers should give way to them."""
        return sum(self.lag.values()) > _BEHIND_EVENTS

    async def fill_bounds(self, networks: Sequence[HeldNetwork], patience: float = 1.0) -> None:
        """Work out the figures that were put off, waiting at most ``patience`` seconds."""
        summaries = [held.summary for held in networks]
        await self.fleet.deferred_bounds.fill(summaries, patience, self.is_behind())

    def refresh_samples(self, networks: Sequence[HeldNetwork]) -> None:
        """Start on the samples that a reader is about to want. This does not wait for them."""
        self.plane_sampler.refresh(networks)
        is_close = len(networks) == 1 and not self.is_behind()
        for sampler in self.close_samplers if is_close else self.samplers:
            sampler.refresh(networks)

    async def keep_sampling(self) -> None:
        """Run until cancelled, so that a scrape finds recent samples however seldom it comes.

        The networks that have no series get a census too, in turn, for the sake of its warnings.
        """
        (census, forecasts), first = self.samplers, 0
        while True:
            shown = self._shown()
            first = first if len(shown) <= first < len(self.fleet.networks) else len(shown)
            others = islice(self.fleet.networks.values(), first, first := first + _OTHERS_A_SECOND)
            census.refresh([*shown, *others])
            forecasts.refresh(shown)
            await asyncio.sleep(1.0)

    async def scrape(self) -> bytes:
        """:meth:`exposition`, after working out as many missing lower bounds as time allows."""
        shown = self._shown()
        self.refresh_samples(shown)
        await self.fill_bounds(shown)
        return self.exposition(shown)

    def exposition(self, shown: Sequence[HeldNetwork] | None = None) -> bytes:
        """All series in Prometheus' text format."""
        own_series = network_series(self._shown() if shown is None else shown)
        return generate_latest(self.registry) + "".join(own_series).encode()

    def _shown(self) -> list[HeldNetwork]:
        return [*islice(self.fleet.networks.values(), self._max_network_series)]

    def collect(self) -> Iterator[Metric]:
        yield from self._counters()
        yield from self._histograms()
        yield from self._gauges()

    def _counters(self) -> Iterator[Metric]:
        events = CounterMetricFamily(
            "rangecast_events", "Events by type and outcome.", labels=["type", "outcome"]
        )
        for labels, count in self.events.items():
            events.add_metric(labels, count)
        yield events
        yield CounterMetricFamily(
            "rangecast_stalled_seconds",
            "Time that the whole worker stood still.",
            self.stalled_seconds,
        )
        for name, label, counts, description in (
            ("commands", "cause", self.commands, "Commands, by the type of the causing event."),
            ("dead_letters", "reason", self.dead_letters, "Refused events."),
            ("guarantee_violations", "kind", self.violations, "Proven bounds seen exceeded."),
        ):
            family = CounterMetricFamily(f"rangecast_{name}", description, labels=[label])
            for value, count in counts.items():
                family.add_metric([value], count)
            yield family

    def _histograms(self) -> Iterator[Metric]:
        for name, histograms, description in (
            ("recourse", self._recourse, "Ranges changed per join or leave."),
            ("move_recourse", self._move_recourse, "Ranges changed per move."),
        ):
            family = HistogramMetricFamily(f"rangecast_{name}", description, labels=["algorithm"])
            for algorithm, histogram in histograms.items():
                family.add_metric([algorithm], histogram.buckets(), histogram.total)
            yield family
        for name, histogram, description in (
            ("event_latency", self._latency, "Time from an event's timestamp to its commit."),
            ("restore", self._restore, "Time to take over a partition and load its state."),
        ):
            yield HistogramMetricFamily(
                f"rangecast_{name}_seconds", description, histogram.buckets(), histogram.total
            )

    def _gauges(self) -> Iterator[Metric]:
        held = len(self.fleet.networks)
        yield GaugeMetricFamily("rangecast_networks", "Networks held.", held)
        yield GaugeMetricFamily(
            "rangecast_networks_dropped",
            "Dropped networks whose seq is still remembered.",
            sum(partition.dropped for partition in self.fleet.partitions.values()),
        )
        yield GaugeMetricFamily(
            "rangecast_networks_omitted",
            "Networks past --max-network-series, which have no series of their own.",
            max(0, held - self._max_network_series),
        )
        yield GaugeMetricFamily(
            "rangecast_partitions",
            "Partitions of the events topic; 0 until Kafka has told.",
            self.fleet.partition_count or 0,
        )
        yield GaugeMetricFamily(
            "rangecast_partitions_held", "Partitions served here.", len(self.fleet.partitions)
        )
        lag = GaugeMetricFamily(
            "rangecast_lag_events", "Input offsets not yet committed.", labels=["partition"]
        )
        for partition, events in sorted(self.lag.items()):
            lag.add_metric([str(partition)], events)
        yield lag
        ages = GaugeMetricFamily(
            "rangecast_oldest_waiting_event_age_seconds",
            "How long this worker has known of the oldest event that is not yet committed.",
            labels=["partition"],
        )
        for partition, since in sorted(self.waiting_since.items()):
            ages.add_metric([str(partition)], 0.0 if since is None else time.monotonic() - since)
        yield ages
