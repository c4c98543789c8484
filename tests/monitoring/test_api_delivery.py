"""The forecast, freshness and a device's own fields, as the API gives them."""

import pytest

from stream.network.declarations import DEVICE_FIELDS
from tests.kafka import wait_for
from tests.monitoring.browsing import RADIO
from tests.monitoring.station import path_of
from tests.processing import configure, event


def test_forecast_of_a_measured_chain_is_the_product_of_its_links(station):
    def hears(device, sender):
        return event("links", device, heard=[{"from": sender, "tx_dbm": 0, "delivery": 0.8}])

    joins = event("join", "a", 90), event("join", "b", 180)
    radio = RADIO | {"draw_mw": [10, 50]}
    station.send(configure(radio=radio), *joins, hears("a", "source"), hears("b", "a"))
    wait_for(lambda: station.get(path_of("n"))["forecast"], "a forecast")
    network = station.get(path_of("n"))
    expected = {"delivered": 0.72, "transmissions": 1.8, "draw_mw": 18, "hops": 1.44}
    expected |= {"measured_share": 1, "target": 0.99, "below_target": 2, "age": 0}
    assert {name: network["forecast"][name] for name in expected} == pytest.approx(expected, 0.1)
    assert [(each["relay"], each["devices"]) for each in network["weak_relays"]] == [("a", 1)]
    assert [each["kind"] for each in network["troubles"]] == ["low_delivery", "weak_relays"]
    far = station.get(path_of("n", "/devices/b"))
    assert far["delivered"] == pytest.approx(0.64, 0.1)
    assert far["senders"] == [{"device": "a", "chance": pytest.approx(0.8, 0.01), "measured": True}]


@pytest.mark.parametrize("watched_from_the_start", [True, False])
def test_a_device_has_every_declared_field_as_last_reported(station, watched_from_the_start):
    sources = [{"device": "s", "x": 0}, {"device": "t", "x": 300}]
    station.send(configure(algorithm="mesh", radio=RADIO, source=sources))
    if watched_from_the_start:
        station.devices()
    fields = {"role": "listener", "max_dbm": 0, "battery": 0.5}
    station.send(event("join", "gone", 9, **fields))
    station.send(
        event("leave", "gone"), event("join", "plain", 20), event("join", "a", 9, **fields)
    )
    station.send(event("move", "a", 9, battery=0.25, max_dbm=None))
    found = {
        name: {field: device[field] for field in DEVICE_FIELDS if field in device}
        for name, device in station.devices().items()
    }
    source = {"role": "source"}
    assert found == {
        "s": source,
        "t": source,
        "plain": {},
        "a": {"role": "listener", "battery": 0.25},
    }
    assert station.get(path_of("n", "/devices/plain")).keys() >= DEVICE_FIELDS.keys()
    view = station.get("/api/view", network="n", left=5, right=10)
    assert [each["device"] for each in view["devices"][: view["sources"]]] == ["s", "t"]


@pytest.mark.parametrize(
    ("settings", "position", "expected"),
    [
        ({}, {"x": 7}, {"x": 7}),
        ({"space": "plane"}, {"x": 7, "y": 2}, {"x": 7, "y": 2}),
        (
            {
                "route": [{"x": 0, "y": 0}, {"x": 0, "y": 9}],
                "source": {"device": "s", "x": 0, "y": 0},
            },
            {"x": 1, "y": 7},
            {"x": 7},
        ),
        # A degree on the equator is 1/360 of 40,075,017 m.
        (
            {"space": "plane", "source": {"device": "s", "lat": 0, "lon": 0}},
            {"lat": 0, "lon": 0.001},
            {"x": 111.3195, "y": 0, "lat": 0, "lon": 0.001},
        ),
    ],
)
def test_missing_devices_are_paged_with_when_and_where_they_were_last_heard(
    station, settings, position, expected
):
    joins = (event("join", name, time=100 + at, **position) for at, name in enumerate("ba"))
    station.send(configure(expire_after=10, **settings), *joins, event("tick", time=115))
    wait_for(lambda: station.get(path_of("n"))["missing"] == 2, "the census")
    first = station.get(path_of("n", "/missing"), limit=1)
    second = station.get(first["next"])
    assert (first["total"], second["next"]) == (2, None)
    [a], [b] = first["devices"], second["devices"]
    assert (a["device"], a["last_heard"], b["device"], b["last_heard"]) == ("a", 101, "b", 100)
    place = {name: a[name] for name in ("x", "y", "lat", "lon") if name in a}
    assert place == pytest.approx(expected, abs=1e-3)
    assert "listed as missing" in station.get(path_of("n", "/devices/a"), 404)["error"]


def test_a_network_that_is_not_timed_has_nobody_missing(station):
    station.send(configure())
    assert station.get(path_of("n", "/missing"))["devices"] == []
