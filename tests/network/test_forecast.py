"""A network's forecast, against figures worked out by hand."""

import math
import pickle
import random

import pytest

from stream import InvalidEvent, LatLon, Network
from stream.network import forecast as module
from stream.network.forecast import forecast_of, weak_relays_of

RADIO = {"levels_dbm": [-10, 0], "sensitivity_dbm": -100, "loss_at_1m_db": 40, "draw_mw": [20, 30]}
"""At alpha 3 its levels reach 46 m and 100 m."""


def chance(metres, dbm=0, fading_db=6):
    """Up to 150 m. Beyond that the forecast allows less luck."""
    spare = dbm - 40 - 30 * math.log10(metres) + 100
    return 1 / (1 + math.exp(-spare * math.pi / math.sqrt(3) / fading_db))


def network(devices, source=0.0, radio=(), **settings):
    radio = RADIO | dict(radio)
    return Network(source=("gw", source), alpha=3, radio=radio, devices=devices, **settings)


def forecast(net, **keywords):
    return forecast_of(net.snapshot(), broadcasts=20_000, **keywords)


def chain(count):
    """Each device hears the one before it, always, and nobody else."""
    net = network({f"d{number:02}": 90.0 * number for number in range(1, count + 1)})
    for before, device in zip(["gw", *sorted({*net} - {"gw"})], sorted(net)[:-1], strict=False):
        net.links(device, [{"from": before, "delivery": 1}])
    return net


def test_without_a_radio_there_is_no_forecast():
    snapshot = Network(source=("gw", 0), devices={"a": 5, "b": 10}).snapshot()
    assert (forecast_of(snapshot), weak_relays_of(snapshot)) == (None, [])


def test_a_source_alone_delivers_everything_and_sends_nothing():
    found = forecast(network({}))
    assert (found.delivered, found.transmissions, found.by_device) == (1, 0, {"gw": 1})


def test_a_chain_that_cuts_nobody_off_still_loses_most_broadcasts():
    net = network({"a": 95.0, "b": 190.0})
    # At 6 dB of fading, the power of distance in Rayleigh's formula is 3 * 5.57 / 6.
    found, near, far = forecast(net), chance(95), math.exp(-(1.9**2.785) * 10**-0.251)
    assert net.unreached() == []
    expected = {"a": near, "b": 1 - (1 - far) * (1 - near * near), "gw": 1}
    assert found.by_device == pytest.approx(expected, abs=0.01)
    assert found.delivered == pytest.approx((expected["a"] + expected["b"]) / 2, abs=0.01)
    assert found.transmissions == pytest.approx(1 + near, abs=0.01)
    assert found.draw_mw == pytest.approx(30 * found.transmissions)
    assert (found.relays, found.measured_share, found.below(0.99)) == (1, 0, ["b", "a"])


@pytest.mark.parametrize("metres", [160, 200, 240])
def test_a_long_link_has_no_more_luck_than_under_rayleigh_fading(metres):
    net = network({"a": 90.0, "b": -float(metres)}, radio={"fading_db": 5.57})
    # The mean power is 2.51 dB above the mean in dB.
    rayleigh = math.exp(-((metres / 100) ** 3) * 10**-0.251)
    heard = {link.device: link.chance for link in forecast(net).receivers("gw", least=0)}
    assert heard["b"] == pytest.approx(rayleigh, rel=0.01)


def test_the_fade_margin_is_no_part_of_the_true_signal():
    found = forecast(network({"a": 40.0}, radio={"fade_margin_db": 10}))
    assert found.delivered == pytest.approx(chance(40), abs=0.003)


def test_a_measurement_beats_the_model_until_an_end_moves_away():
    net = network({"a": 60.0, "b": -60.0})
    net.links("a", [{"from": "gw", "delivery": 0.3}])
    net.links("b", [])
    found = forecast(net)
    assert found.by_device == pytest.approx({"a": 0.3, "b": 0, "gw": 1}, abs=0.01)
    assert (found.measured_share, found.modelled_share) == (1, 0)
    assert (found.senders("a"), found.senders("b")) == ([("gw", 0.3, True)], [])

    net.move("a", 80.0)
    found = forecast(net)
    assert found.by_device["a"] == pytest.approx(chance(80), abs=0.01)
    assert found.receivers("gw") == [("a", pytest.approx(chance(80)), False)]
    assert (found.measured_share, found.senders("nobody")) == (0.5, [])


