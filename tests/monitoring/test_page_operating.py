"""An operator finds a network or a device on the live page, and reads its figures rightly."""

import json
import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.kafka import wait_for
from tests.monitoring.browsing import RADIO, expect_drawn, figure, hover, row_of
from tests.processing import configure, event


def expect_in_the_middle(page, device):
    def is_there():
        hover(page, lambda width: width / 2 - 1)
        hover(page, lambda width: width / 2)
        return page.locator("#tip:visible b").all_inner_texts() == [device]

    wait_for(is_there, f"{device} in the middle")


def test_search_finds_a_device_of_another_network_and_the_drawing_follows_it(page, station):
    crowd = (event("join", f"d{x}", 10 * x, "road") for x in range(1, 1400))
    station.send(configure("other"), configure("road"), *crowd, event("join", "car/7", 905, "road"))
    page.goto(f"{station.url}/#network=other")
    page.fill("#search", "car/7")
    page.locator("#found").get_by_role("link", name="car/7").click()
    expect(page.locator("#name")).to_have_text("road")
    expect(page.locator("#device")).to_contain_text("At905")
    expect_drawn(page, r"with 1\d\d devices in view")

    station.send(*(event("leave", f"d{x}", network="road") for x in range(890, 910)))
    station.send(event("move", "car/7", 9000, "road"))
    expect_in_the_middle(page, "car/7")
    page.fill("#search", "D139")
    expect(page.locator("#found p")).to_have_text("11 devices found")
    station.send(event("leave", "car/7", network="road"))
    expect(page.locator("#device")).to_contain_text("Device 'car/7' is not in network 'road'")


def test_devices_that_are_cut_off_are_named_and_a_click_selects_one(page, station):
    places = {"near": 50, "lost-1": 500, "lost-2": 560}
    station.send(configure(max_range=100), *(event("join", *each) for each in places.items()))
    page.goto(station.url)
    expect(page.locator("#in-trouble a")).to_have_text(["lost-1", "lost-2"])
    page.locator("#in-trouble a").first.click()
    expect(page.locator("#device")).to_contain_text("cut off")
    expect_drawn(page, "4 devices")
    hover(page, lambda width: 32 + (width - 64) * 50 / 560)
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#device")).to_contain_text("Hears: 1source")
    page.reload()
    expect(page.locator("#device h3")).to_have_text("near")


def test_radio_has_its_levels_in_the_tooltip_and_the_commands_with_times(page, station):
    station.metrics.fleet.clock = datetime(2020, 1, 2, 3, 4, 5).astimezone().timestamp
    station.send(configure(radio=RADIO), event("join", "a", 90), event("move", "a", 900))
    page.goto(station.url)
    cells = ["2020-01-02 03:04:05", "source", "20 dBm ↑", "0 dBm", "move", "2"]
    expect(page.locator("#commands tbody tr").first.locator("td")).to_have_text(cells)
    expect_drawn(page, "2 devices")
    hover(page, lambda width: 32)
    expect(page.locator("#tip")).to_contain_text("20 dBm · range 1,000 m")


def test_list_sorts_by_the_ratio_that_it_shows_and_the_unknown_come_last(page, station):
    station.send(configure("empty"), configure("still"), event("join", "a", 10, "still"))
    station.send(configure("moving", algorithm="kinetic"), event("join", "a", 10, "moving", time=0))
    station.leave_no_time()
    page.goto(f"{station.url}/#network=still")
    expect(page.locator("#networks a")).to_have_text(["empty", "moving", "still"])
    page.get_by_role("button", name="optimum").click()
    expect(page.locator("#networks a").first).to_have_text("still")
    del station.metrics.fleet.deferred_bounds.fill
    expect(page.locator("#networks a")).to_have_text(["moving", "still", "empty"])
    station.leave_no_time()
    station.send(event("join", "b", 11, "moving", time=0))
    expect(row_of(page, "moving")).to_contain_text("kinetic3")
    assert page.locator("#networks a").all_inner_texts() == ["moving", "still", "empty"]
    page.get_by_role("button", name="optimum").click()
    expect(page.locator("#networks a")).to_have_text(["still", "moving", "empty"])


@pytest.mark.parametrize("width", [1300, 360])
def test_long_names_are_shown_whole_in_the_list_and_the_commands(page, station, width):
    name = "motorway-a2-section-210-northbound-lane-3"
    station.send(configure(name, source={"device": name, "x": 0}), event("join", "a", 5, name))
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(station.url)
    is_whole = """(cell) => {
      const text = new Range();
      text.selectNodeContents(cell);
      const right = text.getBoundingClientRect().right;
      return [cell.closest("td"), cell.closest(".card")].every(
        (box) => right <= box.getBoundingClientRect().right + 1);
    }"""
    for part in ("#networks", "#commands"):
        assert page.locator(part).get_by_text(name).evaluate(is_whole)


