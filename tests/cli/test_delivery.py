"""What ``solve``, ``compare`` and ``stream.compare`` say about what arrives."""

import csv
import doctest
import json
import math
import random
import re

import numpy as np
import pandas as pd
import pytest

from stream import FileWarning, UnreadableFile, compare
from stream.analysis import comparison, recording
from stream.analysis.comparison_table import as_table
from tests.processes import ROOT
from tests.processing import configure, event

RADIO = {"levels_dbm": [-10, 0], "sensitivity_dbm": -100, "loss_at_1m_db": 40, "draw_mw": [20, 30]}
"""At alpha 3 its levels reach 46 m and 100 m."""
DISCS = RADIO | {"fading_db": 0}


@pytest.fixture
def chain(file):
    """The gateway reaches a half of the time, and only a reaches b and c."""
    devices = file("id,x\ngw,0\na,90\nb,150\nc,160\n")
    links = file("from,to,pdr\ngw,a,0.5\na,b,1\na,c,0.8\n", "links.csv")
    radio = file(json.dumps(RADIO), "radio.json")
    flags = "--links", links, "--radio", radio, "--alpha", 3, "--source", "gw"
    return devices, *flags


def by_name(result):
    return {row["algorithm"]: row for row in result.networks()[0]["algorithms"]}


def test_solve_warns_when_most_broadcasts_are_lost_though_nobody_is_cut_off(run, chain):
    result = run("solve", *chain, "--algorithm", "2-stable", "--json")
    [solved] = result.networks()
    forecast, shares = solved["forecast"], {d["device"]: d["delivered"] for d in solved["devices"]}
    assert solved["unreached"] == []
    assert shares == pytest.approx({"gw": 1, "a": 0.5, "b": 0.5, "c": 0.4}, abs=0.025)
    assert (forecast["measured_share"], forecast["below_target"]) == (1, 3)
    assert forecast["weakest"][0]["device"] == "c"
    assert [(each["relay"], each["devices"]) for each in forecast["weak_relays"]] == [
        ("a", ["b", "c"])
    ]
    assert "warning: in network default, a broadcast reaches only 4" in result.err
    assert "no path loss is fitted" in result.err


def test_solve_shows_delivery_before_cost_and_in_its_csv_and_plot(run, chain, tmp_path):
    printed = run("solve", *chain, "--plot", tmp_path / "out.svg").out
    assert 0 < printed.index("network default: delivered") < printed.index("network default: cost")
    assert "(2 depend on it)" in printed
    assert "under 50%" in (tmp_path / "out.svg").read_text()
    rows = csv.DictReader(run("solve", *chain, "--csv").out.splitlines())
    assert [float(row["delivered"]) for row in rows] == pytest.approx([1, 0.5, 0.5, 0.4], abs=0.025)


def test_compare_sets_the_baselines_beside_the_algorithms(run, file, tmp_path):
    path = file("id,x\n" + "".join(f"d{n},{30 * n}\n" for n in range(10)))
    flags = "--radio", file(json.dumps(DISCS), "radio.json"), "--alpha", 3, "--source", "d0"
    rows = by_name(run("compare", path, *flags, "--json", "--plot", tmp_path / "out.svg"))
    figures = {
        name: tuple(rows[name][key] for key in ("delivered", "transmissions", "draw_mw", "hops"))
        for name in ("2-stable", "flooding", "olsr", "contention")
    }
    assert figures == {
        "2-stable": (1, 9, 180, 9),
        "flooding": (1, 10, 300, 3),
        # Each relay chooses the farthest neighbour on each side on which there is more to cover.
        "olsr": (1, 3, 90, 3),
        "contention": (1, 4, 120, 3),
    }
    assert "contention" in (tmp_path / "out.svg").read_text()
    header = run("compare", path, *flags).out.splitlines()[3].split()
    assert header[:2] == ["algorithm", "delivered"]


