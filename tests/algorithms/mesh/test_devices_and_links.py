"""Roles, highest levels, batteries and measured links."""

import random
from collections import Counter

import numpy as np
import pytest

from tests.algorithms.mesh.exact import RADIO, exact_delivery, levels_of
from tests.algorithms.mesh.test_delivery import joined, mesh, scattered, worst


def test_listeners_never_relay_and_still_get_the_target():
    network, devices = mesh(), scattered(1, 250, 330, 330)
    listeners = set(random.Random(1).sample(sorted(devices), 75))
    for device, position in devices.items():
        changes = network.join(device, position, role="listener" if device in listeners else None)
        assert not listeners & {change.device for change in changes}
    assert worst(network) >= 0.99


def test_a_relay_that_becomes_a_listener_is_replaced_in_the_same_event():
    network = mesh(devices=scattered(2, 200, 300, 300))
    for relay in sorted(levels_of(network).keys() - {"s"})[:4]:
        network.move(relay, network.position(relay), role="listener")
        assert relay not in levels_of(network)
        assert worst(network) >= 0.99


def test_a_device_whose_role_is_relay_always_sends_at_its_highest_level():
    network = mesh("line")
    network.join("near", 5.0, role="relay", max_dbm=-5)
    network.join("cut off", 5000.0, role="relay")
    assert levels_of(network).items() >= {("near", -6), ("cut off", 0)}
    for device in ("near", "cut off"):
        network.move(device, network.position(device), role=None)
    assert levels_of(network).keys() == {"s"}


def test_no_device_is_told_more_than_its_highest_level():
    network, devices = mesh(), scattered(3, 200, 250, 250)
    limits = {device: random.Random(device).choice([-20, -12, -5, 3]) for device in devices}
    for device, position in devices.items():
        network.join(device, position, max_dbm=limits[device])
    assert all(dbm <= limits.get(device, 0) for device, dbm in levels_of(network).items())
    assert worst(network) >= 0.99


def rounds_until_a_battery_is_flat(reports_battery):
    devices = scattered(4, 150, 220, 220)
    network, spent = mesh(devices=devices), Counter()
    draws = dict(zip(RADIO["levels_dbm"], RADIO["draw_mw"], strict=True))
    for rounds in range(1000):
        spent.update({device: draws[dbm] / 660 for device, dbm in levels_of(network).items()})
        if max(spent[device] for device in devices) >= 1:
            assert worst(network) >= 0.99
            return rounds
        for device in devices if reports_battery else ():
            network.move(device, devices[device], battery=1 - spent[device])
    raise AssertionError("no battery ran down")


def test_with_batteries_reported_the_first_lasts_three_times_as_long():
    assert rounds_until_a_battery_is_flat(True) >= 3 * rounds_until_a_battery_is_flat(False)


def test_the_only_relay_on_offer_is_used_however_low_its_battery():
    network = mesh("line")
    network.join("only", 80.0, battery=0.0)
    network.join("far", 170.0)
    assert "only" in levels_of(network)


def surveyed(network, chances):
    for receiver in network.ranges():
        heard = [{"from": a, "delivery": p} for (a, b), p in chances.items() if b == receiver]
        network.links(receiver, heard)
    return network


def test_a_measurement_beats_the_model_either_way():
    network = joined(mesh("line"), {"walled in": 5.0, "relay": 10.0, "far": 900.0})
    links = {("s", "relay"): 1.0, ("relay", "walled in"): 1.0, ("relay", "far"): 1.0}
    assert levels_of(surveyed(network, links)) == {"s": 0, "relay": 0}
    assert network.unreached() == []


def test_links_have_a_direction():
    network = joined(mesh("line"), {"a": 5.0, "b": 10.0})
    assert surveyed(network, {("s", "a"): 1.0, ("b", "a"): 1.0}).unreached() == ["b"]


def test_a_strong_signal_allows_a_lower_level_and_a_delivery_alone_does_not():
    network = joined(mesh("line"), {"d": 80.0})
    network.links("d", [{"from": "s", "rssi_dbm": -50}])
    assert levels_of(network) == {"s": -12}
    network.links("d", [{"from": "s", "delivery": 1.0}])
    assert levels_of(network) == {"s": 0}


def test_a_sender_may_be_named_before_it_joins_and_counts_until_it_moves_away():
    network = joined(mesh("line"), {"far": 900.0})
    network.links("far", [{"from": "relay", "delivery": 1.0}])
    network.join("relay", 10.0)
    assert network.unreached() == []
    network.move("relay", 40.0)
    assert network.unreached() == ["far"]


@pytest.mark.parametrize("seed", range(12))
def test_measured_links_without_positions_get_the_target_wherever_flooding_does(seed):
    draw, ids = random.Random(seed), ["s", *"abcdefg"]
    chances = {
        (a, b): draw.uniform(0.3, 1) for a in ids for b in ids if a != b and draw.random() < 0.6
    }
    network = surveyed(joined(mesh("line"), dict.fromkeys(ids[1:], 0.0)), chances)

    def delivery(senders):
        rows = {ids.index(a): np.array([chances.get((a, b), 0) for b in ids]) for a in senders}
        return exact_delivery(rows, [0], len(ids))

    missed, missed_by_flooding = 1 - delivery(levels_of(network)), 1 - delivery(ids)
    assert missed.max() <= 0.01 or missed_by_flooding.max() > 0.01
    assert missed.mean() <= max(0.01, 1.5 * missed_by_flooding.mean())


def test_a_survey_repeated_with_noise_causes_few_commands():
    devices, draw = {"s": (0.0, 0.0)} | scattered(5, 120, 260, 260), random.Random(5)
    network, commands = mesh(devices=devices), []
    signals = {
        (a, b): -40 - 30 * np.log10(np.hypot(x - u, y - v)) + draw.gauss(0, 5)
        for a, (x, y) in devices.items()
        for b, (u, v) in devices.items()
        if a != b
    }
    for noise_db in (0, 0, 1, 1):
        for receiver in devices:
            heard = [
                {"from": a, "rssi_dbm": signals[a, receiver] + draw.gauss(0, noise_db)}
                for a in devices
                if signals.get((a, receiver), -999) > -100
            ]
            commands.append(len(network.links(receiver, heard)))
    assert np.mean(commands[2 * len(devices) :]) <= 0.1