def test_commands_of_a_resync_are_not_held_against_the_bound_for_a_report(page, station):
    # Each of the three joins makes one command, and each resync repeats the three ranges and a 0.
    station.send(configure(algorithm="2-stable"), *(event("join", f"d{x}", x) for x in (1, 2, 3)))
    others = len(station.send(*[event("resync")] * 3).commands)
    page.goto(station.url)
    expected = f"1.00proven: never above 2{others} more had other causes"
    expect(figure(page, "Commands per report")).to_contain_text(expected)
    expect(row_of(page, "n").locator("td").last).to_have_text("1.00")


def test_optimum_has_a_gap_where_it_was_not_measured_and_axis_labels_differ(page, station):
    now = [1000.0]
    station.metrics.fleet.clock = lambda: now[0]
    station.send(configure(algorithm="kinetic"))
    for second in range(1, 13):
        now[0] += 1
        station.send(event("join", "a", 1000, time=second))
        if not 4 < second < 9:
            station.get("/api/activity", network="n")
    page.goto(station.url)
    expect(page.locator("#cost polyline.optimum")).to_have_count(2)
    expect(page.locator("#cost polyline.cost")).to_have_count(1)

    # A steady cost of 1.02 million has an axis with steps that three digits cannot tell apart.
    station.send(configure("steady"), event("join", "a", 1010, "steady"))
    now[0] += 1000
    page.get_by_role("link", name="steady").click()
    expect(page.locator("#cost .legend")).to_contain_text("Cost 1.02M")
    labels = page.locator("#cost svg text").all_text_contents()
    assert len(set(labels)) == len(labels) > 4


def test_network_made_again_with_a_route_of_the_same_length_is_drawn_on_it(page, station):
    def along(*corners):
        route = [{"x": x, "y": y} for x, y in corners]
        source = {"device": "source", "x": 0, "y": 0}
        return configure(route=route, source=source), event("join", "car", corners[-1])

    def expect_car(up):
        box = page.locator("#drawing").bounding_box()
        half = min(box["width"], box["height"]) / 2 - 32
        x, y = box["x"] + box["width"] / 2 + half, box["y"] + box["height"] / 2 - up * half

        def is_there():
            page.mouse.move(x - 1, y)
            page.mouse.move(x, y)
            return page.locator("#tip:visible b").all_inner_texts() == ["car"]

        wait_for(is_there, "the car at the end of the road")

    station.send(*along((0, 0), (400, 0), (400, 400)))
    page.goto(station.url)
    expect_drawn(page, "2 devices")
    expect_car(up=1)
    station.send(event("drop"), *along((0, 0), (400, 0), (400, -400)))
    expect_car(up=-1)


def test_dead_letters_are_counted_at_the_top_kept_by_network_and_shown_whole(page, station):
    long = event("move", "ghost", 1, note="x" * 900 + "the end")
    noise = [event("move", "ghost", 1, "noisy")] * 120
    station.send(configure(), configure("noisy"), long, *noise)
    page.goto(f"{station.url}/#network=n")
    expect(page.locator("header")).to_contain_text("121 dead letters")
    page.get_by_role("button", name="121 dead letters").click()
    card = page.locator("#dead-letters")
    expect(card).to_be_in_viewport()
    expect(card).to_contain_text("121 events refused since this worker started")
    card.locator("select").select_option(label="This network")
    expect(card).to_contain_text("1 event refused for n since")
    card.locator("summary").click()
    expect(card.locator("pre")).to_have_text(json.dumps(long))
    station.send(event("move", "another", 1))
    expect(card.locator("li")).to_have_count(2)
    expect(card.locator("pre").last).to_be_visible()


def test_paging_and_sorting_go_back_to_the_top_of_the_list(page, station):
    station.send(*(configure(f"n{number:03}") for number in range(120)))
    page.goto(station.url)
    for button, first in (("Next page", "n050"), ("Network", "n119")):
        page.locator("#networks a").nth(49).scroll_into_view_if_needed()
        page.get_by_role("button", name=re.compile(f"^{button}")).click()
        expect(page.locator("#networks a").first).to_have_text(first)
        expect(page.locator("#networks a").first).to_be_in_viewport()


def test_drawing_is_a_few_keys_away_and_enter_opens_what_was_searched_for(page, station):
    station.send(*(configure(f"n{number}") for number in range(60)), event("join", "car", 5, "n7"))
    page.goto(station.url)
    expect_drawn(page, "2 devices")
    focused = page.locator("#drawing:focus")
    tabs = next(n for n in range(1, 99) if page.keyboard.press("Tab") or focused.count())
    assert tabs <= 21
    page.reload()
    expect_drawn(page, "2 devices")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#drawing")).to_be_focused()

    page.keyboard.type("/n4\n")
    expect(page.locator("#name")).to_have_text("n4")
    page.fill("#search", "car")
    page.keyboard.press("Enter")
    expect(page).to_have_title("car · n7 · Rangecast")
