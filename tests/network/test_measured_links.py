"""The links event, and when a measurement counts. The radio reaches 100 m, so "away" is 5 m."""

import random

import pytest

from stream import LatLon, Network
from stream.network.link_table import MAX_ABSENT_SENDERS
from stream.processor.processor import Processor
from stream.protocol.state import StateError
from tests.processing import RADIO, assert_restores_at_every_batch, configure, event, feed, restored


def network_of(**devices):
    return Network(source=("s", 0), algorithm="2-stable", radio=RADIO, devices=devices)


def entries(*senders):
    return [{"from": sender, "rssi_dbm": -70} for sender in senders]


def senders(network, device):
    return [each["from"] for each in network.heard(device)]


def test_a_list_replaces_the_one_before_unless_it_is_merged_in():
    network = network_of(a=10, b=20, c=30)
    assert network.heard("a") is None
    assert network.links("a", [{"from": "s", "delivery": 0.5, "tx_dbm": -10}]) == []
    network.links("a", entries("b"), complete=False)
    assert network.heard("a") == [
        {"from": "s", "tx_dbm": -10, "delivery": 0.5},
        {"from": "b", "tx_dbm": 0, "rssi_dbm": -70},
    ]
    network.links("a", entries("c", "a"))
    assert senders(network, "a") == ["c"]


@pytest.mark.parametrize(("mover", "left"), [("a", None), ("b", ["s"])])
def test_a_measurement_outlasts_jitter_but_not_a_slow_walk_away(mover, left):
    network = network_of(a=10, b=20)
    network.links("a", entries("s", "b"))
    start = network.position(mover)
    for step in (2, -2, 4):
        network.move(mover, start + step)
        assert senders(network, "a") == ["s", "b"]
    network.move(mover, start + 6)
    assert (network.heard("a") and senders(network, "a")) == left


@pytest.mark.parametrize(("comes_back_at", "expected"), [(21, ["b"]), (60, [])])
def test_a_sender_may_be_named_before_it_joins_and_may_restart_in_place(comes_back_at, expected):
    network = network_of(a=10)
    network.links("a", entries("b"))
    assert senders(network, "a") == []
    network.join("b", 20)
    assert senders(network, "a") == ["b"]
    network.leave("b")
    network.join("b", comes_back_at)
    assert senders(network, "a") == expected


def test_a_complete_list_shuts_out_a_sender_only_until_that_moves():
    network = Network(source=("s", 0), algorithm="2-stable", radio=RADIO | {"fading_db": 0})
    network.join("relay", 50)
    network.join("far", 120)
    network.links("far", [])
    assert network.forecast().by_device["far"] == 0
    network.move("relay", 60)
    assert network.forecast().by_device["far"] == 1
    network.links("far", [])
    assert network.forecast().by_device["far"] == 0


def test_a_moved_source_loses_its_links_and_the_others_keep_theirs_about_the_new_origin():
    at = {name: LatLon(50, 8 + east / 1e4) for name, east in {"a": 3, "b": 6}.items()}
    network = Network(space="plane", source=("s", LatLon(50, 8)), radio=RADIO, devices=at)
    network.links("a", entries("s", "b"))
    network.set(source=("s", LatLon(50.0005, 8)))
    network.move("a", LatLon(50.000001, at["a"].lon))
    network.move("b", LatLon(50.000001, at["b"].lon))
    assert senders(network, "a") == ["b"]


def test_links_to_devices_that_never_join_or_have_left_do_not_pile_up():
    processor = Processor()
    rows = dict(feed(processor, configure(radio=RADIO), event("join", "a", 5)).state)
    for number in range(2 * MAX_ABSENT_SENDERS):
        passing, heard = f"passing {number}", entries(f"passing {number}", f"never {number}")
        rows |= feed(
            processor,
            event("join", passing, 9),
            event("links", passing, heard=entries("a")),
            event("links", "a", heard=heard, complete=False),
            event("leave", passing),
        ).state
    assert len([value for value in rows.values() if value]) == 5
    assert len(restored(rows.items()).networks["n"].network.stored_links("a").heard) == 258
    rows |= feed(processor, event("drop", forget=True)).state
    assert [key for key, value in rows.items() if value] == [b'["progress"]']


def test_an_older_list_is_late_and_the_same_list_again_is_ignored():
    sent = [("s", 7), ("s", 7), ("b", 6)]
    lists = [event("links", "a", heard=entries(name), time=at) for name, at in sent]
    start = configure(radio=RADIO, timed=True), event("join", "a", 5, time=1)
    batch = feed(Processor(), *start, *lists)
    assert (batch.events["links", "applied"], batch.events["links", "ignored"]) == (1, 2)
    assert batch.late == {"n": 1}


@pytest.mark.parametrize(
    ("fields", "reason", "message"),
    [
        ({"heard": [{"from": "s"}]}, "invalid", "heard[0], from 's', has neither rssi_dbm nor"),
        ({"heard": [{"from": "s", "delivery": 97}]}, "invalid", "for 97% write 0.97"),
        ({"heard": [{"rssi_dbm": -70}]}, "invalid", "heard[0].from must be"),
        ({"heard": [*entries("s"), {"from": 7, "rssi_dbm": "x"}]}, "invalid", "heard[1].rssi_dbm"),
        ({"heard": ["s"]}, "invalid", "heard[0] must be an object"),
        ({"heard": {"from": "s"}}, "invalid", "heard must be a list"),
        ({}, "invalid", "heard is missing"),
        ({"heard": [], "complete": "no"}, "invalid", "complete must be true or false"),
        ({"heard": [], "device": "nobody"}, "unknown_device", "join it first"),
        ({"heard": [{"from": n, "delivery": 1} for n in range(2001)]}, "limit", "most is 2,000"),
    ],
)
def test_a_bad_list_is_a_dead_letter_that_names_the_field_and_changes_nothing(
    fields, reason, message
):
    processor = Processor()
    feed(processor, configure(radio=RADIO), event("join", "a", 5))
    batch = feed(processor, event("links", "a") | fields)
    [letter] = batch.dead_letters
    assert (letter.reason, message in letter.message) == (reason, True), letter.message
    assert [key for key, _ in batch.state] == [b'["progress"]']


def test_links_need_a_radio():
    [letter] = feed(Processor(), configure(), event("links", "source", heard=[])).dead_letters
    assert "radio" in letter.message


def test_links_are_restored_at_any_point_and_a_missing_row_is_noticed():
    draw, events = random.Random(0), [configure(radio=RADIO, algorithm="2-stable")]
    for _ in range(300):
        device, heard = draw.choice("abcdef"), entries(*draw.sample("abcdefg", 3))
        events += draw.choice(
            [
                [event("join", device, ord(device) - 90 + draw.choice((0, 1, 3, 20)))],
                [event("join", device, ord(device) - 90), event("links", device, heard=heard)],
                [event("links", device, heard=heard, complete=False)],
                [event("leave", device)],
                [event("set", source={"device": draw.choice("sa"), "x": draw.choice((0, 30))})],
            ]
        )
    assert assert_restores_at_every_batch(events, 0).networks["n"].network.stored().link_serial > 50
    events = events[0], event("join", "a", 5), event("links", "a", heard=[])
    rows = dict(feed(Processor(), *events).state)
    with pytest.raises(StateError, match="0 of its 1 lists of links"):
        restored((rows | {b'["links","n","a"]': None}).items())
