import math
import random

import pytest

from stream.monitoring.api import view
from tests.processing import configure, event


def names(answer):
    return [device["device"] for device in answer["devices"]]


def test_window_has_its_devices_those_that_reach_in_and_the_source(station):
    places = {"a": 10, "b": 20, "c": 50, "d": 55, "e": 90, "gone": 52}
    joins = (event("join", device, x) for device, x in places.items())
    station.send(configure(algorithm="2-stable"), *joins)
    station.devices()
    station.send(event("leave", "gone"))
    # Each sends as far as the next, so b reaches 50 and d, at 55, reaches back to 20.
    answer = station.get("/api/view", network="n", left=45, right=53)
    assert names(answer)[0] == "source"
    assert set(names(answer)) == {"source", "b", "c", "d"}
    assert (answer["in_window"], answer["extent"], answer["density"]) == (1, [0, 90, 0, 0], None)
    # The joins made 7 commands. Of the leave's two, the increase comes first.
    changed = dict(zip(names(answer), answer["changed"], strict=True))
    assert (changed, answer["seq"]) == ({"source": 0, "b": 0, "c": 8, "d": 0}, 9)


@pytest.mark.parametrize("left", [-2.5, 97.5, 297.5])
def test_window_on_a_ring_runs_past_zero(station, left):
    station.send(configure(space="ring"), *(event("join", f"d{x}", x) for x in range(1, 100)))
    answer = station.get("/api/view", network="n", left=left, right=left + 5)
    assert set(names(answer)) == {"d97", "d98", "d99", "source", "d1", "d2", "d3"}
    assert answer["in_window"] == 5


def test_disc_that_only_nears_a_corner_is_left_out(station):
    station.send(configure(space="plane"), event("join", "a", (10, 0)))
    for edge, expected in ((7, ["source", "a"]), (8, ["source"])):
        box = {"left": 10 + edge, "right": 30, "bottom": edge, "top": 30}
        assert names(station.get("/api/view", network="n", **box)) == expected


def test_crowd_is_a_density_with_the_longest_ranges_and_latest_changes(station, monkeypatch):
    monkeypatch.setattr(view, "MOST_DRAWN", 50)
    draw = random.Random(1)
    joins = (event("join", f"d{i}", (draw.uniform(0, 40), draw.uniform(0, 20))) for i in range(600))
    station.send(configure(space="plane"), *joins)
    station.devices()
    station.send(event("join", "new", (20, 10)), event("join", "newer", (20, 10.001)))
    devices = station.devices()
    box = {"left": 0, "right": 40, "bottom": 0, "top": 20}
    answer = station.get("/api/view", network="n", columns=4, rows=2, **box)

    counts = [0] * 8
    for device in devices.values():
        counts[4 * math.floor(device["y"] / 10) + math.floor(device["x"] / 10)] += 1
    assert answer["density"] == {"columns": 4, "rows": 2, "counts": counts}
    assert len(answer["devices"]) <= 51
    threshold = sorted(device["range"] for device in devices.values())[-40]
    longest = {name for name, device in devices.items() if device["range"] > threshold}
    assert longest | {"newer"} <= set(names(answer))


@pytest.mark.parametrize("space", ["line", "plane"])
@pytest.mark.parametrize("watched_from_the_start", [True, False])
def test_kinetic_devices_have_their_parent_time_and_velocity(
    station, space, watched_from_the_start
):
    def report(device, x, time):
        return event("join", device, (x, x / 2) if space == "plane" else x, time=time)

    station.send(configure(space=space, algorithm="kinetic"))
    if watched_from_the_start:
        station.devices()
    station.send(report("gone", 5, 99), event("leave", "gone"))
    station.send(report("near", 400, 100), report("far", 800, 100.5))
    station.send(report("near", 410, 101), report("far", 780, 101.5))
    devices = station.devices()
    fields = ("parent", "time", "vx", "vy")
    found = {name: [device.get(field) for field in fields] for name, device in devices.items()}
    assert found == {
        "source": [None, None, None, None],
        "near": ["source", 101, 10, 5 if space == "plane" else None],
        "far": ["near", 101.5, -20, -10 if space == "plane" else None],
    }
