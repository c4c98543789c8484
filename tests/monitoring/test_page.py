"""The live page in a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from stream.algorithms.catalogue import CATALOGUE
from tests.kafka import wait_for
from tests.monitoring.browsing import (
    COUNT_PIXELS,
    CUT_OFF,
    FLASH,
    RADIO,
    expect_drawn,
    hover,
    picture,
)
from tests.monitoring.station import AWKWARD
from tests.processing import configure, event


@pytest.mark.kafka
def test_join_through_a_real_worker_changes_the_drawing_and_ids_stay_text(page, service):
    page.goto(service.start_worker().url)
    expect(page.locator("#notice")).to_contain_text("No networks yet")

    device = "<img src=x>"
    service.send([configure(AWKWARD), event("join", device, 100, AWKWARD)])
    expect_drawn(page, "A line with 2 devices in view, 1 sending")
    expect(page.locator("#name")).to_have_text(AWKWARD)
    expect(page.locator("#networks a")).to_have_text(AWKWARD)
    before = picture(page)

    service.send([event("join", "car", 40, AWKWARD), event("move", "<b>", 1, AWKWARD)])
    expect_drawn(page, "A line with 3 devices in view, 2 sending")
    wait_for(lambda: picture(page) != before, "another picture")
    expect(page.locator("#commands")).to_contain_text("car")
    expect(page.locator("#dead-letters")).to_contain_text("device '<b>' is not in the network")
    hover(page, lambda width: width - 32)
    expect(page.locator("#tip")).to_have_text(f"{device}only listens · at 100")
    assert page.locator("main img, #name b, #networks b, #dead-letters p b").count() == 0

    page.reload()
    expect(page).to_have_title(f"{AWKWARD} · Rangecast")
    expect_drawn(page, "3 devices")


def test_changed_range_flashes_and_then_settles(page, station):
    station.send(configure(), event("join", "a", 100))
    page.goto(station.url)
    expect_drawn(page, "2 devices")
    assert page.evaluate(COUNT_PIXELS, FLASH) == 0
    # The page's clock stands still, so the flash lasts however slow this machine is.
    page.evaluate("() => { const now = performance.now(); performance.now = () => now; }")
    station.send(event("join", "b", 40))
    wait_for(lambda: page.evaluate(COUNT_PIXELS, FLASH) > 0, "a flash")
    page.evaluate("delete performance.now")
    wait_for(lambda: page.evaluate(COUNT_PIXELS, FLASH) == 0, "the flash to end")


def test_every_algorithm_is_drawn_with_its_bounds_or_their_absence(page, station):
    for entry in CATALOGUE:
        name = f"{entry.space} {entry.name}"
        places = [(x, x % 7) if entry.space == "plane" else x for x in (10, 25, 60)]
        joins = (event("join", f"d{i}", at, name, time=0) for i, at in enumerate(places))
        power = {"radio": RADIO} if "radio" in entry.needs else {"step_db": 2}
        station.send(configure(name, entry.space, algorithm=entry.name, **power), *joins)
    page.goto(station.url)
    unlimited = "optimal", "mesh"
    for entry in CATALOGUE:
        page.get_by_role("link", name=f"{entry.space} {entry.name}", exact=True).click()
        expect(page.locator("#name")).to_have_text(f"{entry.space} {entry.name}")
        expect_drawn(page, f"A {entry.space} with 4 devices")
        assert ("2 levels" if "radio" in entry.needs else "2 dB steps") in page.inner_text(
            "#settings"
        )
        figures = page.inner_text("#figures")
        assert ("no proven ratio" in figures) == (entry.name in ("budget", "kinetic", "mesh"))
        assert ("no limit" in figures) == (entry.name in unlimited)
        assert ("lower bound" in figures) == (entry.space == "plane")
        assert ("proven limit" in page.text_content("#recourse")) == (entry.name not in unlimited)


def test_page_opens_on_moving_devices_and_shows_who_listens_to_whom(page, station):
    station.send(configure("still"), *(event("join", f"d{x}", x, "still") for x in range(1, 9)))
    reports = [("near", 400, 0), ("far", 800, 0), ("near", 410, 1), ("far", 780, 1)]
    joins = (event("join", name, x, "moving", time=time) for name, x, time in reports)
    batch = station.send(configure("moving", algorithm="kinetic"), *joins)
    page.goto(station.url)
    expect(page.locator("#name")).to_have_text("moving")
    expect(page.locator("#caption")).to_contain_text("2 of 3 devices send")
    expect(page.locator("#figures")).to_contain_text(f"per report{len(batch.commands) / 4:.2f}")
    expect(page.locator("#recourse h3")).to_have_text("Ranges changed per join, move or leave")
    expect(page.locator("#recourse p")).to_contain_text("4 reports so far")
    hover(page, lambda width: width - 32)
    expect(page.locator("#tip")).to_contain_text("listens to near · speed 20")

    # In a row of devices that stand still, each join makes one command.
    page.get_by_role("button", name="Commands / report").click()
    expect(page.locator("#networks tr", has_text="still").locator("td").last).to_have_text("1.00")


def test_a_device_is_drawn_where_it_is_predicted_to_be_at_the_latest_report(page, station):
    early = event("join", "early", 500, time=0, vx=100)
    station.send(configure(algorithm="kinetic", horizon=2), early)
    station.send(event("join", "late", 1000, time=2.5, vx=0))
    page.goto(station.url)
    expect_drawn(page, "3 devices")
    hover(page, lambda width: 32 + 0.75 * (width - 64))
    expect(page.locator("#tip b")).to_have_text("early")


def test_cost_chart_has_no_optimum_while_there_is_no_time_for_it(page, station):
    station.leave_no_time()
    station.send(configure(algorithm="kinetic"), event("join", "a", 100, time=0))
    page.goto(station.url)
    expect(page.locator("#cost .legend li").last).to_have_text("Optimum")
    expect(page.locator("#figures")).to_contain_text("Energy against the optimum–")  # noqa: RUF001
    expect(page.locator("#cost polyline.optimum")).to_have_count(0)


def test_cut_off_devices_their_gap_and_the_total_power_are_shown(page, station):
    station.send(configure(algorithm="2-stable", radio=RADIO), event("join", "a", 90))
    page.goto(station.url)
    expect(page.locator("#figures")).to_contain_text("1 mW200 mW with all at the top level")
    expect_drawn(page, "2 devices")
    assert page.evaluate(COUNT_PIXELS, CUT_OFF) == 0

    station.send(event("join", "b", 2000), event("join", "c", 2500))
    expect(page.locator("#figures")).to_contain_text("2 cut off by 1 gap")
    expect(page.locator("#caption")).to_contain_text("Cut off: 2 devices")
    wait_for(lambda: page.evaluate(COUNT_PIXELS, CUT_OFF) > 300, "a dashed line across the gap")
    hover(page, lambda width: width - 32)
    expect(page.locator("#tip")).to_contain_text("cut off")


@pytest.mark.parametrize("space", ["line", "ring"])
def test_routed_network_is_drawn_on_the_shape_of_its_road(page, station, space):
    corners = [{"x": x, "y": y} for x, y in ((0, 0), (400, 0), (400, 400), (0, 400))]
    source = {"device": "source", "x": 0, "y": 0}
    settings = {"type": "configure", "network": AWKWARD, "space": space, "source": source}
    station.send(settings | {"route": corners}, event("join", "car", (400, 400), AWKWARD))
    page.goto(station.url)
    expect(page.locator("#caption")).to_contain_text("Each band is")
    expect(page.locator("#settings")).to_contain_text(
        "route of 1,200" if space == "line" else "loop of 1,600"
    )
    box = page.locator("#drawing").bounding_box()
    half = min(box["width"], box["height"]) / 2 - 32
    page.mouse.move(box["x"] + box["width"] / 2 + half, box["y"] + box["height"] / 2 - half)
    expect(page.locator("#tip b")).to_have_text("car")


def test_a_plane_shows_its_ratio_to_the_sampled_bound(page, station):
    # The tree's two edges cost 9 + 16 + 16, and the source alone could reach both for 16.
    station.send(configure(space="plane"), event("join", "a", (3, 0)), event("join", "b", (0, 4)))
    page.goto(station.url)
    expect(page.locator("#figures")).to_contain_text(re.compile(r"2\.56.*\d+ s agoproven"))
    expect(page.locator("tbody").first).to_contain_text("≤ 2.56")


def test_crowd_is_a_density_until_one_zooms_in(page, station):
    station.send(configure(), *(event("join", f"d{x}", x) for x in range(1, 5000)))
    page.goto(station.url)
    expect(page.locator("#caption")).to_contain_text("5,000 devices in view, shown by density")
    hover(page, lambda width: width / 2)
    page.mouse.wheel(0, -1500)
    expect_drawn(page, r"with \d\d devices in view, \d+ sending")
    page.mouse.down()
    hover(page, lambda width: 0.9 * width)
    page.mouse.up()
    hover(page, lambda width: width / 2)
    expect(page.locator("#tip b")).to_have_text(re.compile(r"d24[5-8]\d"))
    page.get_by_role("button", name="Fit").click()
    expect_drawn(page, "5,000 devices")


def test_keyboard_finds_a_network_and_steps_through_its_devices(page, station):
    station.send(configure("a"), configure(".."), event("join", "x", 5, "a"))
    station.send(configure("ring", "ring"), event("join", "car", 30, "ring"))
    page.goto(station.url)
    expect(page.locator("#networks a")).to_have_text(["..", "a", "ring"])
    page.keyboard.type("/RIN")
    expect(page.locator("#networks a")).to_have_text(["ring"])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect_drawn(page, "A ring with 2 devices")
    page.locator("#drawing").press("n")
    expect(page.locator("#tip")).to_contain_text("source · range 30")
    page.keyboard.press("n")
    expect(page.locator("#tip b")).to_have_text("car")
    page.keyboard.type("++++++")
    expect_drawn(page, "1 device in view")

    page.fill("#search", "")
    page.get_by_role("button", name="Devices").press("Enter")
    expect(page.locator("#networks a")).to_have_text(["ring", "a", ".."])
    page.get_by_role("link", name="..").press("Enter")
    expect_drawn(page, "A line with 1 device")


def test_restoring_elsewhere_and_disconnected_are_told_apart(page, station):
    station.call(station.health.set_unready, "partition 1", "restoring")
    page.goto(f"{station.url}/#network=far")
    expect(page.locator("#status")).to_have_text("Restoring")
    expect(page.locator("#notice h2")).to_have_text("Restoring")
    station.call(station.health.set_ready, "partition 1")
    expect(page.locator("#notice")).to_contain_text("Network 'far' belongs to partition 1")
    expect(page.locator("#partitions")).to_have_text("This worker holds 1 of 2 partitions: 0.")

    station.close()
    expect(page.locator("#status")).to_have_text("Disconnected")
    station.start()
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("#banner")).to_be_hidden()


def test_narrow_screen_needs_no_sideways_scrolling_and_the_theme_is_kept(page, station):
    name = "w" * 256
    station.send(configure(name, alpha=8), event("join", name, 1e12, name), b"x" * 999)
    page.set_viewport_size({"width": 340, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(station.url)
    expect_drawn(page, "2 devices")
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    expect(page.locator("nav")).not_to_have_css("background-color", "rgb(255, 255, 255)")
    page.click("#theme")
    page.reload()
    expect(page.locator("nav")).to_have_css("background-color", "rgb(255, 255, 255)")
