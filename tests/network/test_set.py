"""The set event, and off_route."""

import pytest

from stream import InvalidEvent, Network
from stream.processor.processor import Processor
from tests.processing import RADIO, commands, configure, event, feed

ROAD = {"route": [(0, 0), (1000, 0)], "source": ("s", (0, 0)), "algorithm": "2-stable"}


def test_set_changes_only_what_it_names_and_null_puts_a_setting_back():
    processor = Processor()
    feed(processor, configure(radio=RADIO, expire_after=9), event("join", "a", 8, time=1))
    [command] = commands(feed(processor, event("set", margin=10, expire_after=None)))
    assert (command["cause"], command["power_dbm"]) == ("set", -10)
    expected = Network(source=("source", 0), radio=RADIO, margin=10, timed=True).settings
    assert processor.networks["n"].network.settings == expected
    assert feed(processor, event("set", margin=10), event("set")).events == {("set", "ignored"): 2}


@pytest.mark.parametrize(
    ("before", "named", "after"),
    [
        ({}, {"max_changes": 9}, {"max_changes": 9}),
        ({"max_changes": 9}, {"epsilon": 0.5}, {"epsilon": 0.5}),
        ({"epsilon": 0.5}, {"algorithm": "kinetic"}, {"algorithm": "kinetic"}),
        ({"max_changes": 9}, {"algorithm": "kinetic"}, {"algorithm": "kinetic", "max_changes": 9}),
        ({"algorithm": "kinetic"}, {"algorithm": None}, {"margin": 5, "timed": True}),
    ],
)
def test_a_setting_that_cannot_stay_makes_way(before, named, after):
    network = Network(source=("s", 0), **before)
    network.set(**named)
    assert network.settings == Network(source=("s", 0), **after).settings


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"margn": 1}, "unknown field 'margn'"),
        ({"horizon": 2}, "sas takes no horizon; leave it out, or choose one of: kinetic"),
        ({"source": None}, "source must give"),
        ({"source": [{"device": "a", "x": 0}, {"device": "b", "x": 9}]}, "takes only one source"),
        ({"source": [{"device": "a", "x": "west"}]}, "source[0].x must be a finite number"),
        ({"radio": RADIO | {"draw_mw": [1, 2]}}, "draw_mw must have one value for each of the 3"),
        ({"space": "ring", "circumference": 9}, "space cannot change"),
        ({"off_route": "leave"}, "for a network with a route"),
        ({"algorithm": ["sas"]}, "is not offered"),
    ],
)
def test_a_bad_set_is_a_dead_letter_and_changes_nothing(fields, message):
    processor = Processor()
    [letter] = feed(processor, configure(), event("set", **fields)).dead_letters
    assert message in letter.message
    assert processor.networks["n"].network.settings == Network(source=("source", 0)).settings


def test_each_draw_stays_with_its_level_when_the_levels_are_sorted():
    radio = RADIO | {"levels_dbm": [0, -20, -10], "draw_mw": [30, 10, 20]}
    assert Network(source=("s", 0), radio=radio).settings.radio.draw_mw == (10, 20, 30)


def test_a_device_that_drives_off_the_route_leaves_and_its_move_brings_it_back():
    network = Network(**ROAD, timed=True, off_route="leave")
    network.join("a", (500, 0), time=1)
    network.join("b", (990, 0), time=1)
    assert network.move("a", (500, 30), time=0) == []
    assert network.move("a", (500, 30), time=2) == [("s", 990, 500), ("a", 0, 490)]
    assert network.move("a", (500, 60), time=3) == network.move("new", (0, 99), time=3) == []
    assert network.join("a", (500, 0), time=2.5) == []
    assert network.move("a", (500, 0), time=4) == [("a", 490, 0), ("s", 500, 990)]


def test_by_default_a_report_off_the_route_is_refused():
    network = Network(**ROAD, off_route="refuse", devices={"a": (500, 0)})
    with pytest.raises(InvalidEvent, match="30 from the route"):
        network.move("a", (500, 30))
    assert network.settings == Network(**ROAD).settings


def test_other_algorithms_ignore_a_devices_fields_whatever_they_hold_and_say_so_once():
    processor, join = Processor(), event("join", "a", 4, role=7, battery="full", max_dbm=None)
    batch = feed(processor, configure(), join)
    assert (len(batch.commands), batch.ignored_fields) == (1, {"n": ["role", "battery"]})
    assert feed(processor, join).ignored_fields == {}
