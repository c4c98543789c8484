import re
import shlex
import statistics
from collections import Counter, defaultdict
from types import SimpleNamespace

import pytest

from stream.algorithms.catalogue import CATALOGUE
from stream.algorithms.line.standard import Standard
from stream.analysis import comparison
from tests.oracles import quadratic_optimum
from tests.processes import ROOT
from tests.processing import configure, event, traffic


@pytest.mark.parametrize("steps", [[], ["--step-db", "3"]])
def test_each_row_agrees_with_its_replay_and_the_quadratic_search(run, file, steps):
    events = [configure(), *traffic("line", seed=3, size=15, count=120)]
    path = file(events)
    [result] = run("compare", path, "--json", *steps).networks()
    assert len(result["algorithms"]) == 6
    for row in result["algorithms"]:
        flags = ["--algorithm", row["algorithm"], *steps]
        flags += ["--max-changes", "8"] if row["label"] == "sas, 8 changes" else []
        by_event = defaultdict(dict)
        for command in run("replay", path, *flags).lines():
            by_event[command["event"]][command["device"]] = command["range"]

        places, ranges, ratios = {}, {}, []
        for number, each in enumerate(events[1:], 1):
            before = places.pop(each["device"], None)
            places |= {each["device"]: each["x"]} if "x" in each else {}
            ranges |= by_event[number]
            optimum = quadratic_optimum(0.0, places.values(), 2)
            if before != each.get("x") and optimum:
                ratios.append(sum(length**2 for length in ranges.values()) / optimum)
        assert row["commands"] == sum(map(len, by_event.values()))
        assert row["most_changes"] == max(map(len, by_event.values()))
        expected = [statistics.mean(ratios), max(ratios), ratios[-1]]
        assert [row["mean_ratio"], row["worst_ratio"], row["last_ratio"]] == pytest.approx(expected)


@pytest.mark.parametrize("space", ["line", "ring", "plane"])
def test_every_algorithm_of_the_space_has_a_row_within_its_bounds(run, file, tmp_path, space):
    path = file([configure(space=space), *traffic(space, seed=1, size=12, count=60)])
    [result] = run("compare", path, "--json", "--plot", tmp_path / "out.svg").networks()
    # These events have neither times nor a radio.
    offered = {entry.name for entry in CATALOGUE if entry.space == space} - {"kinetic", "mesh"}
    assert {row["algorithm"] for row in result["algorithms"]} == offered
    picture = (tmp_path / "out.svg").read_text()
    for row in result["algorithms"]:
        assert row["label"] in picture
        assert row["most_join_or_leave_changes"] <= (row["max_changes"] or 1e9)
        assert row["worst_ratio"] <= (row["ratio_bound"] or 1e9) * (1 + 1e-9)


def test_plane_is_priced_against_the_bound_and_bip(run, file):
    # The tree has edges 3 and 4, so mst pays 9 + 9, then 16 + 9 + 16. BIP pays 9, then 16.
    path = file("id,x,y\na,3,0\nb,0,4\n")
    flags = ["--source-at", "0,0", "--algorithm", "mst"]
    [result] = run("compare", path, "--json", *flags).networks()
    [row] = result["algorithms"]
    assert (result["against"], result["bip_samples"]) == ("lower_bound", 2)
    assert row["last_ratio"] == pytest.approx(41 / 16)  # The source alone can reach both, for 16.
    assert row["mean_ratio"] == pytest.approx((18 / 9 + 41 / 16) / 2)
    assert row["mean_bip_ratio"] == pytest.approx((18 / 9 + 41 / 16) / 2)
    assert "cost / BIP" in run("compare", path, *flags).out


def test_flags_choose_the_rows_and_an_unfit_algorithm_is_named(run, file):
    path = file("id,x\na,1\nb,5\n")
    flags = ["--alpha", "3", "--epsilon", "0.5", "--max-changes", "10", "--max-changes", "20"]
    result = run("compare", path, "--json", *flags)
    assert [row["label"] for row in result.networks()[0]["algorithms"]] == [
        *("optimal", "sas, epsilon 0.5", "sas, 10 changes", "sas, 20 changes"),
        *("2-stable", "1-stable"),
    ]
    assert "3-stable has a guarantee in space line only at alpha 2" in result.err
    for wrong in (["--algorithm", "best"], ["--algorithm", "mst"], ["--alpha", "1"]):
        assert run("compare", path, *wrong).status == 2


def test_drops_and_reconfigures_count_their_commands_as_the_service_does(run, file):
    joins = [event("join", "a", 4), event("join", "b", -9)]
    moved = configure(source={"device": "b", "x": -9})
    other = [configure("m"), event("join", "a", 1, network="m")]
    path = file([configure(), *joins, moved, event("drop"), configure(), *joins, *other])
    sent = Counter(each["network"] for each in run("replay", path).lines())
    results = run("compare", path, "--json", "--algorithm", "sas", "--epsilon", "0.1").networks()
    assert {each["network"]: each["algorithms"][0]["commands"] for each in results} == sent


def test_network_with_only_its_source_has_no_ratios(run, file, tmp_path):
    result = run("compare", file([configure()]), "--plot", tmp_path / "out.png")
    assert result.status == 0
    assert re.search(r"optimal +- +- +- +1.000 +0 ", result.out)


def test_tables_in_the_docs_are_what_their_commands_print(run, monkeypatch):
    pages = "".join((ROOT / name).read_text() for name in ("README.md", "docs/compare.md"))
    shown = re.findall(r"\$ rangecast (compare .*?)(?: --plot \S+)?\n(.*?)```", pages, re.S)
    assert len(shown) == 3
    monkeypatch.chdir(ROOT)

    def without_times(text):
        return [re.sub(r"  +[\d,]+$", "", line).split() for line in text.splitlines()]

    for command, table in shown:
        printed = run(*shlex.split(command)).out
        assert without_times(printed) == without_times(table), "run make figures"


def test_a_file_that_changes_alpha_is_played_at_its_last_one_and_says_so(run, file):
    events = [configure(), event("join", "a", 2), configure(alpha=3), event("join", "b", -3)]
    changing = run("compare", file(events), "--json", "--algorithm", "1-stable")
    [result] = changing.networks()
    assert "changes its alpha" in changing.err
    steady = file([configure(alpha=3), events[1], events[3]])
    [expected] = run("compare", steady, "--json", "--algorithm", "1-stable").networks()
    for each in (result, expected):
        del each["algorithms"][0]["microseconds_per_event"]
    assert result == expected
    assert result["alpha"] == 3


def test_time_per_event_includes_the_optimum_that_a_worker_keeps(run, file, monkeypatch):
    seconds = [0.0]
    lower_bound = Standard.lower_bound

    def slow(algorithm):
        seconds[0] += 1
        return lower_bound(algorithm)

    monkeypatch.setattr(Standard, "lower_bound", slow)
    monkeypatch.setattr(comparison, "time", SimpleNamespace(perf_counter=lambda: seconds[0]))
    path = file([configure(), event("join", "a", 2), event("join", "b", -3)])
    [result] = run("compare", path, "--json", "--algorithm", "2-stable").networks()
    assert result["algorithms"][0]["microseconds_per_event"] == 1e6
