import jsonschema
import pytest
from openapi_spec_validator import validate

from stream.monitoring.metrics import fleet
from tests.kafka import PATIENCE
from tests.monitoring.station import AWKWARD, path_of
from tests.processing import configure, event


def pages(station, path):
    while path:
        page = station.get(path)
        yield page
        path = page["next"]


def test_network_has_its_settings_cost_and_bounds(station):
    station.send(
        configure(algorithm="2-stable", step_db=20),
        event("join", "a", 7),
        event("join", "b", 9),
        event("join", "c", 9),
    )
    # At 20 dB the steps are powers of ten: the source's 7 and a's 2 both become 10.
    assert station.get(path_of("n")) == {
        "network": "n",
        "partition": 0,
        "space": "line",
        "circumference": None,
        "geographic": False,
        "radio": None,
        **dict.fromkeys(["max_range", "greatest_range", "unreached", "broken_links"]),
        **dict.fromkeys(["power_mw", "full_power_mw", "route_offset", "route_length"]),
        "source": "source",
        "alpha": 2,
        "algorithm": "2-stable",
        "epsilon": None,
        "step_db": 20,
        **dict.fromkeys(["margin", "timed", "expire_after", "horizon", "command_price"]),
        "devices": 4,
        "cost": 200,
        "optimal_cost": 53,
        "lower_bound": 53,
        "ratio": 200 / 53,
        "sample": None,
        "ratio_bound": 200,
        "max_changes": 2,
        "max_move_changes": 4,
        "recourse": {"events": 3, "mean": 2 / 3, "max": 1},
        "reports": 3,
        "commands": 2,
        "commands_per_report": 2 / 3,
        "seq": 2,
        "changes_per_report": 2 / 3,
        "sources": ["source"],
        "level_ranges": [],
        "relays": 1,
        **dict.fromkeys(["delivery", "off_route", "forecast", "weak_relays", "latest_reach"]),
        **dict.fromkeys(["overdue", "report_interval", "advised_horizon", "missing"]),
        "last_report_age": pytest.approx(0, abs=PATIENCE),
        "latest_ratio": {"ratio": 200 / 53, "age": 0},
        "dead_letters": 0,
        "troubles": [],
        "configure": configure(algorithm="2-stable", step_db=20, alpha=2),
    }


@pytest.mark.parametrize(
    "name", [AWKWARD, "a/devices", "%2F", "{id}", "?a=1&b#c", "line\nbreak", " ", "a+b", "🛰"]
)
def test_any_id_survives_a_path_a_query_and_the_next_link(station, name):
    station.send(configure(name), event("join", name, 3, name), event("join", "🛰🛰", 5, name))
    assert station.get(path_of(name))["network"] == name
    assert station.get("/api/activity", network=name)["network"]["network"] == name
    listed = [page["devices"] for page in pages(station, path_of(name, "/devices?limit=1"))]
    assert [device["device"] for [device] in listed] == sorted([name, "source", "🛰🛰"])


def test_slash_in_an_id_need_not_be_encoded(station):
    station.send(configure("a2/north"))
    assert station.get("/api/networks/a2/north")["network"] == "a2/north"
    assert station.get("/api/networks/a2/north/devices")["total"] == 1


def test_networks_are_searched_sorted_and_paged(station):
    sizes = {"Road-b": 3, "road-a": 1, "road-c": 2, "road-d": 2, "field": 5}
    for name, size in sizes.items():
        station.send(configure(name), *(event("join", f"d{i}", i, name) for i in range(1, size)))
    found = [*pages(station, "/api/networks?search=ROAD&sort=devices&order=desc&limit=3")]
    assert [[each["network"] for each in page["networks"]] for page in found] == [
        ["Road-b", "road-d", "road-c"],
        ["road-a"],
    ]
    assert [page["total"] for page in found] == [4, 4]
    assert [each["network"] for each in station.get("/api/networks")["networks"]] == sorted(sizes)


def test_paging_misses_no_device_that_stays_while_others_come_and_go(station):
    station.send(configure(), *(event("join", f"d{i}", i + 1) for i in range(9)))
    seen = []
    for number, page in enumerate(pages(station, path_of("n", "/devices?limit=3"))):
        seen += [device["device"] for device in page["devices"]]
        station.send(event("leave", seen[number]), event("join", f"a{number}", -1 - number))
    assert seen == [*(f"d{i}" for i in range(9)), "source"]


def test_geographic_devices_have_degrees_and_metres(station):
    source = {"device": "s", "lat": 0, "lon": 0}
    station.send(configure(space="plane", source=source), event("join", "a", lat=0, lon=0.001))
    before = station.devices()["a"]
    station.send(event("join", "b", lat=0, lon=-0.001))
    # A degree on the equator is 1/360 of 40,075,017 m.
    east = {"range": 111.3195, "x": 111.3195, "y": 0, "lat": 0, "lon": 0.001}
    assert before == pytest.approx(east, abs=1e-3)
    west = east | {"x": -111.3195, "lon": -0.001}
    assert station.devices()["b"] == pytest.approx(west, abs=1e-3)


