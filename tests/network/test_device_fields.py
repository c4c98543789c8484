"""How role, max_dbm, battery and several sources get into a network under mesh, and stay there."""

import pandas as pd
import pytest

from stream import InvalidEvent, LatLon, Network
from stream.processor.processor import Processor
from tests.processing import RADIO, assert_restores_at_every_batch, commands, configure, event, feed


def mesh(**keywords):
    return Network(**{"source": ("s", 0), "algorithm": "mesh", "radio": RADIO} | keywords)


def test_a_field_keeps_its_value_until_it_is_reset_or_its_device_leaves():
    network = mesh()
    network.join("a", 5, role="listener", battery=0.5)
    network.move("a", 6, max_dbm=-10)
    network.set(algorithm="sas")
    network.set(algorithm="mesh")
    assert network.attributes("a").given() == {"role": "listener", "max_dbm": -10, "battery": 0.5}
    network.move("a", 6, role=None, battery=None)
    assert network.attributes("a").given() == {"max_dbm": -10}
    network.leave("a")
    network.join("a", 5)
    assert network.attributes("a").given() == {}


@pytest.mark.parametrize("timed", [None, True])
def test_a_report_from_the_same_spot_counts_only_if_it_changes_a_field(timed):
    processor, report = Processor(), event("join", "a", 5, time=1)
    feed(processor, configure(algorithm="mesh", timed=timed), report)
    batch = feed(processor, *[report | {"role": "relay", "max_dbm": -5}] * 2, report)
    assert batch.events == {("join", "applied"): 1, ("join", "ignored"): 2}
    assert {each["device"]: each["power_dbm"] for each in commands(batch)}["a"] == -10


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (event("join", "a", 9, role="source"), "role must be one of auto, listener, relay"),
        (event("join", "a", 9, battery=80), "battery must be at least 0 and at most 1"),
        (event("join", "a", 9, battery=True), "battery must be a finite number"),
        (event("join", "a", 9, max_dbm="loud"), "max_dbm must be a finite number"),
        (event("set", delivery=99), "for 99% write 0.99"),
        (event("set", radio=None), "radio is missing; algorithm mesh needs one"),
        (event("set", horizon=2), "horizon is for a timed network"),
        (event("set", source=[]), "source must give"),
        (event("set", source=[{"device": "a", "x": n} for n in (1, 2)]), "lists 'a' twice"),
        (event("set", source=[{"device": n, "x": n} for n in range(1001)]), "most is 1,000"),
    ],
)
def test_bad_input_is_a_dead_letter_that_names_the_field_and_changes_nothing(sent, message):
    processor = Processor()
    before = feed(processor, configure(algorithm="mesh"), event("join", "a", 5)).summaries
    [letter] = feed(processor, sent).dead_letters
    assert message in letter.message
    assert processor.summaries() == before
    assert processor.networks["n"].network.position("a") == 5


def test_a_misspelt_keyword_is_an_error():
    with pytest.raises(TypeError, match="unknown keyword 'batery'"):
        mesh().join("a", 5, batery=1)


def test_each_source_serves_its_own_neighbours_and_none_may_move_or_leave():
    network = mesh(source=[("west", 0), ("east", 5000)], devices={"a": 4, "b": 5004})
    assert network.forecast().delivered > 0.98
    assert network.attributes("east").role == "source"
    for refused in (lambda: network.leave("east"), lambda: network.move("east", 4000)):
        with pytest.raises(InvalidEvent, match="is the source"):
            refused()
    network.join("east", 5000, max_dbm=-20)
    assert network.power_dbm("east") == -20
    network.set(source=("west", 0))
    assert (network.attributes("east").role, network.forecast().by_device["b"]) == ("auto", 0)


def test_sources_in_degrees_must_be_near_enough_to_share_a_projection():
    with pytest.raises(InvalidEvent, match=r"source\[1\]: .* km from the source"):
        mesh(space="plane", source=[("a", LatLon(50, 8)), ("b", LatLon(8, 50))])


def test_fields_and_sources_are_restored_and_exported():
    two = [{"device": "source", "x": 0}, {"device": "b", "x": 90}]
    events = [
        configure(algorithm="mesh", expire_after=60),
        *(event("join", name, at, time=at, battery=at / 99) for name, at in (("a", 30), ("b", 60))),
        event("set", source=two),
        event("join", "b", 90, time=61, max_dbm=-10),
        event("join", "c", 70, time=62, role="listener"),
    ]
    network = assert_restores_at_every_batch(events, 0).networks["n"].network
    rebuilt = Network.from_events(network.export())
    assert {each: rebuilt.attributes(each).given() for each in rebuilt} == {
        "source": {"role": "source"},
        "a": {"battery": 30 / 99},
        "b": {"role": "source", "max_dbm": -10, "battery": 60 / 99},
        "c": {"role": "listener"},
    }


def test_a_data_frame_gives_fields_too_and_an_empty_cell_is_the_default():
    frame = pd.DataFrame({"x": [3, 6], "role": ["listener", None], "battery": [None, 0.5]})
    for devices in (frame, frame.convert_dtypes()):
        network = mesh(devices=devices)
        assert [network.attributes(n).given() for n in (0, 1)] == [
            {"role": "listener"},
            {"battery": 0.5},
        ]
