"""Under a maximum range: best effort across gaps, and crowds that are cut off."""

import random
import tracemalloc

import pytest

from stream import Network
from stream.algorithms.kinetic.algorithm import Kinetic
from tests.algorithms.kinetic.moving import EPOCH
from tests.algorithms.kinetic.traffic import Traffic
from tests.algorithms.test_interpreter_lock import lets_another_thread_run


def road(**settings):
    return Network(source=("s", 0.0), algorithm="kinetic", **settings)


def crowd(size):
    """In a square of 200 m, far from the source."""
    draw = random.Random(0).uniform
    return {str(number): (draw(5_000, 5_200), draw(0, 200)) for number in range(size)}


@pytest.mark.parametrize(("x", "velocity"), [(320, 30), (600, -30)], ids=["leaves", "comes"])
def test_a_car_that_is_in_range_for_part_of_the_horizon_is_sent_to(x, velocity):
    network = road(horizon=5.8, margin=30, max_range=507)
    assert network.join("car", x, time=EPOCH, velocity=velocity) == [("s", 507, 0)]


@pytest.mark.parametrize("how", ["drives off", "leaves"])
def test_the_source_falls_silent_once_the_car_cannot_be_in_range(how):
    network = road(horizon=5.8, margin=30, max_range=507)
    network.join("car", 320, time=EPOCH, velocity=30)
    assert network.join("car", 494, time=EPOCH + 5.8, velocity=30) == []
    if how == "leaves":
        assert network.leave("car") == [("s", 0, 507)]
    else:
        assert network.join("car", 668, time=EPOCH + 11.6, velocity=30) == [("s", 0, 507)]


@pytest.mark.parametrize("space", ["line", "ring", "plane"])
@pytest.mark.parametrize(("interval", "spacing"), [(1, 220), (5, 160)])
def test_sparse_traffic_is_reached_whenever_full_power_would_reach_it(space, interval, spacing):
    """Off a line, a device that a split has put at a gap may learn so only at its next report."""
    full_power = dict.fromkeys(["s", *map(str, range(40))], 500)
    reachable = missed = cut_off = 0
    for seed in range(3):
        traffic = Traffic(space, 40, spacing, seed, interval)
        settings = {"horizon": interval, "margin": 10, "max_range": 500}
        network = Network(**traffic.keywords(), algorithm="kinetic", **settings)
        for time, car, at, velocity in traffic.reports(range(30 // interval)):
            network.join(car, at, time=EPOCH + time, velocity=velocity)
            if time > 2 * interval:
                could = traffic.reached(full_power, time)
                missed += (could & ~traffic.reached(network.ranges(), time)).sum()
                reachable += could.sum()
                cut_off += not could.all()
        assert network.cost < 0.9 * 41 * 500**2
    assert cut_off > 50
    assert missed <= (0 if space == "line" else 0.01 * reachable)


def test_other_threads_run_while_a_crowd_that_is_cut_off_is_planned(monkeypatch):
    devices, step, others_ran = crowd(12_000), Kinetic._step, []

    def watched(kinetic, *arguments):
        """Only the compiled step is watched, since NumPy lets go of the lock too."""
        results = []
        others_ran.append(
            lets_another_thread_run(lambda _: results.append(step(kinetic, *arguments)), 1)
        )
        return results[0]

    monkeypatch.setattr(Kinetic, "_step", watched)
    network = Network(
        space="plane", source=("s", (0, 0)), algorithm="kinetic", max_range=300, devices=devices
    )
    assert (network.unreached(), others_ran) == (sorted(devices), [True])


def test_a_crowd_that_loses_its_only_relay_stays_one_piece_and_is_joined_again():
    network = Network(space="plane", source=("s", (4_400, 100)), algorithm="kinetic", max_range=450)
    network.join("relay", (4_800, 100), time=EPOCH)
    devices = crowd(3_000)
    for device, at in devices.items():
        network.join(device, at, time=EPOCH)
    assert network.unreached() == []
    network.leave("relay")
    assert (network.unreached(), len(network.broken_links())) == (sorted(devices), 1)
    network.join("relay", (4_800, 100), time=EPOCH + 1)
    assert network.unreached() == []


@pytest.mark.parametrize("space", ["line", "plane"])
def test_what_the_index_remembers_of_pieces_changes_no_command(space):
    """A copy starts with an index that remembers nothing."""
    traffic = Traffic(space, 400, spacing=18)
    settings = {"horizon": 1, "margin": 1, "max_range": 75}
    network, pieces = Network(**traffic.keywords(), algorithm="kinetic", **settings), set()
    for number, (time, car, at, velocity) in enumerate(traffic.reports(range(12))):
        if number % 40 == 0:
            fresh = network.copy()
            pieces.add(len(network.broken_links()))
        if number % 29 == 0:
            assert network.leave(car) == fresh.leave(car)
            continue
        report = {"time": EPOCH + time, "velocity": velocity}
        assert network.join(car, at, **report) == fresh.join(car, at, **report)
    assert len(pieces) > 5


def test_who_is_cut_off_is_told_later_as_it_was_then():
    network = road(max_range=50, devices={f"d{x}": float(x) for x in range(1, 20_000, 10)})
    draw, asked = random.Random(0), []
    for second in range(60):
        for _ in range(draw.choice((1, 3))):
            device = f"e{draw.randrange(6)}"
            if draw.random() < 0.3:
                network.leave(device)
            else:
                x = draw.choice((-40, -80, -120, -160, -900))
                network.join(device, x, time=EPOCH + second, velocity=0)
        asked.append((network.deferred_reach(), network.copy().unreached()))
    assert [later().unreached for later, _ in asked] == [then for _, then in asked]
    assert len({tuple(then) for _, then in asked}) > 10


def test_a_batch_with_one_report_copies_no_column():
    network = road(max_range=50, devices={x: float(x) for x in range(1, 200_000, 10)})
    network.join("far", -900, time=EPOCH)
    network.deferred_reach()
    network.join("far", -901, time=EPOCH + 1)
    tracemalloc.start()
    later = network.deferred_reach()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20_000  # Less than a byte for each device.
    assert later().unreached == ["far"]