def test_a_listener_does_not_relay_whatever_a_row_commands(run, file):
    path = file("id,x,role\ngw,0,auto\na,80,listener\nb,160,auto\n")
    flags = "--radio", file(json.dumps(DISCS), "radio.json"), "--alpha", 3, "--source", "gw"
    result = run("compare", path, *flags, "--json")
    assert {row["delivered"] for row in by_name(result).values()} == {0.5}
    assert "ignores" not in result.err


def test_a_trace_is_forecast_where_the_devices_are_between_their_reports(run, file):
    # The car is beyond the top level's 100 m for the last third of the time.
    path = file("time,id,x\n0,car,60\n1,car,80\n2,car,100\n3,car,120\n")
    flags = "--radio", file(json.dumps(DISCS), "radio.json"), "--alpha", 3, "--source-at", 0
    rows = by_name(run("compare", path, *flags, "--json"))
    assert rows["flooding"]["delivered"] == pytest.approx(2 / 3, abs=0.06)


def test_with_several_sources_only_mesh_and_the_baselines_are_compared(run, file, tmp_path):
    path = file("id,x,y\nwest,0,0\na,30,0\nb,970,0\neast,1000,0\n")
    flags = "--radio", file(json.dumps(DISCS), "radio.json"), "--alpha", 3
    flags += "--source", "west", "--source", "east", "--plot", tmp_path / "out.svg"
    result = run("compare", path, *flags, "--json")
    rows = by_name(result)
    assert [*rows] == ["mesh", "flooding", "olsr", "contention"]
    assert {(row["delivered"], row["mean_ratio"]) for row in rows.values()} == {(1, None)}
    assert "budget takes only one source" in result.err

    [solved] = run("solve", path, *flags, "--algorithm", "mesh", "--json").networks()
    assert (solved["sources"], solved["ratio"]) == (["west", "east"], None)
    assert solved["forecast"]["delivered"] == 1
    assert "sources west, east;" in run("solve", path, *flags, "--algorithm", "mesh").out


def test_a_baseline_without_a_radio_is_left_out_with_the_reason(run, file):
    result = run("compare", file("id,x\na,1\nb,5\n"), "--algorithm", "olsr")
    assert result.status == 2
    assert "olsr is compared only with a radio" in result.err


def test_a_set_in_the_file_is_played_by_every_row(run, file):
    moved = {"type": "set", "network": "n", "source": {"device": "a", "x": 4}, "epsilon": 0.5}
    path = file([configure(), event("join", "a", 4), event("join", "b", 10), moved])
    row = by_name(run("compare", path, "--json"))["2-stable"]
    assert row["commands"] == len(run("replay", path).lines())


@pytest.fixture
def long_trace(file, monkeypatch):
    """Twelve devices that circle the source."""
    for module in (comparison, recording):
        monkeypatch.setattr(module, "LONG", 100)
    monkeypatch.setattr(comparison, "_STEPS_IN_A_STRETCH", 60)
    draw = random.Random(1)
    orbits = [(draw.uniform(20, 100), draw.uniform(0, 6), draw.uniform(-1, 1)) for _ in range(12)]
    return file(
        "time,id,x,y\n"
        + "".join(
            f"{time},d{n},{r * math.cos(at + turn * time)},{r * math.sin(at + turn * time)}\n"
            for time in range(100)
            for n, (r, at, turn) in enumerate(orbits)
        )
    )


def test_slow_rows_are_estimated_from_stretches_of_a_long_trace_unless_named(
    run, long_trace, monkeypatch
):
    flags = long_trace, "--source-at", "0,0", "--time-limit", "0.01"
    [result] = run("compare", *flags, "--json").networks()
    estimated = {row["algorithm"]: row for row in result["algorithms"]}
    whole = by_name(run("compare", *flags, "--json", "--algorithm", "mst"))["mst"]
    sent = len(run("replay", *flags[:3], "--algorithm", "mst").lines())
    assert (whole["commands"], whole["reports_played"]) == (sent, 1200)
    assert (estimated["mst"]["reports_played"], estimated["kinetic"]["reports_played"]) == (
        420,
        1200,
    )
    assert estimated["mst"]["commands"] == pytest.approx(sent, rel=0.1)
    assert estimated["mst"]["reached"] == pytest.approx(whole["reached"], abs=0.1)
    assert "estimated from 420 of 1,200 reports" in as_table(result)

    monkeypatch.setattr(comparison, "LONG", 10_000)
    plain = by_name(run("compare", *flags, "--json", "--algorithm", "fixed"))["fixed"]
    assert estimated["fixed"]["fixed_range"] == plain["fixed_range"]


