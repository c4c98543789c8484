"""Event time: late events, expiry, and devices whose clocks are wrong."""

import json
import random
from datetime import UTC, datetime

import pytest

from stream import InvalidEvent, LatLon, Network
from stream.algorithms.catalogue import CATALOGUE
from stream.network import timeline
from stream.processor.processor import Processor
from tests.layouts import LAYOUTS, space_keywords
from tests.processing import RADIO, assert_restores_at_every_batch, commands, configure, event, feed

T, DAY = 1_700_000_000, 86_400
every_row = pytest.mark.parametrize("entry", CATALOGUE, ids=lambda e: f"{e.space}-{e.name}")
any_size = pytest.mark.parametrize("size", [1, 2, 5, 40])


def line(**keywords):
    return Network(**{"source": ("s", 0.0), "algorithm": "2-stable", "timed": True} | keywords)


def all_report(network, size, time, how="join"):
    for number in range(size):
        getattr(network, how)(f"d{number}", number + 1.0, time=time + number / size)


def others(size):
    return {"s", *(f"d{number}" for number in range(size))}


@every_row
def test_late_events_are_ignored_and_silent_devices_leave_under_every_algorithm(entry):
    radio = RADIO if "radio" in entry.needs else None
    keywords = space_keywords(entry.space) | {"algorithm": entry.name, "radio": radio}
    network = Network(**keywords, expire_after=10)
    here, there = ((1.0, 2.0), (3.0, 4.0)) if entry.space == "plane" else (11.0, 23.0)
    network.join("gone", here, time=T)
    network.leave("gone", time=T + 1)
    assert network.join("gone", here, time=T) == network.move("gone", here, time=T + 0.5) == []
    assert "gone" not in network

    network.join("live", here, time=T + 2)
    network.move("live", there, time=T + 4)
    assert network.leave("live", time=T + 3) == network.move("live", here, time=T + 3) == []
    assert network.position("live") == there

    network.tick(T + 14)
    assert "live" in network
    network.tick(T + 14.1)
    assert network.ranges() == {"source": 0}


def test_a_join_delivered_again_is_late_after_a_leave_without_a_time():
    network = line()
    network.join("a", 4, time=T)
    network.leave("a")
    assert network.join("a", 4, time=T) == []
    assert network.join("a", 4, time=T + 1) == [("s", 4, 0)]


def test_a_leave_that_overtakes_its_join_still_counts():
    network = line()
    network.leave("a", time=T + 1)
    assert network.join("a", 4, time=T) == []
    assert network.join("a", 4, time=T + 1) == [("s", 4, 0)]


def test_a_report_from_the_same_spot_keeps_a_device_alive():
    network = line(expire_after=10)
    for second in range(0, 40, 4):
        network.join("parked", 4, time=T + second)
    network.tick(T + 45)
    assert "parked" in network


def test_a_move_brings_back_a_device_that_expired_but_not_one_that_left():
    network = line(expire_after=10)
    all_report(network, 2, T)
    network.leave("d1", time=T + 1)
    network.tick(T + 30)
    assert network.move("d0", 7, time=T + 31) == [("s", 7, 0)]
    with pytest.raises(InvalidEvent, match="join it first"):
        network.move("d1", 7, time=T + 31)


def test_leavers_are_remembered_for_a_bounded_time_and_in_bounded_numbers(monkeypatch):
    def stored_devices(rows):
        return {json.loads(key)[2] for key, value in rows.items() if value and b"device" in key}

    monkeypatch.setattr(timeline, "MAX_LEAVERS", 3)
    processor = Processor()
    leaves = [event("leave", f"d{n}", time=T + n) for n in range(5)]
    rows = dict(feed(processor, configure(timed=True), *leaves).state)
    assert stored_devices(rows) == {"source", "d2", "d3", "d4"}
    rows |= feed(processor, event("tick", time=T + 603.5)).state
    assert stored_devices(rows) == {"source", "d4"}


@any_size
@pytest.mark.parametrize("first", [True, False], ids=["wrong first", "wrong later"])
def test_one_clock_a_day_ahead_expires_nobody_and_is_heard_once_it_is_right(size, first):
    network = line(expire_after=10)
    if first:
        network.join("wrong", -1, time=T + DAY)
    for second in range(30):
        all_report(network, size, T + second)
        network.join("wrong", -2.0 - second, time=T + DAY + second + 1)
        assert {*network} == {"wrong", *others(size)}
        assert network.position("wrong") == -2.0 - second
    all_report(network, size, T + 30)
    network.move("wrong", -50, time=T + 31)
    assert network.position("wrong") == -50
    assert network.move("wrong", -60, time=T + 29) == []


@any_size
def test_a_device_that_falls_silent_expires_however_far_ahead_its_clock_was(size):
    network = line(expire_after=10)
    all_report(network, size, T)
    network.join("wrong", -1, time=T + DAY)
    for second in range(1, 13):
        all_report(network, size, T + second)
    assert {*network} == others(size)


def test_a_clock_years_behind_is_served_and_expires_like_the_rest():
    network = line(expire_after=10)
    for second in range(45):
        all_report(network, 3, T + second)
        if second < 30:
            network.join("unset", -1, time=second)
        assert ("unset" in network) == (second < 40)


def test_a_few_clocks_that_are_seconds_ahead_do_not_empty_a_busy_network():
    network = line(expire_after=10)
    for second in range(20):
        all_report(network, 40, T + second)
        for number in range(3):
            network.join(f"gps{number}", -1.0 - number, time=T + second + 18)
        assert len(network) == 44


