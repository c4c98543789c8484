"""What an operator asks of the API: one device, settings to send back, and who is in trouble."""

import json

import pytest

from stream.monitoring.api import latest
from tests.monitoring.browsing import RADIO
from tests.monitoring.station import AWKWARD, path_of
from tests.processing import configure, event

CORNERS = [{"x": x, "y": y} for x, y in ((0, 0), (400, 0), (400, 400))]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"epsilon": 0.3},
        {"max_changes": 9, "step_db": 3, "max_range": 500},
        {"space": "ring", "expire_after": 30},
        {"algorithm": "kinetic", "radio": RADIO},
        {"space": "plane", "algorithm": "budget", "source": {"device": "s", "lat": 52, "lon": 5}},
        {"space": "line", "route": CORNERS, "source": {"device": "s", "x": 400, "y": 9}},
    ],
    ids=str,
)
def test_settings_can_be_sent_back_as_they_are_and_make_a_twin(station, settings):
    station.send(configure(**settings))
    before = station.get(path_of("n"))
    batch = station.send(before["configure"], before["configure"] | {"network": "twin"})
    assert (batch.dead_letters, batch.commands) == ([], [])
    networks = station.metrics.fleet.networks
    assert networks["twin"].summary.settings == networks["n"].summary.settings
    assert before["configure"].items() >= {"type": "configure", "network": "n"}.items()


def test_a_device_has_its_senders_its_receivers_and_its_last_command(station):
    station.metrics.fleet.clock = lambda: 77.0
    joins = (event("join", name, x, time=x) for name, x in (("a", 10), ("b", 30), ("c", 35)))
    station.send(configure(algorithm="2-stable", timed=True), *joins)
    # Each sends as far as the next: the source 10, a 20 and b 5.
    found = station.get(path_of("n", "/devices/a"))
    assert [each["device"] for each in found["senders"]] == ["source"]
    assert [each["device"] for each in found["receivers"]] == ["source", "b"]
    assert (found["x"], found["range"], found["power_dbm"], found["time"]) == (
        10,
        20,
        None,
        10,
    )
    assert (found["last_command"]["event"], found["last_command_time"]) == (2, 77)
    assert station.get(path_of("n", "/devices/c"))["receivers"] == []
    assert station.get(path_of("n", "/devices/source"))["role"] == "source"
    absent = station.get(path_of("n", "/devices/d"), 404)
    assert absent["error"] == "device 'd' is not in network 'n'"


def test_on_a_ring_a_device_is_heard_across_zero(station):
    station.send(configure(space="ring"), event("join", "a", 98))
    assert station.get(path_of("n", "/devices/a"))["senders"][0]["device"] == "source"


def test_devices_that_send_have_their_level(station):
    station.send(configure(radio=RADIO), event("join", "a", 900), event("join", "b", 990))
    levels = {name: device.get("power_dbm") for name, device in station.devices().items()}
    assert levels == {"source": 20, "a": 0, "b": None}
    assert station.get(path_of("n", "/devices/a"))["power_dbm"] == 0
    assert station.get(path_of("n", "/devices/b"))["power_dbm"] is None


@pytest.mark.parametrize("name", [AWKWARD, "route", "devices", "a/devices/b", "%2F", "missing"])
def test_any_device_id_survives_a_path_and_a_query(station, name):
    station.send(configure(name), event("join", name, 3, name))
    in_path = path_of(name, "/devices/") + path_of(name).rpartition("/")[2]
    assert station.get(in_path)["device"] == name
    assert station.get("/api/device", network=name, device=name)["network"] == name


@pytest.mark.parametrize("name", ["a/missing", "a/devices/b"])
def test_an_unencoded_id_that_looks_like_a_path_still_names_its_network(station, name):
    station.send(configure(name))
    assert station.get(f"/api/networks/{name}")["sources"] == ["source"]
    assert station.get(f"/api/networks/{name}/devices")["network"] == name


@pytest.mark.parametrize("rest", ["/device", "/devices/", "/", "/forecast/devices", "/route/1"])
def test_unknown_path_is_not_taken_for_an_id(station, rest):
    station.send(configure())
    assert station.get(path_of("n", rest), 404) == station.get("/api/nothing", 404)


def test_unknown_path_that_may_be_an_id_on_another_worker_says_both(station):
    problem = station.get("/api/networks/far/north", 404)
    assert problem["error"].startswith("there is no such path")
    assert (problem["network"], problem["partition"]) == ("far/north", 1)


def test_search_finds_a_whole_id_anywhere_and_a_part_in_one_network(station):
    for network in "ab":
        joins = (event("join", name, 5, network) for name in ("Car-10", "car-1", "bus"))
        station.send(configure(network), *joins)

    def search(**query):
        answer = station.get("/api/search", text="car-1", **query)
        return [(each["network"], each["device"]) for each in answer["devices"]], answer["total"]

    assert search() == ([("a", "car-1"), ("b", "car-1")], 2)
    assert station.watched() == set()
    assert search(network="b") == ([("b", "car-1"), ("a", "car-1"), ("b", "Car-10")], 3)
    assert search(network="b", limit=1) == ([("b", "car-1")], 3)


def test_a_dead_letter_is_cut_in_the_list_and_whole_at_its_own_path(station):
    long = event("join", "a", 1, note="é" * 900)
    station.send(long)
    [listed] = station.get("/api/dead-letters", network="n")["dead_letters"]
    whole = station.get("/api/dead-letters/0/0")
    assert (listed["cut"], whole["cut"], json.loads(whole["value"])) == (True, False, long)
    assert "topic has them all" in station.get("/api/dead-letters/0/x", 404)["error"]


@pytest.mark.parametrize(("far", "trusted"), [(50, 10), (500, 60)])
def test_the_last_known_reach_says_its_age_and_then_becomes_unknown(station, far, trusted):
    now, fleet = [0.0], station.metrics.fleet
    figures = latest.LatestFigures(fleet, lambda: now[0])
    station.send(configure(algorithm="kinetic", max_range=100), event("join", "a", far, time=0))
    station.get(path_of("n"))
    figures.note(fleet.networks["n"].summary)
    station.send(event("join", "b", 1, time=0))
    now[0] = trusted
    reach, _ = figures.reach(fleet.networks["n"].summary)
    assert (reach.unreached, reach.age) == (far > 100, trusted)
    now[0] += 1
    assert figures.reach(fleet.networks["n"].summary) == (None, [])
