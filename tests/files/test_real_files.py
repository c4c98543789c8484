"""Other people's files, read whole. The counts are those that their sources give."""

import pytest

from tests.files.reading import read_path

PLANE, EARTH = {"x", "y"}, {"lat", "lon"}


@pytest.mark.parametrize(
    ("name", "devices", "axes", "columns"),
    [
        ("ngsim_sample.csv", 200, PLANE, None),
        ("fcd.xml", 26, PLANE, None),
        ("mote_locs.txt", 54, PLANE, None),
        ("grenoble.csv", 250, PLANE, None),
        ("graph_sensor_locations.csv", 207, EARTH, None),
        ("graph_sensor_locations_bay.csv", 325, EARTH, "lat=2,lon=3"),
        ("ttn_gateways.csv", 134, EARTH, None),
        ("pr1002.tsp", 1002, PLANE, None),
        ("usa13509.tsp", 13509, PLANE, None),
        ("pems_bay_postmiles.csv", 325, {"x"}, "device=sensor_id,x=abs_pm,network=fwy"),
    ],
)
def test_every_device_joins_once(real_data, name, devices, axes, columns):
    reading = read_path(real_data / name, columns=columns)
    joined = [device for kind, device, *_ in reading.clean() if kind == "join"]
    assert len(joined) == len(set(joined)) == devices
    assert reading.events[0].keys() - {"time", "vx", "vy"} == {"type", "network", "device", *axes}


def test_ngsim_is_put_in_time_order(real_data):
    kinds = [kind for kind, *_ in read_path(real_data / "ngsim_sample.csv").clean()]
    present = most = 0
    for kind in kinds:
        present += (kind == "join") - (kind == "leave")
        most = max(most, present)
    assert (most, len(kinds) - kinds.count("leave")) == (11, 29_800)
