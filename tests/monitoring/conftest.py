import shutil
from contextlib import closing

import pytest
from playwright.sync_api import sync_playwright

from tests.kafka import PATIENCE
from tests.monitoring.station import Station
from tests.requirements import require

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture
def station():
    with closing(Station()) as station:
        yield station


@pytest.fixture(scope="module")
def browser():
    require("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    """Afterwards, it must have raised nothing, broken no policy and asked only loopback."""
    faults = []
    with browser.new_context(viewport={"width": 1300, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: faults.append(line) if line.type == "error" else None)
        page.on("request", lambda r: None if "//127.0.0.1:" in r.url else faults.append(r.url))
        yield page
    assert [fault for fault in map(str, faults) if "Failed to load resource" not in fault] == []
