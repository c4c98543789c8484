import re
import subprocess
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from stream.algorithms.catalogue import CATALOGUE
from stream.monitoring.metrics.health import Health
from tests.kafka import PATIENCE, wait_for
from tests.monitoring.desk import RADIO
from tests.monitoring.station import AWKWARD, Station
from tests.processes import ROOT
from tests.processing import configure, event
from tests.requirements import require


def scrape(station, name, *labels):
    """The value of each series, by these labels."""
    families = text_string_to_metric_families(station.request("/metrics")[1])
    return {
        tuple(sample.labels[label] for label in labels): sample.value
        for family in families
        for sample in family.samples
        if sample.name == f"rangecast_{name}"
    }


def of_network(station, network):
    families = text_string_to_metric_families(station.request("/metrics")[1])
    return {
        sample.name.removeprefix("rangecast_network_"): sample.value
        for family in families
        for sample in family.samples
        if sample.labels.get("network") == network
    }


def test_series_with_fixed_labels_start_at_zero_and_count_only_commits(station):
    batch = station.compute(configure(), event("join", "a", 3), event("join", "a", 3), b"{")
    events = scrape(station, "events_total", "type", "outcome")
    assert (len(events), set(events.values())) == (10 * 4, {0})
    assert scrape(station, "guarantee_violations_total", "kind") == {("changes",): 0, ("cost",): 0}
    assert of_network(station, "n") == {}

    station.commit(batch)
    events = scrape(station, "events_total", "type", "outcome")
    assert {labels for labels, count in events.items() if count == 1} == {
        ("configure", "applied"),
        ("join", "applied"),
        ("join", "ignored"),
        ("unknown", "rejected"),
    }
    assert scrape(station, "commands_total", "cause")["join",] == 1
    assert scrape(station, "dead_letters_total", "reason")["malformed",] == 1
    buckets = scrape(station, "recourse_bucket", "algorithm", "le")
    assert (buckets["sas", "0.0"], buckets["sas", "1.0"], buckets["sas", "+Inf"]) == (0, 1, 1)


def test_links_and_set_are_counted_as_themselves_and_not_as_reports(station):
    heard = [{"from": "source", "rssi_dbm": -70}]
    station.send(configure(radio=RADIO), event("join", "a", 3), event("links", "a", heard=heard))
    series = of_network(station, "n")
    assert (series["reports_total"], series["joins_and_leaves_total"]) == (1, 1)
    station.send(event("set", radio=None), event("set", margin=-1), event("links", "b", heard=[]))
    events = scrape(station, "events_total", "type", "outcome")
    kinds = [(kind, outcome) for kind in ("links", "set") for outcome in ("applied", "rejected")]
    assert [events[kind] for kind in kinds] == [1, 1, 1, 1]
    assert scrape(station, "commands_total", "cause")["set",] == 1


@pytest.mark.parametrize("name", [AWKWARD, "two\nlines\\n"])
def test_network_has_its_figures_under_its_own_id(station, name):
    settings = configure(name, algorithm="2-stable", step_db=20)
    station.send(settings, event("join", "a", 7, name), event("join", "b", 9, name))
    wait_for(lambda: "relays" in of_network(station, name), "a census")
    series = of_network(station, name)
    assert 0 <= series.pop("last_report_age_seconds") < 600
    assert series == {
        "relays": 1,
        "late_events_total": 0,
        "events_past_cap_total": 0,
        "report_changes_total": 2,
        "info": 1,
        "devices": 3,
        "cost": 200,
        "optimal_cost": 53,
        "cost_lower_bound": 53,
        "ratio_bound": 200,
        "max_changes": 2,
        "step_db": 20,
        "peak_changes": 1,
        "changes_total": 2,
        "joins_and_leaves_total": 2,
        "reports_total": 2,
        "commands_total": 2,
        "peak_report_changes": 1,
    }


@pytest.mark.parametrize("entry", CATALOGUE, ids=lambda entry: f"{entry.space}-{entry.name}")
def test_what_is_unknown_or_unproven_has_no_series(station, entry):
    station.send(configure(space=entry.space, algorithm=entry.name))
    series = of_network(station, "n")
    assert ("optimal_cost" in series) == (entry.space != "plane")
    assert ("ratio_bound" in series) == (entry.name not in ("budget", "kinetic", "mesh"))
    assert ("max_changes" in series) == (entry.name not in ("optimal", "mesh"))
    assert "step_db" not in series
    assert scrape(station, "network_info", "space", "algorithm") == {(entry.space, entry.name): 1}
    assert scrape(station, "recourse_count", "algorithm")[entry.name,] == 0


def test_series_are_capped_and_vanish_with_their_network_or_partition():
    with closing(Station(max_network_series=2)) as station:
        station.send(*map(configure, "abc"))
        assert scrape(station, "network_devices", "network").keys() == {("a",), ("b",)}
        assert scrape(station, "networks_omitted") == {(): 1}
        station.send(event("drop", network="a"))
        assert scrape(station, "network_devices", "network").keys() == {("b",), ("c",)}
        station.call(station.metrics.set_lag, 0, 5)
        station.call(station.metrics.released, 0)
        assert scrape(station, "network_devices") == scrape(station, "lag_events") == {}
        assert scrape(station, "networks") == scrape(station, "partitions_held") == {(): 0}


def test_restoring_is_unready_but_alive(station):
    station.call(station.health.set_unready, "partition 1", "restoring")
    response, text = station.request("/readyz")
    assert (response.status, text) == (503, "partition 1: restoring\n")
    assert station.request("/healthz")[0].status == 200
    assert (scrape(station, "ready"), scrape(station, "partitions_restoring")) == ({(): 0}, {(): 1})


def test_step_counts_as_stuck_only_while_overdue():
    now = [0]
    health = Health(stuck_after=300, clock=lambda: now[0])
    with health.step("processing partition 3"):
        now[0] = 300
        assert health.stuck() == []
        now[0] = 301
        assert health.stuck() == ["processing partition 3 for 301 s"]
    assert health.stuck() == []


def test_promtool_finds_no_fault(station):
    require("promtool")
    station.send(configure(AWKWARD, step_db=2), event("join", "a", 1e12, AWKWARD))
    station.call(station.metrics.set_lag, 0, 5)
    text = station.request("/metrics")[1].encode()
    command = ["promtool", "check", "metrics"]
    result = subprocess.run(command, input=text, capture_output=True, timeout=PATIENCE)
    assert (result.returncode, result.stderr) == (0, b"")


def test_manual_lists_exactly_the_metrics_that_exist(station):
    served = re.findall(r"^# TYPE (rangecast_\w+) (\w+)", station.request("/metrics")[1], re.M)
    manual = (ROOT / "docs" / "monitoring.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(rangecast_\w+)` \| (\w+)", manual, re.M)) == set(served)
