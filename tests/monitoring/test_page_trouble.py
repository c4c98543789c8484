"""The live page never shows a network that is broken, unknown or stale as healthy."""

import re

from playwright.sync_api import expect

from tests.kafka import wait_for
from tests.monitoring.browsing import COUNT_PIXELS, CUT_OFF, expect_drawn, figure, hover, row_of
from tests.processing import configure, event


def row(network, places, **settings):
    joins = (event("join", f"d{x}", x, network, time=0) for x in places)
    return configure(network, **{"max_range": 100} | settings), *joins


def test_list_marks_each_kind_of_trouble_and_sorts_and_filters_by_it(page, station):
    station.send(
        *row("a-fine", [50]), *row("b-refusing", [50]), event("move", "x", 1, "b-refusing")
    )
    station.send(*row("c-split", [50, 500]), *row("d-more-split", [500, 510]))
    page.goto(station.url)
    expect(row_of(page, "c-split")).to_contain_text("1 cut off")
    expect(row_of(page, "b-refusing")).to_contain_text("1 refused")
    expect(row_of(page, "a-fine").locator(".mark")).to_have_count(0)
    names = page.locator("#networks a")
    page.get_by_role("button", name="Trouble").click()
    expect(names).to_have_text(["d-more-split", "c-split", "b-refusing", "a-fine"])
    page.select_option("#filter", label="Any trouble (3)")
    expect(names).to_have_text(["d-more-split", "c-split", "b-refusing"])
    page.select_option("#filter", label="Events refused (1)")
    expect(names).to_have_text(["b-refusing"])


def test_reach_that_is_not_worked_out_is_unknown_or_else_the_last_known(page, station):
    station.leave_no_time()
    page.route("**/api/view*", lambda route: route.abort())  # A picture would work it out.
    station.metrics.fleet.clock = lambda: 1000.0  # So nobody becomes overdue.
    station.send(*row("n", [50, 500, 510], algorithm="kinetic"))
    page.goto(station.url)
    expect(figure(page, "Devices")).to_contain_text("reach not checked")
    expect(row_of(page, "n")).to_contain_text("not checked")
    expect(page.locator("#in-trouble")).to_contain_text("None is known")

    station.get("/api/view", network="n")
    station.send(event("join", "late", 20, time=0))
    expect(figure(page, "Devices")).to_contain_text("52 cut off by 1 gap")
    assert station.get("/api/networks/n")["unreached"] is None
    expect(row_of(page, "n")).to_contain_text("2 cut off")


def test_caption_speaks_of_the_whole_network_when_zoomed_in(page, station):
    station.send(*row("n", [10, 5000, 5010, 5020]))
    page.goto(station.url)
    expect_drawn(page, "5 devices")
    hover(page, lambda width: 32)
    page.mouse.wheel(0, -1000)
    expect_drawn(page, "2 devices in view")
    assert "Cut off: 3 devices of 5" in page.inner_text("#caption")
    assert "everyone" not in page.inner_text("#caption")


def test_those_cut_off_and_their_gap_stand_out_in_a_density(page, station):
    station.send(*row("n", [*range(1, 1500), *range(1503, 3000)], max_range=2))
    page.goto(station.url)
    expect(page.locator("#caption")).to_contain_text("shown by density")
    red_by_thirds = """() => {
      const canvas = document.querySelector("#drawing");
      const third = Math.floor(canvas.width / 3);
      const pen = canvas.getContext("2d");
      return [0, 2 * third].map((left) => {
        const { data } = pen.getImageData(left, 0, third, canvas.height - 100);
        return data.filter((red, i) => i % 4 === 0 && red > 150 && data[i + 2] < 70).length;
      });
    }"""
    wait_for(lambda: page.evaluate(red_by_thirds)[1] > 5000, "a red block")
    assert page.evaluate(red_by_thirds)[0] == 0
    # The gap is under a pixel wide.
    page.evaluate("""() => {
      const pen = CanvasRenderingContext2D.prototype, write = pen.fillText;
      window.written = new Set();
      pen.fillText = function (text, ...at) { written.add(text); write.call(this, text, ...at); };
    }""")
    wait_for(lambda: page.evaluate("written.has('gap 4')"), "the gap's label")
    assert page.evaluate(COUNT_PIXELS, CUT_OFF) > 0


def test_frozen_worker_is_stale_in_three_seconds_and_figures_keep_to_their_name(page, station):
    station.send(*row("first", [10, 20]), *row("second", [10]))
    page.clock.install()
    page.goto(station.url)
    expect_drawn(page, "3 devices")
    # From here the page's clock moves only when told to, however slow this machine is.
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 15)
    status = page.locator("#status")
    wait_for(lambda: status.inner_text() == "Live" or page.clock.run_for(100), "an answer")
    with station.frozen():
        page.clock.run_for(3000)
        assert page.inner_text("#status") == "Stale"
        page.get_by_role("link", name="second").click()
        expect(page).to_have_title("second · Rangecast")
        expect(page.locator("#figures")).to_be_hidden()
        expect(page.locator("#commands")).to_be_hidden()
    page.clock.resume()
    expect(page.locator("#status")).to_have_text("Live")
    expect_drawn(page, "2 devices")


def test_a_part_that_gets_no_answer_says_how_old_it_is(page, station):
    station.send(*row("n", [10]))
    page.clock.install()
    page.goto(station.url)
    expect_drawn(page, "2 devices")
    page.route("**/api/view*", lambda route: route.abort())
    page.clock.fast_forward(5000)
    expect(page.locator("#picture")).to_have_attribute("data-stale", re.compile(r"\d+ s old"))
    expect(page.locator("#summary")).not_to_have_attribute("data-stale", re.compile(""))
    page.unroute("**/api/view*")
    expect(page.locator("#picture")).not_to_have_attribute("data-stale", re.compile(""))
