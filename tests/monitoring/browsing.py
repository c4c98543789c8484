"""What the tests of the live page share."""

import re

from playwright.sync_api import expect

from tests.kafka import PATIENCE

FLASH = (224, 134, 0)
CUT_OFF = (194, 42, 42)
SOURCE = (214, 36, 110)
WEAK = (122, 63, 201)
# The levels are 1 mW, which reaches 100, and 100 mW, which reaches 1,000.
RADIO = {"levels_dbm": [0, 20], "sensitivity_dbm": -80, "loss_at_1m_db": 40}
COUNT_PIXELS = """([red, green, blue]) => {
  const canvas = document.querySelector("#drawing");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let found = 0;
  for (let i = 0; i < data.length; i += 4) {
    found += data[i] === red && data[i + 1] === green && data[i + 2] === blue;
  }
  return found;
}"""

expect.set_options(timeout=PATIENCE * 1000)


def expect_drawn(page, text):
    expect(page.locator("#drawing")).to_have_attribute("aria-label", re.compile(text))


def picture(page):
    return page.evaluate("document.querySelector('#drawing').toDataURL()")


def hover(page, across):
    box = page.locator("#drawing").bounding_box()
    page.mouse.move(box["x"] + across(box["width"]), box["y"] + box["height"] / 2)


def row_of(page, network):
    return page.locator("#networks tr", has=page.get_by_role("link", name=network, exact=True))


def figure(page, title):
    return page.locator("#figures > div", has=page.locator("dt", has_text=title))
