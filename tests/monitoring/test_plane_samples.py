"""A worker samples a tight lower bound for its planes, within a share of its time."""

import asyncio
import random

import pytest

from stream.monitoring.metrics import plane_samples
from stream.monitoring.metrics.plane_samples import PlaneSampler
from stream.network.plane_snapshot import PlaneSnapshot
from tests.kafka import wait_for
from tests.monitoring.test_metrics import of_network
from tests.monitoring.test_optimum_ration import Clock
from tests.oracles import exhaustive_optimum, plane_distance
from tests.processing import configure, event


def joins(count, network="n"):
    draw = random.Random(count).random
    return [event("join", f"d{n}", (draw(), draw()), network=network) for n in range(count)]


def sampled(station):
    def series():
        found = of_network(station, "n")
        return "sampled_ratio" in found and found

    return wait_for(series, "a sample")


def test_the_sample_is_near_the_optimum_and_goes_with_its_settings(station):
    station.send(configure(space="plane"), *joins(9))
    places = [(each["x"], each["y"]) for each in station.devices().values()]
    for alpha in (2, 3):
        station.send(configure(space="plane", alpha=alpha))
        series = sampled(station)
        optimum = exhaustive_optimum((0, 0), places, alpha, plane_distance)
        assert series["cost_lower_bound"] < 0.9 * optimum < series["sampled_lower_bound"] <= optimum
        assert series["sampled_ratio"] == series["cost"] / series["sampled_lower_bound"]
        assert 0 <= series["sample_age_seconds"] < 600
    station.send(event("drop"))
    assert not station.metrics.fleet.partitions[0].samples


def test_planes_take_turns_within_two_percent_and_a_large_one_is_left_out(station, monkeypatch):
    clock, samples = Clock(), []

    def lower_bound(snapshot, has_time):
        samples.append(len(snapshot.sites))
        return 1.0

    monkeypatch.setattr(plane_samples.time, "thread_time", clock)
    monkeypatch.setattr(PlaneSnapshot, "lower_bound", clock.slowed(lower_bound, 1))
    sizes = {"small": 3, "largest": 1000, "too large": 1001}
    for name, count in sizes.items():
        station.send(configure(name, space="plane"), *joins(count, name))
    sampler, started = PlaneSampler(clock), clock.now

    async def read():
        sampler.refresh(station.metrics.fleet.networks.values())
        await sampler.working

    for step in range(200):
        clock.now += 10
        station.send(*(event("move", "d0", (2, step), network=name) for name in sizes))
        asyncio.run(read())
    assert len(samples) / (clock.now - started) == pytest.approx(0.02, rel=0.1)
    assert set(samples) == {4, 1001}
    assert abs(samples.count(4) - samples.count(1001)) <= 1


def test_the_api_starts_a_sample_and_gives_it_with_its_age(station):
    station.send(configure(space="plane"), event("join", "a", (3, 0)), event("join", "b", (0, 4)))
    sample = wait_for(lambda: station.get("/api/networks/n")["sample"], "a sample")
    # The tree's two edges cost 9 + 16 + 16, and the source alone could reach both for 16.
    assert 0 <= sample.pop("age") < 600
    assert sample == pytest.approx({"cost": 41, "lower_bound": 16, "ratio": 41 / 16})