@pytest.mark.parametrize(("delivery", "least", "most"), [(1, 0.98, 1), (0.6, 0.28, 0.33)])
def test_a_link_that_loses_packets_despite_its_signal_has_less_to_spare(delivery, least, most):
    net = network({"a": 10.0})
    net.links("a", [{"from": "gw", "tx_dbm": 0, "rssi_dbm": -80, "delivery": delivery}])
    assert net.power_dbm("gw") == -10
    assert least < forecast(net).delivered < most


def test_a_partial_list_does_not_hide_that_the_broadcast_rests_on_the_model():
    net = network({"a": 60.0, "b": -60.0})
    net.links("a", [{"from": "gw", "delivery": 0.5}])
    net.links("b", [{"from": "a", "delivery": 0.1}], complete=False)
    found = forecast(net)
    assert found.measured_share == 1
    assert found.modelled_share == pytest.approx(chance(60) / (chance(60) + 0.5), abs=0.01)


def test_a_complete_list_does_not_shut_out_a_sender_that_has_come_since():
    net = network({"a": 20.0, "b": 180.0})
    net.links("b", [])
    net.move("a", 90.0)
    assert forecast(net).by_device["b"] == pytest.approx(chance(90) ** 2, abs=0.01)


def test_on_a_ring_the_signal_goes_the_shorter_way():
    found = forecast(network({"a": 940.0}, space="ring", circumference=1000))
    assert found.delivered == pytest.approx(chance(60), abs=0.01)


@pytest.mark.parametrize("in_degrees", [False, True])
def test_on_a_route_the_signal_crosses_a_hairpin(in_degrees):
    def at(east, north):
        return LatLon(north / 110_574, east / 111_320) if in_degrees else (east, north)

    route = [at(0, 0), at(500, 0), at(500, 70), at(0, 70)]
    net = network({"a": at(60, 0), "b": at(0, 70)}, at(0, 0), route=route)
    assert (net.unreached(), net.power_dbm("gw")) == (["b"], 0)
    assert forecast(net).senders("b")[0] == ("gw", pytest.approx(chance(70), abs=1e-4), False)


def test_the_same_network_has_the_same_forecast_in_whatever_order_it_was_built():
    draw = random.Random(1)
    places = {f"d{n}": (draw.uniform(0, 400), draw.uniform(0, 400)) for n in range(80)}
    one, other = (
        network(dict(items), (0, 0), space="plane")
        for items in (places.items(), reversed(places.items()))
    )
    assert forecast_of(one.snapshot()) == forecast_of(other.snapshot())
    assert forecast_of(one.snapshot()) != forecast_of(one.snapshot(), seed=1)


@pytest.mark.parametrize(("delivery", "most_flagged"), [(0.99, 10), (0.97, 200)])
def test_sampling_noise_seldom_puts_a_device_below_its_target(delivery, most_flagged):
    net = network(dict.fromkeys(range(200), 50.0))
    for device in range(200):
        net.links(device, [{"from": "gw", "delivery": delivery}])
    assert most_flagged - 10 <= len(forecast_of(net.snapshot()).below(0.99)) <= most_flagged


def test_each_relay_of_a_chain_is_a_single_point_of_failure():
    weak = weak_relays_of(chain(33).snapshot())
    names = [f"d{number:02}" for number in range(1, 34)]
    assert weak == [(name, names[place:]) for place, name in enumerate(names[:-1], 1)]
    assert [each.delivered for each in weak] == pytest.approx([n / 33 for n in range(1, 33)])
    assert pickle.loads(pickle.dumps(weak))[0].delivered == weak[0].delivered


def test_a_relay_with_a_spare_is_not_weak():
    net = chain(3)
    net.links("d03", [{"from": "d02", "delivery": 1}, {"from": "d01", "delivery": 0.8}])
    assert dict(weak_relays_of(net.snapshot())) == {"d01": ["d02", "d03"]}


def test_the_list_of_weak_relays_is_bounded_and_keeps_the_worst(monkeypatch):
    snapshot = chain(20).snapshot()
    assert [each.relay for each in weak_relays_of(snapshot, most=2)] == ["d01", "d02"]
    monkeypatch.setattr(module, "MOST_NAMED", 50)
    assert [len(each.devices) for each in weak_relays_of(snapshot)] == [19, 18, 17]


@pytest.mark.parametrize("broadcasts", [0, -1, 2.5, "many"])
def test_a_count_of_broadcasts_must_be_whole_and_positive(broadcasts):
    with pytest.raises(InvalidEvent, match="broadcasts must be a whole number above 0"):
        forecast_of(chain(1).snapshot(), broadcasts=broadcasts)
