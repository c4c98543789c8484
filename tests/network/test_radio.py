import json
import math

import pytest

from stream import InvalidEvent, Network
from stream.processor.processor import Processor
from tests.processes import ROOT
from tests.processing import commands, configure, event, feed

# At alpha 2 its levels reach 10, 100 and 1,000 m.
RADIO = {"levels_dbm": [20, -20, 0], "sensitivity_dbm": -86, "loss_at_1m_db": 40}
RADIO |= {"fade_margin_db": 6}


def levels(batch):
    return [(each["device"], each["range"], each["power_dbm"]) for each in commands(batch)]


def test_commands_give_the_lowest_level_that_reaches_and_null_for_silence():
    batch = feed(
        Processor(),
        configure(radio=RADIO),
        event("join", "a", 10),
        event("join", "b", 21),
        event("leave", "b"),
    )
    assert levels(batch) == [("source", 10, -20), ("a", 100, 0), ("a", 0, None)]


def test_commands_without_a_radio_have_no_power():
    [command] = commands(feed(Processor(), configure(max_range=50), event("join", "a", 10)))
    assert "power_dbm" not in command


def test_a_new_radio_is_commanded_even_where_the_range_stays():
    processor = Processor()
    feed(processor, configure(radio=RADIO), event("join", "a", 90))
    deafer = RADIO | {"sensitivity_dbm": -66}
    assert levels(feed(processor, configure(radio=deafer))) == [("source", 100, 20)]


def test_total_power_is_that_of_the_levels():
    network = Network(source=("s", 0), radio=RADIO, devices={"a": 90, "b": 95, "c": 900})
    assert [network.power_dbm(device) for device in "sabc"] == [0, -20, 20, None]
    assert network.power_mw == pytest.approx(1 + 0.01 + 100)


@pytest.mark.parametrize(
    ("name", "hertz"), [("802.15.4", 2.44e9), ("cc2420", 2.44e9), ("802.11p", 5.9e9)]
)
def test_the_example_radios_load_and_have_the_loss_of_free_space(name, hertz):
    radio = json.loads((ROOT / "examples" / "radios" / f"{name}.json").read_text())
    loss = Network(source=("s", 0), radio=radio).settings.radio.loss_at_1m_db
    assert loss == pytest.approx(20 * math.log10(4 * math.pi * hertz / 299_792_458), abs=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"radio": RADIO | {"levels_dbm": []}}, "radio.levels_dbm must be a list of 1 to"),
        ({"radio": RADIO | {"levels_dbm": [0, math.inf]}}, r"levels_dbm\[1\] must be a finite"),
        ({"radio": RADIO | {"levels_dbm": "04"}}, "radio.levels_dbm must be a list"),
        ({"radio": RADIO | {"loss_at_1m_db": -40}}, "radio.loss_at_1m_db must be within 0"),
        ({"radio": RADIO | {"gain": 2}}, "radio has an unknown field 'gain'"),
        ({"radio": {"levels_dbm": [0]}}, "radio.sensitivity_dbm is missing"),
        ({"radio": "cc2420"}, "radio must be an object"),
        ({"radio": RADIO, "step_db": 1}, "leave step_db out"),
        ({"radio": RADIO, "max_range": 9}, "leave max_range out"),
        ({"max_range": 0}, "max_range must be above 0"),
        ({"max_range": 5, "margin": 5}, "margin 5 leaves no room"),
    ],
)
def test_a_bad_radio_is_refused_by_name(settings, message):
    with pytest.raises(InvalidEvent, match=message):
        Network(source=("s", 0), **settings)
