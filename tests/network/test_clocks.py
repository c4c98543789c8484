"""Clock skew, drift, leaves without a time and repeated delivery, as an ordinary fleet has them."""

import random

import pytest

from stream import LatLon, Network
from stream.processor.processor import Processor
from tests.processing import assert_restores_at_every_batch, commands, configure, event, feed

T, DAY = 1_700_000_000, 86_400
ROLLOVER = 1024 * 7 * DAY


def line(**keywords):
    return Network(**{"source": ("s", 0.0), "algorithm": "2-stable", "timed": True} | keywords)


def fleet(size, seconds, clock, interval=1, seed=0):
    """(true time, device, its own time), in order. Only d0's clock is wrong."""
    phases = [random.Random(f"{seed} {number}").random() * interval for number in range(size)]
    due = sorted(
        (start + phase, f"d{number}")
        for start in range(0, seconds, interval)
        for number, phase in enumerate(phases)
    )
    return [(at, device, T + (clock(at) if device == "d0" else at)) for at, device in due]


@pytest.mark.parametrize("offset", [-3, -500, 0], ids=["slow", "very slow", "another's is fast"])
def test_a_report_after_a_leave_without_a_time_brings_the_device_back_at_once(offset):
    network = line()
    network.join("car", 200, time=T + offset)
    network.join("near", 100, time=T + 5)
    network.leave("car")
    assert network.join("car", 200, time=T + offset + 1) == [("near", 100, 0)]


@pytest.mark.parametrize("known_before", [True, False])
@pytest.mark.parametrize("reports", [1, 3])
def test_a_leave_without_a_time_and_the_reports_after_it_may_be_delivered_twice(
    known_before, reports
):
    start = [configure(timed=True), *[event("join", "car", 100, time=T)] * known_before]
    again = [event("join", "car", 120 + n, time=T + 5 + n) for n in range(reports)]
    events = [*start, *[event("leave", "car"), *again] * 2]
    network = assert_restores_at_every_batch(events, 0).networks["n"].network
    assert network.ranges() == {"source": 119 + reports, "car": 0}


WRONG_CLOCKS = {
    **{f"{offset:+} s": lambda at, by=offset: at + by for offset in (-DAY, -30, -9.5, 4, 9.9, 30)},
    "a day ahead": lambda at: at + DAY,
    "drifts to 9.9 s ahead": lambda at: at + min(0.3 * at, 9.9),
    "runs twice as fast": lambda at: 2 * at,
    "runs half as fast": lambda at: at / 2,
    "steps 18 s ahead": lambda at: at + 18 * (at > 25),
    "steps an hour back": lambda at: at - 3600 * (at > 25),
}


@pytest.mark.parametrize("clock", WRONG_CLOCKS.values(), ids=WRONG_CLOCKS)
@pytest.mark.parametrize("size", [3, 7, 50])
def test_no_one_clock_expires_a_punctual_device_or_saves_a_dead_one(clock, size):
    for seed in range(6):
        network, joined = line(expire_after=10), {"s"}
        for at, device, time in fleet(size + 1, 80, clock, 1 + seed % 3, seed):
            if device == "d1" and at > 40:
                joined.discard(device)
                continue
            network.join(device, 1.0 + int(device[1:]), time=time)
            joined.add(device)
            assert joined <= {*network}, (seed, at)
        assert "d1" not in network


@pytest.mark.parametrize("offset", [2, 4.5, 9.9])
def test_a_fast_newcomer_spares_devices_that_report_only_just_in_time(offset):
    network = line(expire_after=10)
    for at, device, time in fleet(50, 80, lambda at: at + offset, interval=8):
        if device != "d0" or at > 30:
            network.join(device, 1.0 + int(device[1:]), time=time)
            assert len(network) >= 50 or at < 8


@pytest.mark.parametrize("others", [0, 5])
@pytest.mark.parametrize("left", [False, True], ids=["present", "after its last will"])
def test_a_date_that_jumps_back_by_years_is_followed_after_three_reports(others, left):
    events = [configure(timed=True), event("join", "gps", -1, time=T)]
    events += [event("leave", "gps")] * left
    for second in range(1, 4):
        events += [event("join", f"d{n}", n + 1, time=T + second) for n in range(others)]
        events.append(event("join", "gps", -10 * second, time=T + second - ROLLOVER))
    network = assert_restores_at_every_batch(events, 0).networks["n"].network
    assert network.position("gps") == -30


def test_devices_still_expire_when_the_whole_fleet_has_rolled_over():
    network = line(expire_after=10)
    for second in range(40):
        for number in range(4 if second < 20 else 3):
            network.join(f"d{number}", number + 1, time=T + second - ROLLOVER * (second > 5))
    assert {*network} == {"s", "d0", "d1", "d2"}


