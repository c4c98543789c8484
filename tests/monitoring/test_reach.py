import pytest

from tests.monitoring.station import path_of
from tests.network.test_radio import RADIO
from tests.processing import configure, event


def test_those_cut_off_are_listed_and_counted_until_the_gap_closes(station):
    positions = {"a": 90, "far-1": 1500, "far-2": 1510, "far-3": 1520}
    station.send(configure(radio=RADIO), *(event("join", *each) for each in positions.items()))
    page = station.get(path_of("n", "/unreached"), limit=2)
    assert ([each["device"] for each in page["devices"]], page["total"]) == (["far-1", "far-2"], 3)
    [gap] = page["broken_links"]
    assert (gap["near"]["device"], gap["far"]["x"], gap["length"]) == ("a", 1500, 1410)
    assert station.get(page["next"])["devices"] == [{"device": "far-3", "range": 0, "x": 1520}]
    network = station.get(path_of("n"))
    assert (network["power_mw"], network["full_power_mw"]) == pytest.approx((1.02, 500))
    assert 'rangecast_network_broken_links{network="n"} 1\n' in station.request("/metrics")[1]

    station.send(event("join", "relay", 800))
    assert 'rangecast_network_unreached{network="n"} 0\n' in station.request("/metrics")[1]
    assert station.get(path_of("n", "/unreached"))["devices"] == []


def test_a_route_in_degrees_is_shown_in_metres_from_the_source(station):
    # On the equator, a hundredth of a degree of longitude is 1,113.2 m.
    route = [{"lat": 0, "lon": 0}, {"lat": 0, "lon": 0.005}]
    station.send(configure(route=route, source={"device": "source", "lat": 0, "lon": 0.005}))
    first, last = station.get(path_of("n", "/route"))["points"]
    assert first + last == pytest.approx([-556.6, 0, 0, 0, 0, 556.6], abs=0.01)
    assert station.devices()["source"]["x"] == pytest.approx(556.6, abs=0.01)
