"""What ``kinetic`` does in cases that can be worked out by hand, and with bad reports."""

import json
import math
import random

import pytest
from pyproj import Geod

from stream import InvalidEvent, LatLon, Network
from stream.processor.processor import Processor
from stream.protocol.state import StateError
from tests.layouts import DISTANCES, LAYOUTS, space_keywords
from tests.oracles import every_cut_optimum, quadratic_optimum, unreached
from tests.processing import configure, event, feed, restored

T = 1_700_000_000.0


def road(**keywords):
    return Network(**{"source": ("s", 0.0), "algorithm": "kinetic"} | keywords)


def drive(network, seconds, cars=12, speed=0.5):
    """A row of cars 20 apart, each reporting once a second. Return the commands."""
    return [
        change
        for second in seconds
        for car in range(cars)
        for change in network.join(
            car, 20 + 20 * car + speed * second, time=T + second + car / cars
        )
    ]


def test_the_defaults_and_the_bounds():
    network = road()
    settings = network.settings
    assert (settings.timed, settings.margin, settings.horizon) == (True, 5, 1)
    assert (network.max_changes, network.ratio_bound) == (5, None)
    assert road(max_range=100).max_changes is None
    assert Network(**road(margin=0).settings.keywords()).settings.margin == 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_changes": 1}, "whole number from 2"),
        ({"horizon": 0}, "horizon must be above 0"),
        ({"command_price": -1}, "command_price must be at least 0"),
        ({"epsilon": 0.1}, "takes no epsilon"),
        ({"timed": False}, "timed cannot be false"),
    ],
)
def test_a_setting_out_of_range_is_named(keywords, message):
    with pytest.raises(InvalidEvent, match=message):
        road(**keywords)


def test_a_range_covers_where_a_car_will_be_by_its_next_report():
    network = road(horizon=2)
    [(device, reach, _)] = network.join("car", 100, time=T, velocity=30)
    assert (device, network.parent("car"), network.velocity("car")) == ("s", "s", 30)
    assert reach >= 100 + 2 * 30 + 5


def test_cars_that_travel_together_keep_their_links_and_their_ranges():
    network = road()
    drive(network, range(20), speed=30)
    commanded = [change.device for change in drive(network, range(20, 120), speed=30)]
    # Only the link from the source stretches. Ranges that are gaps would change at every report.
    assert len(commanded) - commanded.count("s") < 0.02 * 12 * 100
    assert network.velocity(3) == pytest.approx(30)


def test_most_reports_store_one_row_and_send_nothing():
    processor = Processor()
    feed(processor, configure(algorithm="kinetic"))
    for second in range(4):
        for car in range(1, 9):
            batch = feed(processor, event("join", f"c{car}", 20 * car, time=T + second))
    assert batch.commands == []
    assert [json.loads(key)[0] for key, _ in batch.state] == ["device", "network", "progress"]


@pytest.mark.parametrize("price", [0.5, 1.5, 50])
@pytest.mark.parametrize("wild", [1e6, -1e12])
@pytest.mark.parametrize("velocity", [None, 1e9])
def test_a_jump_across_the_map_inflates_ranges_only_for_a_while(price, wild, velocity):
    calm, network = road(command_price=price), road(command_price=price)
    drive(calm, range(200))
    drive(network, range(10))
    network.join(5, wild, time=T + 9.99, velocity=velocity)
    assert network.cost > 1e11
    drive(network, range(10, 200))
    # At a high price it is right to keep one disc over the whole road, which ends at 340.
    most = 3 * calm.cost if price < 2 else 400**2
    assert network.cost < most
    network.join("new", 150, time=T + 200)
    assert network.cost < most


def test_two_reports_at_one_instant_or_a_moment_apart_are_no_great_speed():
    network = road()
    drive(network, range(5), speed=0)
    for time, x in ((T + 5, 40), (T + 5, 42), (T + 5.001, 39)):
        network.move(1, x, time=time)
        assert (network.position(1), abs(network.velocity(1)) < 15) == (x, True)


def test_an_overdue_device_is_not_followed_for_ever():
    network = road()
    drive(network, range(3))
    network.join("silent", 130, time=T + 3, velocity=40)
    drive(network, range(3, 300), speed=0)
    assert max(network.ranges().values()) < 130 + 40 + 60
    positions = {device: network.position(device) for device in network}
    assert not unreached(positions, network.ranges(), "s")