def test_a_feed_that_is_sent_again_is_not_taken_for_clocks_that_were_set_back():
    network = line()
    reports = fleet(5, 30, lambda at: at)
    for at, device, time in reports:
        network.join(device, 1 + at, time=time)
    assert not any(network.join(device, 1 + at, time=time) for at, device, time in reports)


@pytest.mark.parametrize(
    "velocity",
    [
        {"speed": -1, "heading": -1},
        {"speed": 0.2},
        {"heading": 90},
        {"speed": 5, "heading": 511},
        {"speed": 5, "heading": float("nan")},
    ],
    ids=str,
)
def test_the_position_counts_where_the_velocity_is_unknown(velocity):
    source = {"device": "s", "lat": 51, "lon": 7}
    processor = Processor()
    start = configure(space="plane", source=source, algorithm="kinetic")
    batch = feed(processor, start, event("join", "a", lat=51.001, lon=7, time=T, **velocity))
    network = processor.networks["n"].network
    assert not batch.dead_letters
    assert (network.position("a"), network.velocity("a")) == (LatLon(51.001, 7), (0, 0))


@pytest.mark.parametrize("text", ["2016-12-31T23:59:60Z", "2017-01-01T00:59:60.5+01:00"])
def test_a_leap_second_is_a_time(text):
    network = line()
    network.join("a", 1, time=text)
    assert network.time == 1_483_228_800  # The start of 2017.


def test_late_events_are_counted_apart_from_repeats():
    report = event("join", "a", 4, time=T + 5)
    late = event("join", "a", 3, time=T + 4), event("leave", "a", time=T + 4)
    gone = event("leave", "a")
    batch = feed(Processor(), configure(timed=True), report, report, *late, gone, gone, report)
    assert batch.late == {"n": 2}
    assert batch.events["join", "ignored"] + batch.events["leave", "ignored"] == 5


def test_untidy_clocks_are_restored_at_any_point():
    for seed, clock in enumerate(WRONG_CLOCKS.values()):
        draw = random.Random(seed)
        events = [configure(algorithm="2-stable", expire_after=6)]
        for at, device, time in fleet(draw.choice((3, 6)), 32, clock, seed=seed):
            jitter = draw.choice((0, 0, 0, 0.3, 3))
            events.append(event("join", device, 1 + at, time=time - jitter))
            if draw.random() < 0.06:
                events += draw.choice(([event("leave", device)], events[-4:]))
        assert assert_restores_at_every_batch(events, seed).networks["n"].seq > 20


def test_a_command_that_raises_a_level_goes_first_though_its_metres_fall():
    radio = {"levels_dbm": [-20, 0], "sensitivity_dbm": -80, "loss_at_1m_db": 40}  # 10 and 100 m.
    weaker = radio | {"levels_dbm": [-25, -10], "sensitivity_dbm": -83, "fade_margin_db": 14}
    start = configure(algorithm="2-stable", radio=radio)
    processor = Processor()
    feed(processor, start, event("join", "z", 5), event("join", "zz", 12), event("join", "a", 60))
    # The levels now reach 1.6 and 8.9 m, so two relays go up a level, and the third is cut off.
    sent = commands(feed(processor, start | {"radio": weaker}))
    assert [(each["device"], each["power_dbm"]) for each in sent] == [
        ("source", -10),
        ("z", -10),
        ("zz", None),
    ]
    assert all(each["range"] < each["previous"] for each in sent)
    # And back: metres rise for all three, but only the third is an increase.
    sent = commands(feed(processor, start))
    assert [each["device"] for each in sent] == ["zz", "source", "z"]


def test_overdue_and_missing_devices_are_named():
    network = Network(source=("s", 0), algorithm="kinetic", horizon=1, expire_after=10)
    network.join("dead", 7, time=T)
    for second in range(1, 6):
        network.join("live", 3, time=T + second)
    assert (network.freshness().overdue, network.missing()) == (["dead"], [])
    network.tick(T + 11)
    assert network.copy().missing() == network.missing() == [("dead", T, T + 11, 7)]
    assert (network.freshness().overdue, network.freshness().missing) == (["live"], 1)
    network.join("dead", 7, time=T + 12)
    assert network.missing() == []
    network.tick(T + 30)
    network.tick(T + 631)
    assert network.missing() == []


@pytest.mark.parametrize(("interval", "advice"), [(1, None), (5, 10)])
def test_a_horizon_is_advised_that_allows_for_a_lost_report(interval, advice):
    network = Network(source=("s", 0), algorithm="kinetic", horizon=1)
    for _, device, time in fleet(4, 30, lambda at: at, interval):
        network.join(device, 5, time=time)
    assert network.freshness().advised_horizon == advice
    assert line(timed=None).freshness() is None
