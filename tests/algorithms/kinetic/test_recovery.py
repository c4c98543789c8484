"""A cold start, a gap in the feed, wrong clocks and new settings."""

import pytest

from stream import Network
from stream.processor.processor import Processor
from tests.algorithms.kinetic.moving import EPOCH
from tests.algorithms.kinetic.traffic import Traffic
from tests.processing import assert_restores_at_every_batch, configure, event, feed

RADIO = {"levels_dbm": [-10, -4, 2, 8, 14, 20], "sensitivity_dbm": -92, "loss_at_1m_db": 58}


def network_for(traffic, **settings):
    return Network(**traffic.keywords(), algorithm="kinetic", **settings)


def cost_in_outward_order(space, cars, rounds, **settings):
    traffic = Traffic(space, cars)
    traffic.report_outward(rounds[0])
    network = network_for(traffic, **settings)
    traffic.drive(network, rounds)
    return network.cost


@pytest.mark.parametrize(
    ("space", "cars", "settings"),
    [
        ("line", 10_000, {}),
        ("ring", 1_000, {}),
        ("plane", 1_000, {}),
        ("line", 1_000, {"max_changes": 2}),
        ("line", 1_000, {"alpha": 4}),
    ],
)
def test_a_full_road_that_starts_in_random_order_soon_costs_what_outward_order_does(
    space, cars, settings
):
    traffic = Traffic(space, cars)
    network = network_for(traffic, **settings)
    assert traffic.drive(network, range(20)) <= settings.get("max_changes", 5)
    assert network.cost <= 1.5 * cost_in_outward_order(space, cars, range(20), **settings)
    assert cars > 1_000 or traffic.reached(network.ranges(), 20).all()


@pytest.mark.parametrize("settings", [{}, {"expire_after": 10}])
def test_the_cost_comes_down_again_after_a_gap_in_the_feed(settings):
    traffic = Traffic("line", 1_000)
    network = network_for(traffic, **settings)
    traffic.drive(network, [*range(5), *range(65, 85)])
    assert network.cost <= 1.5 * cost_in_outward_order("line", 1_000, range(65, 85))
    assert traffic.reached(network.ranges(), 85).all()


def test_a_relay_with_hundreds_of_listeners_is_trimmed():
    network = Network(source=("s", 0.0), algorithm="kinetic")
    places = {"relay": 20, "far": 8_020} | {car: 20 + 20 * car for car in range(399, 0, -1)}
    for second in range(20):
        for device, x in places.items():
            network.join(device, x, time=EPOCH + second, velocity=0)
    # A chain through every fourth car, with the margin, would cost this much.
    assert network.cost < 100 * 85**2


def test_a_cold_start_is_restored_at_any_point():
    reports = Traffic("line", 130).reports(range(3))
    events = [event("join", f"c{car}", x, time=EPOCH + time) for time, car, x, _ in reports]
    served = assert_restores_at_every_batch([configure(algorithm="kinetic"), *events], 0)
    assert served.networks["n"].seq > 30


@pytest.mark.parametrize("gives_velocity", [True, False])
@pytest.mark.parametrize(
    ("ahead", "delay"), [(0.5, 0), (-0.5, 0), (0, 0.5), (1.7, 0), (-2.6, 0), (-6e8, 0)]
)
def test_a_steady_offset_or_delay_leaves_nobody_unreached(ahead, delay, gives_velocity):
    """Every eighth car stamps its reports ``ahead``, and they take ``delay`` to arrive."""
    traffic = Traffic("line", 40, spacing=60, seed=3)
    network, odd = network_for(traffic, margin=1), set(traffic.order[3::8].tolist())
    for time, car, x, velocity in traffic.reports(range(30)):
        stamp = EPOCH + time
        if car in odd:
            x, stamp = x - velocity * delay, stamp - delay + ahead
        network.join(car, x, time=stamp, velocity=velocity if gives_velocity else None)
        assert time < 5 or traffic.reached(network.ranges(), time + 0.024).all()


def test_a_horizon_of_two_intervals_allows_for_a_lost_report():
    missed = {}
    for horizon in (1, 2):
        traffic = Traffic("line", 40, spacing=60)
        network, missed[horizon] = network_for(traffic, horizon=horizon, margin=1), 0
        for time, car, x, velocity in traffic.reports(range(40)):
            if time < 1 or (int(time) + car) % 3:
                network.join(car, x, time=EPOCH + time, velocity=velocity)
            missed[horizon] += time > 1 and not traffic.reached(network.ranges(), time).all()
    assert missed[1] > missed[2] == 0


def test_a_present_device_that_becomes_the_source_stands_still_and_is_never_overdue():
    start = configure(algorithm="kinetic", margin=1)
    events = [
        start,
        event("join", "van", 10, time=EPOCH, vx=0),
        start | {"source": {"device": "van", "x": 10}},
        event("leave", "source"),
        event("join", "car", 60, time=EPOCH, vx=0),
        event("join", "car", 60, time=EPOCH + 0.95, vx=10),
    ]
    processor = Processor()
    feed(processor, *events)
    assert processor.networks["n"].network.range("van") >= 50 + 10 + 1
    for seed in range(3):
        assert_restores_at_every_batch(events, seed)


@pytest.mark.parametrize("space", ["line", "plane"])
@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({}, {"margin": 31}),
        ({}, {"margin": 29}),
        ({}, {"horizon": 1.1}),
        ({}, {"alpha": 2.1}),
        ({}, {"max_range": 5_000}),
        ({"radio": RADIO}, {"margin": 31}),
    ],
)
def test_a_small_change_of_settings_keeps_the_plan_and_mends_it(space, before, change):
    traffic = Traffic(space, 270)
    network = network_for(traffic, margin=30, **before)
    traffic.drive(network, range(12))
    assert len(network.set(**change)) <= 10
    assert traffic.reached(network.ranges(), 12).all()


@pytest.mark.parametrize(
    "change", [{"margin": 45}, {"margin": 300}, {"radio": RADIO | {"fade_margin_db": 1}}]
)
def test_every_link_has_its_margin_and_a_level_as_soon_as_the_settings_change(change):
    places = {str(car): 37.0 * car + car**2 % 11 for car in range(1, 60)}
    radio = {"radio": RADIO} if "radio" in change else {}
    network = Network(source=("s", 0.0), algorithm="kinetic", margin=30, **radio)
    for second in range(8):
        for car, x in places.items():
            network.join(car, x, time=EPOCH + second, velocity=0)
    network.set(**change)
    for car, x in places.items():
        parent = network.parent(car)
        assert network.range(parent) >= abs(x - places.get(parent, 0)) + change.get("margin", 30)
    if radio:
        levels = [0.0, *(10 ** ((level + 33) / 20) for level in RADIO["levels_dbm"])]
        assert {round(each, 6) for each in network.ranges().values()} <= {
            round(each, 6) for each in levels
        }


def test_a_much_smaller_margin_is_planned_anew():
    devices = {car: 10.0 * car for car in range(1, 50)}
    network = Network(source=("s", 0.0), algorithm="kinetic", margin=200, devices=devices)
    network.set(margin=1)
    assert network.cost == pytest.approx(49 * 11**2)
