import shlex
import time
from datetime import datetime
from itertools import permutations

import pytest

from stream.kafka.settings import ConnectionSettings
from stream.monitoring.metrics.feed import Feed
from stream.network.settings import check_settings
from stream.operating.listing import listing_table
from stream.operating.new_settings import parse_values, plan_set, undo_commands, undoing
from stream.operating.state_topic import ListedNetwork
from stream.operating.times import parse_time
from tests.processes import ROOT
from tests.processing import RADIO

ON_A_RING = [
    {},
    {"algorithm": "budget", "max_changes": 5, "step_db": 2},
    {"algorithm": "kinetic", "margin": 0},
    {"algorithm": "kinetic", "max_changes": 3, "horizon": 4, "expire_after": 9},
    {"algorithm": "mesh", "radio": RADIO},
    {"algorithm": "mesh", "radio": RADIO, "timed": True, "delivery": 0.9, "max_changes": 3},
]
KINDS = {
    "line": [{"epsilon": 0.5}, {"max_changes": 8}, {"algorithm": "2-stable"}, *ON_A_RING[2:]],
    "ring": [each | {"circumference": 99} for each in ON_A_RING],
    "plane": [{"algorithm": "budget"}, *ON_A_RING],
}


def listed(name="n", last_report=None, **settings):
    checked = check_settings(source=("s", 0), **settings)
    return ListedNetwork(name, 0, checked.keywords(), 2, 0, 0.0, Feed(last_report), 0, 0.0)


@pytest.mark.parametrize("space", KINDS)
def test_the_undo_of_any_change_gives_the_old_settings(space):
    source = ("s", (0, 0) if space == "plane" else 0)
    all_settings = [check_settings(source=source, space=space, **each) for each in KINDS[space]]
    for old, new in permutations(all_settings, 2):
        assert new.changed(**undoing(old, new)) == old


def test_networks_with_the_same_old_values_share_an_undo_command():
    plans = [
        plan_set(listed(name, margin=margin), {"margin": 9}, "id")
        for name, margin in [("a", 1), ("b c", 1), ("d", None)]
    ]
    lines = undo_commands(plans, ["*"], ConnectionSettings(prefix="p", tls=True))
    assert [*map(shlex.split, lines)] == [
        ["rangecast", "set", "a", "b c", "margin=1", "--prefix", "p", "--tls", "--yes"],
        ["rangecast", "set", "d", "margin=null", "--prefix", "p", "--tls"],
    ]


def test_a_timed_network_whose_reports_have_stopped_is_listed_as_silent():
    ages = {"live": 1, "stopped": 7300}
    rows = [listed(name, time.time() - age, timed=True) for name, age in ages.items()]
    live, stopped = listing_table(rows).splitlines()[2:]
    assert "silent" not in live
    assert "silent, 2 h ago" in stopped


def test_one_field_of_a_radio_keeps_its_others():
    values = parse_values(["radio.fade_margin_db=6"])
    event = plan_set(listed(radio=RADIO), values, "id").event
    assert b'"levels_dbm":[-20,-10,0]' in event
    assert b'"fade_margin_db":6' in event
    assert "has no radio" in plan_set(listed(), values, "id").refusal


def test_a_radio_may_be_a_file():
    radio = parse_values([f"radio={ROOT}/examples/radios/cc2420.json"])["radio"]
    assert radio["sensitivity_dbm"] == -95


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["set", "n", "margn=1"], "there is no setting 'margn'. Did you mean margin?"),
        (["set", "n", "margin", "1"], "name a setting and its value"),
        (["set", "n", "margin="], "margin=null"),
        (["set", "n", "margin=1", "margin=2"], "margin is given twice"),
        (["set", "n", "source={device:s}"], "source is not JSON"),
        (["set", "n", "radio=absent.json"], "radio: cannot read absent.json"),
        (["tail", "--since", "10"], "--since: '10' is not a time"),
        (["tail", "--since", "1h", "--until", "2h"], "--until must be later"),
        (["tail", "--since", "1h", "--from-now"], "not both"),
        (["tail", "--dead-letters", "--explain"], "--explain is for commands"),
    ],
)
def test_wrong_usage_is_told_before_kafka_is_asked(run, arguments, message):
    result = run(*arguments)
    assert (result.status, message in result.err) == (2, True), result.err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("today", datetime(2024, 5, 2)),
        ("yesterday", datetime(2024, 5, 1)),
        ("9:05", datetime(2024, 5, 2, 9, 5)),
        ("90 min ago", datetime(2024, 5, 2, 10, 30)),
        ("2024-04-30 08:00", datetime(2024, 4, 30, 8)),
        ("20240430", datetime(2024, 4, 30)),
    ],
)
def test_times_without_a_zone_are_local(text, expected):
    assert parse_time(text, datetime(2024, 5, 2, 12).timestamp()) == expected.timestamp()