@pytest.mark.parametrize("rest", ["", "/devices"])
def test_missing_network_says_where_it_belongs(station, rest):
    here = station.get(path_of(AWKWARD, rest), 404)
    assert (here["network"], here["partition"], here["held_here"]) == (AWKWARD, 0, True)
    assert "not configured" in here["error"]
    elsewhere = station.get(path_of("far", rest), 404)
    assert (elsewhere["partition"], elsewhere["held_here"]) == (1, False)

    station.call(station.health.set_unready, "group", "rebalancing")
    assert "try again" in station.get(path_of("far", rest), 503)["error"]
    station.call(station.health.set_unready, "partition 1", "restoring")
    assert "being restored" in station.get(path_of("far", rest), 503)["error"]
    worker = station.get("/api/worker")
    assert (worker["status"], worker["partitions"], worker["restoring"]) == ("unready", [0], [1])


@pytest.mark.parametrize(
    ("path", "error"),
    [
        ("/api/networks?limit=0", "limit must be a whole number from 1 to 1000, not '0'"),
        ("/api/networks?limit=1001", "from 1 to 1000"),
        ("/api/networks?limit=ten", "from 1 to 1000"),
        ("/api/networks?limit=", "from 1 to 1000"),
        ("/api/networks?offset=-1", "offset must be a whole number from 0"),
        ("/api/networks?sort=size", "sort must be one of algorithm, changes_per_report, command"),
        ("/api/networks/n/devices?limit=" + "9" * 5000, "from 1 to 10000"),
        ("/api/dead-letters?limit=1.5", "from 1 to 100"),
        ("/api/view", "network is missing"),
        ("/api/view?network=n&left=nan&right=1", "left must be a number from"),
        ("/api/view?network=n&left=1", "both left and right"),
        ("/api/view?network=n&left=2&right=1", "left must not be above right"),
    ],
    ids=lambda value: value[:45],
)
def test_bad_parameter_is_refused_with_what_would_be_right(station, path, error):
    station.send(configure())
    assert error in station.get(path, 400)["error"]


@pytest.mark.parametrize("path", ["/", "/metrics", "/api/networks"])
def test_foreign_host_is_refused_on_loopback(station, path):
    for host in ("localhost", "LOCALHOST:1", "127.0.0.1:8040", "[::1]:8040"):
        assert station.request(path, Host=host)[0].status == 200
    for host in ("site.example", "localhost.example:80", "127.0.0.1.example", "[", ""):
        assert station.request(path, Host=host)[0].status == 403


def test_server_is_read_only_and_serves_only_its_own_files(station):
    assert station.request("/api/networks/n", "DELETE")[0].status == 405
    assert "no such path" in station.get("/page/../server.py", 404)["error"]
    policy = station.request("/")[0].headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_dead_letters_are_the_latest_and_cut_short(station):
    station.send(*[b"[]"] * 150, b"\xff" * 5000, event("join", "a", 1))
    newest, binary, *older = station.get("/api/dead-letters", limit=100)["dead_letters"]
    assert (newest["reason"], newest["offset"], newest["key"]) == ("unknown_network", 151, "n")
    assert (binary["reason"], binary["value"]) == ("malformed", "\\xff" * 512)
    assert [letter["offset"] for letter in older] == [*range(149, 51, -1)]


def test_activity_has_a_cost_a_second_and_the_latest_commands(station):
    now = [100.0]
    station.metrics.fleet.clock = lambda: now[0]
    station.send(configure(algorithm="2-stable"), configure("other"))
    for now[0], device, x in ((101.2, "a", 4), (101.7, "b", 6), (103.0, "c", 5)):
        station.send(event("join", device, x), event("join", device, x, "other"))
    activity = station.get("/api/activity", network="n")
    assert activity["costs"] == [[100, 0, 0], [101.7, 20, 20], [103, 18, 18]]
    assert activity["recourse"] == [[1, 2], [2, 1]]
    assert [(each["network"], each["seq"]) for each in activity["commands"]] == [
        ("n", seq) for seq in (4, 3, 2, 1)
    ]


def test_recourse_starts_again_with_new_settings(station):
    station.send(configure(epsilon=0.01), event("join", "a", 4))
    station.send(event("join", "b", 2), configure(max_changes=8))
    activity = station.get("/api/activity", network="n")
    assert activity["recourse"] == []
    assert activity["network"]["recourse"] == {"events": 0, "mean": None, "max": None}


def test_network_past_the_cap_gets_a_history_when_looked_at(station, monkeypatch):
    monkeypatch.setattr(fleet, "MOST_HISTORIES", 1)
    station.send(configure("first"), configure(), event("join", "a", 4))
    assert station.get("/api/activity", network="n")["costs"][-1][1:] == [16, 16]
    station.send(event("join", "b", 6))
    activity = station.get("/api/activity", network="n")
    assert (activity["costs"][-1][1:], activity["recourse"]) == ([20, 20], [[1, 2]])


def test_every_answer_fits_the_openapi_description(station):
    description = station.get("/api/openapi.json")
    validate(description)
    joins = (event("join", f"d{i}", (i % 40 + 1, i // 40)) for i in range(1300))
    station.send(configure(space="plane", max_range=0.5), *joins, b"{")
    checked = set()
    for path, methods in description["paths"].items():
        for name in ("n", "far") if path.startswith("/api/") else ():
            by_network = "404" in methods["get"]["responses"] and "offset" not in path
            status = 404 if by_network and name == "far" else 200
            filled = path.format(id=name, device="d1", partition=0, offset=1301)
            answer = station.get(filled, status, network=name, device="d1", text="d1")
            content = methods["get"]["responses"][str(status)]["content"]["application/json"]
            jsonschema.validate(
                answer, content["schema"] | {"components": description["components"]}
            )
            checked.add((path, status))
    assert len(checked) == 23
