"""``delivery`` means what it says, and is had with few relays."""

import random

import numpy as np
import pytest

from stream import Network
from tests.algorithms.mesh.exact import (
    RADIO,
    delivery_in,
    exact_delivery,
    levels_of,
    played_delivery,
)


def mesh(space="plane", source=None, **settings):
    source = source or ("s", (0.0, 0.0) if space == "plane" else 0.0)
    settings = {"alpha": 3, "radio": RADIO} | settings
    return Network(space=space, source=source, algorithm="mesh", **settings)


def scattered(seed, count, width, depth=None):
    draw = random.Random(seed).uniform
    spot = (lambda: (draw(0, width), draw(0, depth))) if depth else (lambda: draw(0, width))
    return {f"d{k}": spot() for k in range(count)}


def joined(network, devices):
    for device, position in devices.items():
        network.join(device, position)
    return network


def worst(network, **keywords):
    return min(delivery_in(network, **keywords).values())


def test_the_oracles_agree_with_a_hand_calculation():
    rows = {0: np.array([0, 0.5, 0.5, 0]), 1: np.array([0, 0, 0.5, 0]), 2: np.array([0, 0, 0, 0.8])}
    by_hand = [1, 0.5, 1 - 0.5 * 0.75, 0.8 * (1 - 0.5 * 0.75)]
    assert exact_delivery(rows, [0], 4) == pytest.approx(by_hand)
    assert played_delivery(rows, [0], 4, 40_000) == pytest.approx(by_hand, abs=0.01)


@pytest.mark.parametrize("target", [0.9, 0.99, 0.999])
def test_small_networks_meet_the_target_by_exact_enumeration_wherever_flooding_does(target):
    attainable = 0
    for seed in range(15):
        devices = scattered(seed, 7, 140, 50)
        for network in (
            mesh(delivery=target, devices=devices),
            joined(mesh(delivery=target), devices),
        ):
            flooded = delivery_in(network, dict.fromkeys(network.ranges(), 0))
            attainable += min(flooded.values()) >= target
            for device, share in delivery_in(network).items():
                assert 1 - share <= max(1 - target, 1.5 * (1 - flooded[device])), (seed, device)
                assert share >= target or min(flooded.values()) < target, (seed, device)
    assert attainable >= 10


@pytest.mark.parametrize("target", [0.9, 0.99, 0.999])
@pytest.mark.parametrize(
    ("space", "extent", "settings"),
    [("line", (1200,), {}), ("ring", (1200,), {"circumference": 1200}), ("plane", (330, 330), {})],
)
def test_every_device_of_a_deep_network_gets_the_target_from_few_relays(
    space, extent, settings, target
):
    network = mesh(space, delivery=target, devices=scattered(1, 200, *extent), **settings)
    assert worst(network, runs=round(12 / (1 - target))) >= target
    assert len(levels_of(network)) <= 55


def test_a_cold_start_in_random_order_ends_near_the_loaded_plan():
    devices = scattered(2, 300, 400, 400)
    network = joined(mesh(), devices)
    assert worst(network) >= 0.99
    assert len(levels_of(network)) <= 1.3 * len(levels_of(mesh(devices=devices)))


def test_the_silent_death_of_any_relay_does_little_harm():
    network = mesh(devices=scattered(3, 120, 500, 60))
    levels = levels_of(network)
    for dead in levels.keys() - {"s"}:
        alive = {device: dbm for device, dbm in levels.items() if device != dead}
        assert np.mean([*delivery_in(network, alive, runs=600).values()]) >= 0.96


def test_a_weak_link_is_crossed_by_many_listeners_and_not_hidden_behind_many_relays():
    # Only the source is on the near side, and each of the crowd hears it 1 time in 4.
    crowd = {name: 125 + at for name, at in scattered(4, 40, 4).items()}
    beyond = {f"far{k}": 140.0 + 8 * k for k in range(30)}
    for network in (mesh("line", devices=crowd | beyond), joined(mesh("line"), beyond | crowd)):
        assert worst(network) >= 0.99


