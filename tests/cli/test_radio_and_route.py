import json
import math

import pytest
import shapely

from examples import pass_road
from stream.files.library import read_options
from stream.protocol.limits import MAX_EVENT_BYTES
from tests.processes import ROOT

RADIO = ROOT / "examples" / "radios" / "802.11p.json"


def test_solve_gives_levels_and_names_who_is_cut_off_along_a_route(run, tmp_path):
    # Across the U, b is 100 m from the gateway. Along it, b is 1,000 m beyond a.
    (road := tmp_path / "road.csv").write_text("x,y\n0,0\n500,0\n500,100\n0,100\n")
    (devices := tmp_path / "devices.csv").write_text("id,x,y\ngw,0,0\na,100,3\nb,0,100\n")
    flags = ("--route", road, "--radio", RADIO, "--source", "gw", "--plot", tmp_path / "a.svg")
    [solved] = json.loads(run("solve", devices, *flags, "--json")[1])["networks"]
    # 100 m loses 40 dB more than 1 m does, so it takes -92 + 47.9 + 10 + 40 = 5.9 dBm.
    levels = {each["device"]: each["power_dbm"] for each in solved["devices"]}
    assert (levels, solved["unreached"]) == ({"gw": 8, "a": None, "b": None}, ["b"])
    assert solved["power_mw"] == pytest.approx(10**0.8)
    assert "cut off" in (tmp_path / "a.svg").read_text()


def test_compare_holds_a_fixed_range_to_the_greatest_one(run, tmp_path):
    pass_road.main(tmp_path)
    flags = ("--route", tmp_path / "pass.geojson", "--max-range", 90, "--algorithm", "fixed")
    assert "fixed range 90 " in run("compare", tmp_path / "cars.csv", *flags)[1]


def test_a_route_too_long_for_an_event_is_simplified_and_stays_close(tmp_path):
    points = [(step * 1.0, 300 * math.sin(step / 200)) for step in range(20_000)]
    (road := tmp_path / "road.geojson").write_text(shapely.to_geojson(shapely.LineString(points)))
    kept = read_options(route=road).route
    assert len(json.dumps(kept, separators=(",", ":"))) < MAX_EVENT_BYTES - 2000
    line = shapely.LineString([(each["x"], each["y"]) for each in kept])
    assert shapely.distance(line, shapely.points(points[::7])).max() < 0.5