def test_a_bad_event_in_a_long_file_is_still_refused(run, file, long_trace):
    events = run("convert", long_trace, "--source-at", "0,0").lines()
    events.insert(500, events[500] | {"type": "move", "device": "stranger"})
    result = run("compare", file(events, "events"), "--algorithm", "fixed", "--time-limit", "0.01")
    assert result.status == 1
    assert "line 501: unknown_device" in result.err


def test_python_gets_the_commands_rows_from_a_file_events_or_a_frame(run, file):
    frame = pd.DataFrame({"id": [1, 2, 3], "x": [0.0, 40.0, 70.0]})
    path = file(frame.to_csv(index=False))
    flags = "--source", 1, "--alpha", 3, "--radio", file(json.dumps(RADIO), "radio.json")
    [printed] = run("compare", path, *flags, "--json").networks()
    expected = pd.DataFrame(printed["algorithms"]).drop(columns="microseconds_per_event")
    events = [
        each | {"x": np.float64(each["x"])} if "x" in each else each
        for each in run("convert", path, "--source", 1).lines()
    ]

    for given in (path, frame, frame.set_index("id"), iter(events)):
        rows = pd.DataFrame(compare(given, source=1, alpha=3, radio=RADIO))
        assert {*rows.network} == {"default"}
        pd.testing.assert_frame_equal(rows[expected.columns], expected)


def test_the_notebook_in_the_docs_prints_what_it_shows():
    page = str(ROOT / "docs/compare.md")
    found = doctest.testfile(page, module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert (found.failed, found.attempted > 5) == (0, True)


def test_the_survey_in_the_docs_is_delivered_by_mesh_and_not_by_budget(run, monkeypatch):
    monkeypatch.chdir(ROOT)
    command = re.search(r"\$ rangecast (compare .*)", (ROOT / "README.md").read_text())[1]
    rows = by_name(run(*command.split(), "--json", "--time-limit", "0.01"))
    assert rows["budget"]["delivered"] < 0.9 < 0.99 < rows["mesh"]["worst_delivered"]
    assert rows["mesh"]["transmissions"] < rows["flooding"]["transmissions"] / 2


def test_python_gets_warnings_and_errors_and_nothing_is_printed(file, capfd):
    with pytest.warns(FileWarning, match="the events, line 2: unknown_device"):
        rows = compare(
            [configure(), event("move", "a", 1), event("join", "b", 2)], algorithm="2-stable"
        )
    assert [row["last_cost"] for row in rows] == [4]
    with pytest.raises(UnreadableFile, match=r"nothing to compare.*only with a radio"):
        compare(file("id,x\na,1\nb,5\n"), algorithm=["flooding"])
    with pytest.raises(UnreadableFile, match="must be one of"):
        compare(file("id,x\na,1\n"), algorithm="best")
    with pytest.raises(TypeError, match="there is no flag 'colour'"):
        compare("any.csv", colour="red")
    assert capfd.readouterr() == ("", "")


def test_a_refused_link_is_not_counted_against_the_file_of_devices(run, file):
    devices = file("id,x\na,0\nb,30\n", "devices.csv")
    links = file("from,to,delivery\na,b,0.9\nb,a,often\n", "links.csv")
    radio = file(json.dumps(RADIO), "radio.json")
    result = run("convert", devices, "--links", links, "--radio", radio, "--source", "a")
    assert result.status == 1
    assert "links.csv, line 3" in result.err
    assert result.err.splitlines()[-1] == "rangecast: 1 row refused"