@pytest.mark.parametrize("size", [2, 5, 40])
@pytest.mark.parametrize("how", ["join", "move"])
def test_a_days_gap_in_the_whole_feed_moves_the_clock_on(size, how):
    network = line(expire_after=10)
    network.join("lost", -1, time=T)
    all_report(network, size, T)
    all_report(network, size, T + DAY, how)
    assert {*network} == others(size)
    assert network.time == pytest.approx(T + DAY, abs=1)


def test_the_clock_follows_the_only_device_that_is_left_after_a_gap():
    network = line(expire_after=10)
    all_report(network, 5, T)
    for second in range(12):
        network.move("d0", 1, time=T + DAY + second)
    assert {*network} == {"s", "d0"}


def test_devices_from_before_a_network_was_timed_expire_from_its_first_time():
    network = line(timed=None, devices={"a": 4})
    network.configure(source=("s", 0), algorithm="2-stable", expire_after=10)
    assert (network.tick(T), network.tick(T + 10), network.time) == ([], [], T + 10)
    assert network.tick(T + 11) == [("s", 0, 4)]


def test_commands_of_an_expiry_say_so_and_increases_still_come_first():
    processor = Processor()
    joins = event("join", "a", 4, time=T), event("join", "b", 9, time=T + 5)
    feed(processor, configure(algorithm="2-stable", expire_after=10), *joins)
    batch = feed(processor, event("join", "c", 12, time=T + 11))
    assert [(each["device"], each["range"], each["cause"]) for each in commands(batch)] == [
        ("b", 3, "join"),
        ("source", 9, "expire"),
        ("a", 0, "expire"),
    ]
    assert (batch.causes, batch.violations) == ({"join": 1, "expire": 2}, {})


@pytest.mark.parametrize(
    "time",
    [T, "2023-11-14T22:13:20Z", "2023-11-14t23:13:20.000+01:00", datetime.fromtimestamp(T, UTC)],
)
def test_a_time_is_seconds_or_text_with_a_zone(time):
    network = line()
    network.tick(time)
    assert network.time == T


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "time is missing"),
        ({"time": "noon"}, "time must be seconds since 1970"),
        ({"time": True}, "time must be"),
        ({"time": float("nan")}, "time must be"),
        ({"time": "2023-11-14T22:13:20"}, "no time zone"),
        ({"time": T * 1000}, "looks like milliseconds"),
        ({"time": T * 10**9}, "looks like nanoseconds"),
        ({"time": T, "vx": "fast"}, "vx must be a finite number"),
        ({"time": T, "vx": [1, 2]}, "vx must be a finite number"),
        ({"time": T, "vx": float("inf")}, "vx must be a finite number"),
        ({"time": T, "vx": 1, "vy": 1}, "is vx, but the event has vx and vy"),
        ({"time": T, "speed": 1, "heading": 0}, "is vx, but the event has speed and heading"),
    ],
)
def test_a_bad_time_or_velocity_is_a_dead_letter_only_on_a_timed_network(fields, message):
    join = event("join", "a", 4, **fields)
    (letter,) = feed(Processor(), configure(timed=True), join).dead_letters
    assert letter.reason == "invalid"
    assert message in letter.message
    assert len(feed(Processor(), configure(), join).commands) == 1


@pytest.mark.parametrize(
    ("velocity", "message"),
    [(("fast", 0), "speed must be"), ((1, "north"), "heading must be"), (3, "speed and heading")],
)
def test_a_velocity_in_degrees_is_a_speed_and_a_heading(velocity, message):
    network = Network(space="plane", source=("s", LatLon(47, 8)), timed=True)
    with pytest.raises(InvalidEvent, match=message):
        network.join("a", LatLon(47, 8.01), time=T, velocity=velocity)
    assert (len(network), network.time) == (1, None)


def test_a_tick_on_a_network_without_time_is_refused():
    with pytest.raises(InvalidEvent, match="needs a timed network"):
        line(timed=None).tick(T)


@every_row
def test_clocks_and_leavers_are_restored_at_any_point(entry):
    for seed, size in enumerate((4, 30)):
        draw, now = random.Random(seed), T
        layout = LAYOUTS[entry.space]["uniform"]
        start = configure(space=entry.space, algorithm=entry.name, expire_after=20, margin=0.01)
        if "radio" in start and entry.space != "ring":  # These layouts are 2 m wide.
            start["radio"] = RADIO | {"sensitivity_dbm": -50}
        # Without a velocity, kinetic would answer these jumps with one huge range and no more.
        still = dict.fromkeys(["vx", "vy"] if entry.space == "plane" else ["vx"], 0)
        events = [start]
        for _ in range(450):
            now += draw.choice([0, *[0.2] * 150, 9, 700, DAY])
            time = now + draw.choice([*[0] * 12, -3, -40, 12, DAY, -DAY])
            kind, device = draw.choice(["join"] * 6 + ["move", "leave"]), f"d{draw.randrange(size)}"
            events.append(event(kind, device, layout(draw), time=time, **still))
            if draw.random() < 0.05:
                changed = [start | {"expire_after": 8}, start | {"expire_after": None}, start]
                extra = [event("tick", time=now), event("leave", device), draw.choice(changed)]
                events.append(draw.choice(extra))
        assert assert_restores_at_every_batch(events, seed).networks["n"].seq > 20


def test_an_expired_device_is_silenced_with_the_cause_expire_though_the_event_changed_it_too():
    processor = Processor()
    joins = event("join", "a", 5, time=T), event("join", "b", 7, time=T + 1)
    feed(processor, configure(algorithm="2-stable", expire_after=10), *joins)
    sent = commands(feed(processor, event("move", "b", 8, time=T + 11)))
    assert [(each["device"], each["range"], each["cause"]) for each in sent] == [
        ("source", 8, "expire"),
        ("a", 0, "expire"),
    ]
