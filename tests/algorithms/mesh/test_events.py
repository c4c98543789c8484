"""Untidy traffic: the cap on commands, restores, motion, and the work that an event takes."""

import random

import numpy as np
import pytest

from stream.processor.processor import Processor
from tests.algorithms.mesh.exact import RADIO, delivery_in, levels_of
from tests.algorithms.mesh.test_delivery import joined, mesh, scattered
from tests.algorithms.test_interpreter_lock import lets_another_thread_run
from tests.processing import assert_restores_at_every_batch, configure, event, feed


def untidy(space, timed, seed, count, **settings):
    """Joins, moves, leaves, fields and links of up to 40 devices, some at one spot or cut off."""
    draw, spots = random.Random(seed), {}
    radio = RADIO | {"loss_at_1m_db": 62}  # It reaches 18 m.
    base = {"algorithm": "mesh", "alpha": 3, "radio": radio, "timed": timed} | settings
    yield configure(space=space, **base)
    for number in range(count):
        device, roll, time = f"d{draw.randrange(40)}", draw.random(), 1e9 + number / 20
        if roll < 0.005:
            yield event("set", delivery=draw.choice([0.9, 0.99, 0.999]))
        elif roll < 0.1:
            spots.pop(device, None)
            yield event("leave", device, time=time)
        elif roll < 0.25 and device in spots:
            figures = {"rssi_dbm": draw.uniform(-104, -70)}, {"delivery": draw.random()}
            senders = {"source", *(f"d{draw.randrange(40)}" for _ in range(9))} - {device}
            heard = [{"from": sender} | draw.choice(figures) for sender in sorted(senders)]
            yield event("links", device, heard=heard, complete=draw.random() < 0.5, time=time)
        else:
            x, y = spots.get(device) or (draw.choice([7, draw.uniform(0, 90)]), draw.uniform(0, 20))
            step = draw.choice([0, 0.3, 3])
            x, y = spots[device] = abs(x + draw.gauss(0, step)) % 99, y + draw.gauss(0, step)
            fields = draw.choice(
                [{}] * 6
                + [{"role": draw.choice(["listener", "relay", None])}]
                + [{"max_dbm": draw.choice([-20, -6, None])}, {"battery": draw.random()}]
            )
            yield event("join", device, (x, y) if space == "plane" else x, time=time, **fields)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("space", ["line", "ring", "plane"])
def test_a_restore_after_any_event_goes_on_bit_for_bit(space, timed):
    served = assert_restores_at_every_batch([*untidy(space, timed, 1, 300)], seed=1)
    assert len(levels_of(served.networks["n"].network)) > 3


@pytest.mark.parametrize("cap", [1, 3])
def test_only_increases_pass_the_cap_and_they_go_first(cap):
    configuring, *events = untidy("plane", False, cap, 1200, max_changes=cap)
    processor, passed, lowered = Processor(), 0, 0
    feed(processor, configuring)
    network = processor.networks["n"].network
    for each in events:
        before = network.ranges()
        assert not feed(processor, each).dead_letters
        after = network.ranges()
        changed = {d for d in before | after if before.get(d, 0) != after.get(d, 0)}
        # The event's own device may have left, or have been forbidden its level.
        trimmed = {d for d in changed - {each.get("device")} if after[d] < before.get(d, 0)}
        if each["type"] != "set":
            assert len(changed) <= cap or not trimmed
            passed, lowered = passed + (len(changed) > cap), lowered + bool(trimmed)
    assert passed
    assert lowered


def drive(seconds, skew=0.0):
    """Two-way traffic that is full from the start, whose first reports come in random order."""
    draw, network = random.Random(1), mesh("ring", circumference=1500, timed=True)
    cars = [
        (draw.uniform(0, 1500), (-1) ** k * draw.uniform(4, 7), draw.uniform(-skew, skew))
        for k in range(250)
    ]
    for second in range(seconds):
        commands = 0
        for k, (start, speed, offset) in enumerate(cars):
            now = second + k / len(cars)
            commands += len(network.join(k, (start + speed * now) % 1500, time=1e9 + now + offset))
        yield network, commands / len(cars)


@pytest.mark.parametrize("skew", [0, 0.5])
def test_moving_devices_keep_the_target_with_few_relays_and_few_commands(skew):
    rates = []
    for second, (network, rate) in enumerate(drive(40, skew)):
        rates.append(rate)
        if second % 10 == 9:
            assert min(delivery_in(network, runs=1500).values()) >= 0.99
    settled = mesh(
        "ring", circumference=1500, devices={str(k): network.position(k) for k in range(250)}
    )
    assert len(levels_of(network)) <= 1.3 * len(levels_of(settled))
    assert np.mean(rates[10:]) <= 0.05


def crowd(kind, count):
    """The devices of a hard cold start, in random order, each with its role."""
    if kind == "road":
        return {name: (at, 0.0) for name, at in scattered(1, count, 6 * count).items()}, None
    away = {"dense": 30, "cut off": 1000, "faint": 170, "faint listeners": 140}[kind]
    spots = {name: (away + x, y) for name, (x, y) in scattered(1, count, 60, 60).items()}
    return spots, "listener" if kind == "faint listeners" else None


@pytest.mark.parametrize("kind", ["dense", "cut off", "faint", "faint listeners", "road"])
def test_the_links_looked_at_in_a_cold_start_grow_in_proportion_to_the_devices(kind):
    def links_per_join(count):
        network, work = joined(mesh(), {f"near{k}": (k, 5.0) for k in range(20)}), 0
        devices, role = crowd(kind, count)
        for device, position in devices.items():
            network.join(device, position, role=role)
            work += network.assignment._mesh._whole["work"]
        return work / count

    assert links_per_join(4800) <= 1.5 * links_per_join(1600)


def test_a_slow_event_lets_other_threads_run():
    network = mesh(
        "line", devices={name: 300 + at for name, at in scattered(1, 3000, 9000).items()}
    )
    assert len(network.unreached()) == 3000
    assert lets_another_thread_run(lambda _: network.join("bridge", 150.0), times=1)
    assert network.unreached() == []
