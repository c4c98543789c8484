"""An optimum that is slow to find gets a share of the time, and is never shown stale."""

import asyncio
import time

import pytest

from stream.algorithms.line.standard import Standard
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.optimum_ration import DeferredBounds, OptimumRation
from stream.processor import summary
from stream.processor.processor import Processor
from tests.oracles import quadratic_optimum
from tests.processing import configure, event, feed


class Clock:
    """Stands in for the wall clock and for processor time."""

    now = 1000.0

    def __call__(self):
        return self.now

    def slowed(self, function, seconds):
        def slow(*arguments):
            self.now += seconds
            return function(*arguments)

        return slow


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "thread_time", clock)
    return clock


def test_a_slow_optimum_gets_its_share_is_right_when_shown_and_spares_quick_ones(
    clock, monkeypatch
):
    monkeypatch.setattr(Standard, "lower_bound", clock.slowed(Standard.lower_bound, 7))
    processor, shown, started = Processor(), 0, clock.now
    processor.ration = OptimumRation(clock)
    feed(processor, configure(algorithm="2-stable"), configure("quick"))
    for x in range(1, 1000):
        clock.now += 1
        batch = feed(processor, event("join", "a", x), event("join", "a", x, network="quick"))
        assert batch.summaries["quick"].optimal_cost == x * x
        assert batch.summaries["n"].optimal_cost in (None, x * x)
        shown += batch.summaries["n"].optimal_cost is not None
    assert 0.03 < 7 * shown / (clock.now - started) <= 0.06


def optima(metrics):
    lines = asyncio.run(metrics.scrape()).decode().splitlines()
    return [float(line.split()[1]) for line in lines if line.startswith("rangecast_network_optim")]


def test_a_scrape_works_out_the_optimum_of_the_committed_devices_and_not_of_later_ones():
    processor, metrics, places = Processor(), Metrics(), [4, 9, -7, 1]
    processor.ration = lambda network: None
    joins = [event("join", f"d{x}", x) for x in [*places, 50]]
    metrics.committed(feed(processor, configure(), *joins, event("leave", "d50")))
    feed(processor, event("join", "uncommitted", 99), event("leave", "d4"))
    assert b"rangecast_network_optimal_cost{" not in metrics.exposition()
    assert optima(metrics) == [quadratic_optimum(0, places, 2)]


def test_scrapes_get_a_share_too_and_every_network_has_its_turn(clock, monkeypatch):
    monkeypatch.setattr(summary.LowerBound, "get", clock.slowed(summary.LowerBound.get, 7))
    processor, metrics, seen = Processor(), Metrics(), []
    processor.ration = lambda network: None
    metrics.fleet.deferred_bounds = DeferredBounds(clock)
    feed(processor, configure("1"), configure("2"), configure("3"))
    for scrape in range(30):
        clock.now += 15
        moves = [event("join", "a", (-1) ** scrape * x, network=str(x)) for x in (1, 2, 3)]
        metrics.committed(feed(processor, *moves))
        seen += optima(metrics)
    assert seen == [1, 4, 9, 1]


@pytest.mark.parametrize(("lag", "share"), [(0, 0.05), (50_000, 0.005)])
def test_scrapes_give_way_to_waiting_events(clock, monkeypatch, lag, share):
    monkeypatch.setattr(summary.LowerBound, "get", clock.slowed(summary.LowerBound.get, 0.5))
    processor, metrics, started, shown = Processor(), Metrics(), clock.now, 0
    processor.ration = lambda network: None
    metrics.fleet.deferred_bounds = DeferredBounds(clock)
    metrics.set_lag(0, lag)
    feed(processor, configure())
    for x in range(1, 500):
        clock.now += 5
        metrics.committed(feed(processor, event("join", "a", x)))
        found = optima(metrics)
        assert found in ([], [x * x])
        shown += len(found)
    assert 0.5 * shown / (clock.now - started) == pytest.approx(share, rel=0.15)
