import json

import pytest

from examples import pass_road
from tests.oracles import unreached
from tests.processes import ROOT

RADIO = ROOT / "examples" / "radios" / "802.11p.json"


@pytest.mark.kafka
def test_gps_reports_on_a_curved_road_become_levels_that_reach_every_car(service, tmp_path):
    pass_road.main(tmp_path)
    service.start_worker()
    flags = ("--route", tmp_path / "pass.geojson", "--radio", RADIO, "--algorithm", "kinetic")
    sent = service.run("send", str(tmp_path / "cars.csv"), *map(str, flags))
    assert sent.returncode == 0, sent.stderr
    service.wait_until_served()
    assert not [*service.records("dead-letters")]

    radio, road = json.loads(RADIO.read_text()), pass_road.road()
    lost = radio["sensitivity_dbm"] + radio["loss_at_1m_db"] + radio["fade_margin_db"]
    last = {command["device"]: command["power_dbm"] for command in service.commands()["default"]}
    levels = {device: level for device, level in last.items() if level is not None}
    assert {*levels.values()} <= {*radio["levels_dbm"]}
    reaches = {device: 10 ** ((level - lost) / 20) for device, level in levels.items()}
    assert sum(10 ** (level / 10) for level in levels.values()) < 0.2 * 31 * 100

    # Where the cars truly are, half a second after their last reports. Some have left the road.
    true = {device: start + speed * 59.5 for device, (start, speed) in pass_road.cars().items()}
    on_road = {device: along for device, along in true.items() if 0 < along < road.length}
    positions = on_road | {"source": road.length / 2}
    assert len(on_road) > 15
    assert not unreached(positions, reaches, "source")
