import itertools
import json
import math
import re
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager

import pytest
import yaml

from dashboards.generate import FOLDER, documents
from stream.local.kafka import free_port
from tests.kafka import PATIENCE, wait_for
from tests.monitoring.station import AWKWARD
from tests.processes import ROOT
from tests.processing import configure, event
from tests.requirements import require

PROMETHEUS = ROOT / "dashboards" / "prometheus"
BOARDS = [json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))]
WORKER_BOARDS = [board for board in BOARDS if board["uid"] != "rangecast-bridge"]
RULES, BRIDGE_RULES = (
    group["rules"]
    for name in ("alerts.yml", "bridge_alerts.yml")
    for group in yaml.safe_load((PROMETHEUS / name).read_text())["groups"]
)
ALERT_TESTS = ("alerts_test.yml", "bridge_alerts_test.yml")


def test_committed_dashboards_are_the_generated_ones():
    assert {path: path.read_text() for path in FOLDER.iterdir()} == documents(), "make generate"


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["uid"])
def test_panels_fill_the_grid_without_overlap_and_use_only_declared_variables(board):
    cells = [
        (x, y)
        for at in (panel["gridPos"] for panel in board["panels"])
        for x in range(at["x"], at["x"] + at["w"])
        for y in range(at["y"], at["y"] + at["h"])
    ]
    assert sorted(cells) == [*itertools.product(range(24), range(len(cells) // 24))]
    declared = {variable["name"] for variable in board["templating"]["list"]}
    assert set(re.findall(r"\$\{?(\w+)", json.dumps(board))) == declared | {"__rate_interval"}


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["uid"])
def test_a_figure_that_can_turn_red_does_not_look_healthy_without_data(board):
    for panel in (each for each in board["panels"] if each["type"] == "stat"):
        defaults = panel["fieldConfig"]["defaults"]
        colours = [step["color"] for step in defaults["thresholds"]["steps"]]
        if "red" in colours:
            assert (defaults["noValue"], colours[0]) == ("no data", "orange"), panel["title"]


@pytest.mark.parametrize(
    "command", ["check config prometheus.yml", f"test rules {' '.join(ALERT_TESTS)}"]
)
def test_promtool_passes(command):
    require("promtool")
    result = subprocess.run(
        ["promtool", *command.split()], cwd=PROMETHEUS, capture_output=True, timeout=PATIENCE
    )
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("rule", RULES + BRIDGE_RULES, ids=lambda rule: rule["alert"])
def test_alert_has_a_quiet_test_a_firing_test_and_a_runbook_entry(rule):
    files = [yaml.safe_load((PROMETHEUS / name).read_text()) for name in ALERT_TESTS]
    cases = [case for file in files for test in file["tests"] for case in test["alert_rule_test"]]
    assert {"exp_alerts" in c for c in cases if c["alertname"] == rule["alert"]} == {True, False}
    page, anchor = rule["annotations"]["runbook"].split("#")
    assert anchor == rule["alert"].lower()
    assert f"\n## {rule['alert']}\n" in (ROOT / page).read_text(encoding="utf-8")


@contextmanager
def prometheus(folder, target, job="rangecast"):
    """With our settings, but one target and frequent scrapes. Yields a query function."""
    settings = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    settings["global"]["scrape_interval"] = "500ms"
    settings["rule_files"] = [str(PROMETHEUS / name) for name in settings["rule_files"]]
    settings["scrape_configs"] = [c for c in settings["scrape_configs"] if c["job_name"] == job]
    settings["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(settings))
    address = f"127.0.0.1:{free_port()}"
    flags = {
        "config.file": folder / "prometheus.yml",
        "storage.tsdb.path": folder / "data",
        "web.listen-address": address,
        "log.level": "warn",
    }
    process = subprocess.Popen(["prometheus", *(f"--{k}={v}" for k, v in flags.items())])
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(expression):
        assert process.poll() is None
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        try:
            with direct.open(url, timeout=PATIENCE) as response:
                found = json.load(response)["data"]["result"]
        except OSError as error:
            if getattr(error, "code", 503) != 503:
                pytest.fail(f"{expression}: {error.read()}")
            return []  # It is still starting.
        return [(each["metric"], float(each["value"][1])) for each in found]

    try:
        yield query
    finally:
        process.kill()
        process.wait()


def filled(expression):
    values = {"$job": "rangecast", "${network:raw}": AWKWARD, "$__rate_interval": "5m"}
    for name, value in values.items():
        expression = expression.replace(name, value)
    return expression


def answer(query, target):
    """The values of a panel's query, whose labels must be those of its legend."""
    found = query(filled(target["expr"]))
    for labels, value in found:
        assert math.isfinite(value), target["expr"]
        assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) == labels.keys()
    return [value for _, value in found]


@pytest.mark.kafka
def test_every_query_has_data_from_a_real_worker(service, tmp_path):
    require("prometheus")
    worker = service.launch_worker()
    with prometheus(tmp_path, f"127.0.0.1:{worker.port}") as query:
        worker.wait_until_ready()
        service.send([configure(AWKWARD, step_db=20, max_range=100)])
        service.send([event("join", "a", 7, AWKWARD)])
        wait_for(lambda: query("rangecast_network_cost == 100"), "a first scrape")
        service.send([event("join", "b", 9, AWKWARD), (b"n", b"{")])
        for done in ("network_devices == 3", "dead_letters_total > 0", "lag_events"):
            wait_for(lambda done=done: query(f"rangecast_{done}"), "another scrape")

        answers, unanswered = {}, []
        for board in WORKER_BOARDS:
            for panel in board["panels"]:
                for target in panel.get("targets", []):
                    if value := answer(query, target):
                        answers[board["uid"], panel["title"]] = value[0]
                    else:
                        unanswered.append(target)
            for variable in board["templating"]["list"][1:]:
                series, label = re.fullmatch(
                    r"label_values\((.*), (\w+)\)", variable["query"]
                ).groups()
                [(labels, _)] = query(filled(series))
                assert labels[label] == {"job": "rangecast", "network": AWKWARD}[label]

        # Both ranges, 7 and 2, round up to 10.
        assert answers["rangecast-network", "Cost / optimum"] == pytest.approx(200 / 53)
        assert answers["rangecast-fleet", "Partitions unserved"] == 0
        assert answers["rangecast-fleet", "Silent feeds"] == 0
        pending = [rule["alert"] for rule in RULES if query(rule["expr"])]
        assert pending == ["RangecastDeadLetters"]

        # The rest need a radio, which excludes step_db, and reports with times.
        radio = {"levels_dbm": [0, 20], "sensitivity_dbm": -60, "loss_at_1m_db": 40}
        service.send([configure(AWKWARD, radio=radio | {"draw_mw": [30, 200]}, timed=True)])
        service.send([configure("road", algorithm="kinetic", horizon=1)])
        for network in (AWKWARD, "road"):
            service.send([event("join", "a", 7, network, time=5 * n) for n in range(9)])
        for target in unanswered:
            wait_for(lambda target=target: answer(query, target), target["expr"])
        # The levels reach 10 m and 100 m. Two of the three devices send at the lower one.
        power = [panel for panel in WORKER_BOARDS[1]["panels"] if panel["title"] == "Total power"]
        assert [answer(query, each)[0] for each in power[0]["targets"]] == pytest.approx([2, 300])
        used = set(re.findall(r"rangecast_\w+", " ".join(rule["expr"] for rule in RULES)))
        for name in used:
            wait_for(lambda name=name: query(name), f"{name}, which an alert uses")

        worker.kill()
        wait_for(lambda: not query("rangecast_ready"), "the worker to be missed")
        [fleet] = (board for board in BOARDS if board["uid"] == "rangecast-fleet")
        panels = {panel["title"]: panel for panel in fleet["panels"]}
        for title, value in {"Partitions unserved": service.partitions, "Workers ready": 0}.items():
            assert query(filled(panels[title]["targets"][0]["expr"])) == [({}, value)]
