"""Measured links, a device's fields and several sources, from the flags to the commands."""

import json

import pytest

RADIO = {"levels_dbm": [0], "sensitivity_dbm": -95, "loss_at_1m_db": 40}


@pytest.mark.parametrize("times", [[""], [",0", ",1"]], ids=["positions", "trace"])
def test_replay_relays_by_the_measured_links_and_not_by_distance(run, tmp_path, times):
    # All are within a few metres, but only b hears a source, and only b is heard by c.
    places = ("s1,0,", "s2,9,", "a,1,listener", "b,2,", "c,3,")
    rows = "".join(f"{place}{time}\n" for time in times for place in places)
    (nodes := tmp_path / "nodes").write_text(f"id,x,role{',time' * (len(times) - 1)}\n{rows}")
    (links := tmp_path / "links").write_text(
        "from,to,pdr\ns1,b,1\ns2,a,1\na,c,1\nb,c,1\nc,b,1\nb,s1,1\n"
    )
    (radio := tmp_path / "radio").write_text(json.dumps(RADIO))
    flags = ("--links", links, "--radio", radio, "--algorithm", "mesh")
    result = run("replay", nodes, *flags, "--source", "s1", "--source", "s2")
    levels = {command["device"]: command["power_dbm"] for command in result.lines()}
    assert result.status == 0
    assert {device for device, level in levels.items() if level is not None} == {"s1", "s2", "b"}
