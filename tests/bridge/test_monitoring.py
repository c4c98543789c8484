"""The bridge's dashboard, alerts and manual, held to the metrics of a real bridge."""

import math
import re
import subprocess

import pytest

from tests.dashboards.test_dashboards import BOARDS, BRIDGE_RULES, filled, prometheus
from tests.kafka import PATIENCE, wait_for
from tests.processes import ROOT
from tests.requirements import require


@pytest.mark.kafka
def test_every_query_has_data_and_the_manual_lists_exactly_the_metrics(rig, tmp_path):
    require("prometheus", "promtool")
    bridge, radio = rig.launch_bridge(), rig.listen()
    with prometheus(tmp_path, f"127.0.0.1:{bridge.port}", "rangecast-bridge") as query:
        wait_for(lambda: query("rangecast_bridge_ready == 1"), "a first scrape")
        rig.write_commands(("a", 5, 0, 1), ("b", 5, 0, 2))
        wait_for(lambda: len(radio.heard) >= 2, "the commands")
        radio.publish(rig.topic("a", "ack"), {"seq": 1})
        radio.publish(rig.topic("a", "report"), b"here")
        for done in ("ack_seconds_count", 'messages_total{outcome="rejected"}'):
            wait_for(lambda done=done: query(f"rangecast_bridge_{done} > 0"), "another scrape")

        [board] = (board for board in BOARDS if board["uid"] == "rangecast-bridge")
        answers = {}
        for panel in board["panels"]:
            for target in panel.get("targets", []):
                found = query(filled(target["expr"].replace("$bridge", "rangecast-bridge")))
                assert found, target["expr"]
                assert all(math.isfinite(value) for _, value in found), target["expr"]
                answers[panel["title"]] = found[0][1]
        assert (answers["Devices"], answers["Unconfirmed"]) == (2, 1)
        for name in re.findall(r"rangecast_\w+", " ".join(rule["expr"] for rule in BRIDGE_RULES)):
            assert query(name), f"an alert uses {name}"
        firing = {rule["alert"] for rule in BRIDGE_RULES if query(rule["expr"])}
        assert firing - {"RangecastDevicesUnconfirmed"} == {"RangecastBridgeRefusals"}

    text = bridge.get("/metrics")[1]
    command = ["promtool", "check", "metrics"]
    checked = subprocess.run(command, input=text.encode(), capture_output=True, timeout=PATIENCE)
    assert (checked.returncode, checked.stderr) == (0, b"")
    manual = (ROOT / "docs" / "mqtt.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `(rangecast_\w+)` \| (\w+)", manual, re.M))
    assert listed == set(re.findall(r"^# TYPE (rangecast_\w+) (\w+)", text, re.M))