def test_the_broadcast_goes_round_a_corner_and_back_towards_the_source():
    out = [(x, 0.0) for x in range(10, 600, 10)] + [(600.0, y) for y in range(0, 300, 10)]
    back = [(x, 300.0) for x in range(600, -10, -10)]
    network = mesh(devices={f"d{k}": spot for k, spot in enumerate(out + back)})
    assert worst(network) >= 0.99
    assert len(levels_of(network)) <= 55


def test_a_device_that_cannot_meet_the_target_gets_the_best_that_is_to_be_had():
    network = joined(mesh("line"), {"near": 20.0, "far": 150.0})
    assert levels_of(network) == {"s": 0, "near": 0}
    assert network.unreached() == []


def test_a_crowd_that_is_cut_off_stays_silent_until_a_bridge_joins():
    crowd = {name: (420 + x, y) for name, (x, y) in scattered(5, 60, 150, 50).items()}
    network = joined(mesh(), crowd)
    assert (levels_of(network), network.unreached()) == ({}, sorted(crowd))
    assert [gap.near for gap in network.broken_links()] == ["s"]
    bridge = {f"b{k}": (420.0 - 15 * k, 0.0) for k in range(28)}
    assert worst(joined(network, bridge)) >= 0.99
    assert network.unreached() == []

    for device in bridge:
        network.leave(device)
    for device, (x, y) in crowd.items():
        network.move(device, (x, y + 1))
    assert (levels_of(network), network.unreached()) == ({}, sorted(crowd))


def test_a_source_serves_its_own_part_and_needs_no_relays_to_the_other():
    sources = [("s", 0.0), ("t", 2000.0)]
    devices = {
        f"d{x}": float(x) for x in (*range(-200, 200, 10), *range(1800, 2200, 10)) if x % 2000
    }
    network = joined(mesh("line", sources), devices)
    assert worst(network) >= 0.99
    assert {"s", "t"} <= levels_of(network).keys()


@pytest.mark.parametrize(
    "radio",
    [
        {"levels_dbm": [0], "draw_mw": None},
        {"levels_dbm": np.linspace(-30, 0, 256).tolist(), "draw_mw": [*range(100, 356)]},
        {"draw_mw": None},
        {"draw_mw": [30, 20, 25]},
        {"fading_db": 0.5},
    ],
    ids=["one level", "256 levels", "no draw", "draw out of order", "hardly any fading"],
)
def test_any_radio_meets_the_target(radio):
    network = joined(mesh(radio=RADIO | radio), scattered(6, 150, 280, 280))
    assert worst(network) >= 0.99
    assert len(levels_of(network)) <= 40


@pytest.mark.parametrize("draw_mw", [None, RADIO["draw_mw"]])
def test_a_near_device_is_served_at_the_lowest_level(draw_mw):
    radio = RADIO | {"draw_mw": draw_mw}
    assert levels_of(mesh("line", radio=radio, devices={"d": 5.0})) == {"s": -12}
    assert levels_of(joined(mesh("line", radio=radio), {"d": 5.0})) == {"s": -12}


def test_when_all_have_left_nobody_sends():
    devices = scattered(7, 80, 250, 250)
    network = joined(mesh(), devices)
    for device in devices:
        network.leave(device)
    assert (network.ranges(), network.cost) == ({"s": 0.0}, 0.0)


def test_a_small_change_of_settings_mends_the_plan_and_one_that_does_not_concern_it_leaves_it():
    network = mesh(devices=scattered(8, 300, 400, 400), timed=True)
    relays = len(levels_of(network))
    assert network.set(expire_after=600) == []
    assert len(network.set(delivery=0.992)) <= relays / 2
    assert worst(network) >= 0.992
    network.set(delivery=0.8)
    assert len(levels_of(network)) <= 0.85 * relays
