"""The API's devices are those of the committed events and commands, whatever is in flight."""

import gc
import itertools
import math
import random
import tracemalloc
import weakref
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import pytest

from stream.algorithms.catalogue import CATALOGUE
from stream.monitoring.api import endpoints, watch
from stream.monitoring.metrics.collector import Metrics
from stream.processor.processor import Processor
from tests.kafka import PATIENCE, wait_for
from tests.layouts import CIRCUMFERENCE
from tests.monitoring.station import path_of
from tests.processing import commands, configure, event, feed


class Subscriber:
    """What one would know from the two topics alone."""

    def __init__(self, space):
        self.places = {"source": {"x": 0} | ({"y": 0} if space == "plane" else {})}
        self.ranges = {}

    def take(self, events, batch):
        for each in events:
            if each["type"] == "leave":
                self.places.pop(each["device"], None)
            elif each["type"] == "join":
                self.places[each["device"]] = {k: each[k] for k in "xy" if k in each}
        self.ranges |= {command["device"]: command["range"] for command in commands(batch)}

    def devices(self):
        return {name: at | {"range": self.ranges.get(name, 0)} for name, at in self.places.items()}


def churn(draw, space, count):
    """Few ids and few places, so that devices come back and share sites."""

    def place():
        x = draw.randrange(int(CIRCUMFERENCE))
        return (x % 12, x // 12) if space == "plane" else x

    return [
        event("join", device, place()) if draw.random() < 0.7 else event("leave", device)
        for device in (f"d{draw.randrange(90)}" for _ in range(count))
    ]


@pytest.mark.parametrize("entry", CATALOGUE, ids=lambda entry: f"{entry.space}-{entry.name}")
def test_copy_made_in_pieces_while_events_flow_is_the_committed_state(station, monkeypatch, entry):
    draw, subscriber, in_flight = random.Random(entry.name), Subscriber(entry.space), deque()
    ticks, parents = itertools.count(), []

    def compute(events):
        if "tracks" in entry.takes:
            events = [
                each if "source" in each else each | {"time": next(ticks) / 50} for each in events
            ]
        in_flight.append((events, station.compute(*events)))
        network = station.locked.processor.networks["n"].network
        parents.append({device: network.parent(device) for device in network})

    def commit():
        events, batch = in_flight.popleft()
        subscriber.take(events, station.commit(batch))

    def between_pieces(self, *arguments, copy=watch.Watch._copy_piece):
        compute(churn(draw, entry.space, 12))
        while len(in_flight) > draw.randint(1, 3):
            commit()
        return copy(self, *arguments)

    monkeypatch.setattr(watch, "PIECE", 5)
    monkeypatch.setattr(watch.Watch, "_copy_piece", between_pieces)
    compute([configure(space=entry.space, algorithm=entry.name), *churn(draw, entry.space, 200)])
    commit()
    station.get("/api/activity", network="n")
    [follower] = station.metrics.fleet.partitions[0].followers.values()
    wait_for(lambda: follower._copied_at, "the last piece")
    while in_flight:
        commit()

    for _ in range(8):
        compute(churn(draw, entry.space, 30))
        devices = station.devices()
        assert {name: each.pop("parent", None) for name, each in devices.items()} == parents[-2]
        for each, field in itertools.product(devices.values(), ("time", "vx", "vy")):
            each.pop(field, None)
        if entry.name == "mesh":  # At alpha 2, the radio's levels reach 100 m at 0 dBm.
            assert devices["source"].pop("role") == "source"
            for each in devices.values():
                level = round(20 * math.log10(each["range"] / 100)) if each["range"] else None
                assert each.pop("power_dbm", None) == level
        assert devices == subscriber.devices()
        commit()


def test_first_look_waits_for_what_is_in_flight_and_never_shows_it(station, monkeypatch):
    station.send(configure(), event("join", "a", 5))
    batch = station.compute(event("join", "b", 2))
    monkeypatch.setattr(endpoints, "PATIENCE_SECONDS", 0.3)
    assert "try again" in station.get(path_of("n", "/devices"), 503)["error"]
    assert station.get(path_of("n"))["devices"] == 2

    monkeypatch.undo()
    station.commit(batch)
    assert station.devices().keys() == {"source", "a", "b"}


def test_aborted_batch_is_never_shown(station):
    station.send(configure(), event("join", "a", 5))
    station.compute(event("join", "b", 2))
    with ThreadPoolExecutor() as pool:
        asking = pool.submit(station.get, path_of("n", "/devices"), 404)
        wait_for(station.watched, "the request")
        station.call(station.metrics.released, 0)
        assert asking.result(PATIENCE)["held_here"] is False


def test_long_batch_delays_only_the_devices_of_its_partition(station):
    station.send(configure())
    with ThreadPoolExecutor() as pool:
        with station.locked.lock:
            asking = pool.submit(station.devices)
            wait_for(station.watched, "the request")
            assert station.get("/api/networks")["total"] == 1
            assert station.request("/metrics")[0].status == 200
            assert not asking.done()
        assert asking.result(PATIENCE) == {"source": {"x": 0, "range": 0}}


def test_new_source_and_new_space_are_followed(station):
    station.send(configure(), event("join", "a", 5))
    assert station.devices()["source"] == {"x": 0, "range": 5}
    station.send(configure(source={"device": "a", "x": 3}))
    assert station.devices() == {"a": {"x": 3, "range": 3}, "source": {"x": 0, "range": 0}}
    station.send(event("drop"), configure(space="plane"), event("join", "b", (3, 4)))
    assert station.devices()["b"] == {"x": 3, "y": 4, "range": 5}
    station.send(event("drop"))
    assert station.watched() == set()


def test_other_networks_of_the_partition_stay_out(station):
    names = ("n", "n2", 'n","x')
    station.send(*map(configure, names))
    station.devices()
    station.send(*(event("join", f"d{x}", x, name) for x, name in enumerate(names, 1)))
    assert station.devices() == {"source": {"x": 0, "range": 1}, "d1": {"x": 1, "range": 0}}


def test_watches_are_few_and_end_when_nobody_looks(station, monkeypatch):
    monkeypatch.setattr(watch, "MOST_WATCHES", 2)
    station.send(*map(configure, "abc"))
    for name in "abac":
        station.devices(name)
    assert station.watched() == {"a", "c"}
    monkeypatch.setattr(watch, "IDLE_SECONDS", 0)
    wait_for(lambda: not station.watched(), "the watches to end")


@pytest.mark.parametrize("limit", ["_MOST_BACKLOG", "_RECORDS_PER_COPY"])
def test_watch_that_falls_too_far_behind_starts_again(station, monkeypatch, limit):
    monkeypatch.setattr(watch, limit, 10)
    monkeypatch.setattr(watch, "_RECORDS_PER_DEVICE", 0)
    station.send(configure())
    station.devices()
    station.send(*(event("join", f"d{x}", x) for x in range(1, 21)))
    assert station.watched() == set()
    assert len(station.devices()) == 21


def test_batches_that_commit_while_a_copy_awaits_its_turn_are_in_it(station, monkeypatch):
    station.close()
    monkeypatch.setattr(endpoints, "_DEVICES_SHARE", 1e-9)
    monkeypatch.setattr(watch, "_MOST_BACKLOG", 10)
    station.start()
    station.send(configure(), configure("other"))
    station.call(station.metrics.set_lag, 0, 1_000_000)
    station.devices("other")
    station.get("/api/activity", network="n")
    station.send(*(event("join", f"d{x}", x) for x in range(1, 21)))
    assert "n" in station.watched()
    station.call(station.metrics.set_lag, 0, 0)
    page = station.get(path_of("n", "/devices"))
    assert (len(page["devices"]), page["total"], page["seq"]) == (21, 21, 20)


def test_unwatched_network_costs_no_memory_per_device():
    processor, metrics = Processor(), Metrics()
    batch = feed(processor, configure(), *(event("join", f"d{x}", x) for x in range(1, 20_001)))
    tracemalloc.start()
    try:
        metrics.committed(batch)
        gc.collect()
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert metrics.fleet.networks["n"].summary.devices == 20_001
    assert kept < 20_000


def test_worker_that_is_behind_gives_a_first_picture_and_keeps_its_list(station, monkeypatch):
    monkeypatch.setattr(watch, "PIECE", 5)
    station.close()
    monkeypatch.setattr(endpoints, "_DEVICES_SHARE", 1e-9)
    station.start()
    station.send(configure(), *(event("join", f"d{x}", x) for x in range(1, 21)))
    station.call(station.metrics.set_lag, 0, 1_000_000)
    assert len(station.devices()) == 21
    assert station.get("/api/networks")["total"] == 1
    with monkeypatch.context() as impatient:
        impatient.setattr(endpoints, "PATIENCE_SECONDS", 0.2)
        station.get(path_of("n", "/devices"), 503)
    station.call(station.metrics.set_lag, 0, 0)
    assert len(station.devices()) == 21


def test_ended_watch_frees_its_copy_without_the_cycle_collector(station):
    station.send(configure())
    station.devices()
    copy = weakref.ref(station.metrics.fleet.partitions[0].followers["n"]._mirror)
    gc.disable()
    try:
        station.send(event("drop"))
        wait_for(lambda: copy() is None, "the copy to be freed", 20)
    finally:
        gc.enable()