def test_a_car_whose_clock_is_a_day_ahead_is_reached_between_its_reports():
    network = road()
    for second in range(30):
        drive(network, [second], speed=0)
        network.join("wrong", 230 + 10 * second, time=T + 86_400 + second, velocity=10)
        positions = {device: network.position(device) for device in network}
        assert not unreached(positions | {"wrong": 240 + 10 * second}, network.ranges(), "s")
        assert max(network.ranges().values()) < 1000


def test_the_source_falls_silent_when_the_last_device_leaves():
    network = road(command_price=1000)
    drive(network, range(3))
    for car in range(12):
        assert len(network.leave(car)) <= 5
    assert network.ranges() == {"s": 0}


def test_a_crowd_at_one_spot_and_its_relay_leaving_stay_within_the_cap():
    network = road(max_changes=2)
    network.join("relay", 100, time=T)
    for number in range(500):
        network.join(number, 200, time=T)
    for device in ["relay", *range(0, 500, 7)]:
        assert len(network.leave(device)) <= 2
    positions = {device: network.position(device) for device in network}
    assert not unreached(positions, network.ranges(), "s")


@pytest.mark.parametrize("heading", [0, 90, 225])
def test_speed_and_heading_are_followed_in_degrees_far_from_the_source(heading):
    geod, source, (lat, lon) = Geod(ellps="WGS84"), LatLon(60, 10), (64, 25)
    network = Network(space="plane", source=("s", source), algorithm="kinetic", margin=0)
    network.join("a", LatLon(lat, lon), time=T, velocity=(30, heading))
    x, y = network.site("a")
    vx, vy = network.velocity("a")
    later_lon, later_lat, _ = geod.fwd(lon, lat, heading, 300)
    network.join("b", LatLon(later_lat, later_lon), time=T)
    assert math.dist(network.site("b"), (x + 10 * vx, y + 10 * vy)) < 0.1


@pytest.mark.parametrize("space", ["line", "ring", "plane"])
def test_a_network_that_starts_loaded_reaches_everyone_and_exports_the_optimum(space):
    keywords, draw = space_keywords(space), random.Random(0)
    source = keywords["source"][1]
    for layout in LAYOUTS[space].values():
        devices = {f"d{number}": layout(draw) for number in range(120)}
        network = Network(**keywords, algorithm="kinetic", margin=0, devices=devices)
        network.leave("d0")
        devices["d0"] = devices.pop("d1")
        network.leave("d1")
        network.join("d0", devices["d0"], time=T)
        assert not unreached(
            devices | {"source": source}, network.ranges(), "source", DISTANCES[space]
        )
        if space == "line":
            assert network.optimal_cost == pytest.approx(quadratic_optimum(0, devices.values(), 2))
        elif space == "ring":
            best = every_cut_optimum(source, devices.values(), 2, 100)
            assert network.optimal_cost == pytest.approx(best)
        else:
            assert 0 < network.lower_bound <= network.cost


def test_a_new_price_sends_nothing_by_itself():
    network = road()
    drive(network, range(5))
    assert network.configure(source=("s", 0), algorithm="kinetic", command_price=9) == []


def test_a_gap_is_listed_and_closes_without_a_burst():
    network = road(max_range=60)
    for second in range(3):
        for car, x in enumerate([40, 200, 240, 280, 320]):
            network.join(car, x, time=T + second)
    assert (network.unreached(), network.broken_links()) == ([*"1234"], [("0", "1", 160)])
    sent = [change for x in (90, 140, 170) for change in network.join(f"at {x}", x, time=T + 2.5)]
    assert network.unreached() == []
    assert {change.device for change in sent}.isdisjoint("1234")


@pytest.mark.parametrize(
    ("parent", "message"), [("b", "do not lead"), (None, "do not lead"), ("x", "is missing")]
)
def test_stored_parents_that_do_not_lead_to_the_source_are_refused(parent, message):
    joins = event("join", "a", 100, time=T), event("join", "b", 200, time=T)
    rows = dict(feed(Processor(), configure(algorithm="kinetic"), *joins).state)
    row = json.loads(rows[b'["device","n","a"]'])
    _, (_, _, _, track, *_) = row
    track[0] = parent
    with pytest.raises(StateError, match=message):
        restored((rows | {b'["device","n","a"]': json.dumps(row).encode()}).items())
