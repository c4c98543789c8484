"""The live page shows what really arrives, and what could stop it."""

import re
import time

from playwright.sync_api import expect

from tests.kafka import wait_for
from tests.monitoring.browsing import (
    COUNT_PIXELS,
    CUT_OFF,
    RADIO,
    WEAK,
    expect_drawn,
    figure,
    hover,
    row_of,
)
from tests.processing import configure, event

STEADY = RADIO | {"fading_db": 0.01}
"""Within a level's range every packet is heard, and beyond it none."""


def hears(device, *senders, delivery=1.0):
    heard = [{"from": sender, "tx_dbm": 0, "delivery": delivery} for sender in senders]
    return event("links", device, heard=heard)


def test_building_where_a_tenth_gets_the_broadcast_says_so_first(page, station):
    # All ten are within the source's disc, but walls leave nine of them deaf.
    joins = (event("join", f"d{i}", (50, i)) for i in range(10))
    links = hears("d0", "source"), *(hears(f"d{i}") for i in range(1, 10))
    station.send(configure(space="plane", algorithm="budget", radio=STEADY), *joins, *links)
    page.goto(station.url)
    first = page.locator("#figures > div").first
    expect(first).to_have_text("Delivered10%forecast, up to date100% measured")
    expect(page.locator("#figures dt").last).to_contain_text("Energy against")
    expect(page.locator("#troubles")).to_contain_text("reach 10% of the devices; the target is 99%")
    expect(row_of(page, "n")).to_contain_text("low delivery")
    expect(row_of(page, "n")).to_contain_text("10%")
    expect(page.locator("#in-trouble")).to_contain_text("Below the target: 9d1gets 0%")
    assert "everyone" not in page.inner_text("#caption")


def test_forecast_has_its_age_and_is_absent_once_stale(page, station):
    now = [1000.0]
    station.metrics.fleet.clock = lambda: now[0]
    station.send(configure(radio=STEADY), event("join", "a", 50))
    page.goto(station.url)
    expect(figure(page, "Delivered")).to_contain_text("100%forecast, up to dateby the model alone")
    station.metrics.refresh_samples = lambda networks: None
    station.send(event("move", "a", 60))
    now[0] += 20
    expect(figure(page, "Delivered")).to_contain_text("forecast 20 s old")
    now[0] += 100
    expect(figure(page, "Delivered")).to_have_text("Delivered?no current forecast")
    expect(row_of(page, "n")).to_contain_text("not checked")


def test_vehicles_that_report_less_often_than_the_horizon_are_overdue_with_advice(page, station):
    reports = (event("join", f"car{t % 5}", 100 * (t % 5) + t, time=t) for t in range(1, 31))
    station.metrics.fleet.clock = lambda: 1000.0
    station.send(configure(algorithm="kinetic", horizon=1), *reports)
    page.goto(station.url)
    expect(page.locator("#troubles")).to_contain_text("every 5 s, but ranges are planned for 1 s")
    expect(page.locator("#troubles")).to_contain_text("Set horizon to 10")
    expect(row_of(page, "n")).to_contain_text("reports too slow3 overdue")
    expect(page.locator("#in-trouble a")).to_have_text(["car1", "car2", "car3"])


def test_devices_that_expired_behind_a_dead_relay_stay_in_sight_as_missing(page, station):
    def reports(places, time):
        return (event("join", f"d{x}", 10 * x, time=time) for x in places)

    station.send(configure(expire_after=10), *reports(range(1, 53), 0))
    station.send(*(each for time in (6, 12) for each in reports(range(1, 23), time)))
    page.goto(station.url)
    expect(figure(page, "Devices")).to_contain_text("23with the source30 more missing")
    expect(row_of(page, "n")).to_contain_text("30 missing")
    expect(page.locator("#in-trouble")).to_contain_text("Missing: 30d23last heard at 0 s")
    # Their crosses are beyond the last device that is left, and the picture makes room for them.
    wait_for(lambda: page.evaluate(COUNT_PIXELS, CUT_OFF) > 30 * 10, "thirty crosses")
    page.fill("#search", "d52")
    expect(page.locator("#found")).to_contain_text("d52 missing from n")


def test_seven_minutes_without_a_report_are_not_live(page, station):
    now = [time.time()]
    station.metrics.fleet.clock = lambda: now[0]
    station.send(configure(algorithm="kinetic"), event("join", "car", 100, time=0))
    page.goto(station.url)
    expect(figure(page, "Last report")).to_contain_text("0 s ago")
    expect(page.locator("#status")).to_have_text("Live")
    now[0] += 7 * 60
    expect(page.locator("#status")).to_have_text("No report for 7 min")
    expect(figure(page, "Last report")).to_contain_text("7 min ago1 overdue")
    expect(row_of(page, "n")).to_contain_text("no reports")


def test_relays_that_are_single_points_of_failure_are_counted_named_and_ringed(page, station):
    station.send(configure(radio=STEADY), *(event("join", f"d{i}", 90 * i) for i in range(1, 34)))
    page.goto(station.url)
    troubles = page.locator("#troubles")
    expect(troubles).to_contain_text("32 relays are each a single point of failure")
    expect(troubles).to_contain_text("If 'd1' dies, 32 devices lose the broadcast")
    expect(page.locator("#in-trouble")).to_contain_text("Weak relays: 32d132 devices behind it")
    wait_for(lambda: page.evaluate(COUNT_PIXELS, WEAK) > 32 * 10, "a ring around each")


def test_mesh_is_drawn_with_its_sources_relays_listeners_and_who_hears_whom(page, station):
    sources = [{"device": "west", "x": 0, "y": 0}, {"device": "east", "x": 400, "y": 0}]
    station.send(
        configure(space="plane", algorithm="mesh", radio=STEADY, source=sources),
        event("join", "mast", (100, 0), role="relay", battery=0.5),
        event("join", "phone", (200, 0), role="listener"),
        hears("mast", "west"),
        hears("phone", "mast", delivery=0.9),
    )
    page.goto(station.url)
    expect_drawn(page, "A plane with 4 devices")
    expect(page.locator("#settings")).to_contain_text("target 99%2 sources")
    legend = page.locator("#picture .legend li:visible")
    expect(legend).to_contain_text(["Source", "Relays", "Cannot relay", "Hears"])
    for share, text in (
        (0, "westsource"),
        (1, "eastsource"),
        (0.25, "20 dBm.*always relays · battery 50%"),
        (0.5, "only listens.*cannot relay"),
    ):
        hover(page, lambda width, share=share: 32 + share * (width - 64))
        expect(page.locator("#tip")).to_contain_text(re.compile(text))
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#device")).to_contain_text(re.compile(r"Hears: 1mast[\d.]+%, measured"))

    # A line runs from the mast to the phone, and none from there to the eastern source.
    is_inked = """(share) => {
      const canvas = document.querySelector("#drawing");
      const [x, y] = [32 + share * (canvas.width - 64), canvas.height / 2];
      return canvas.getContext("2d").getImageData(x, y - 2, 8, 4).data.some((value) => value > 0);
    }"""
    wait_for(lambda: page.evaluate(is_inked, 0.375), "the link")
    assert not page.evaluate(is_inked, 0.75)
