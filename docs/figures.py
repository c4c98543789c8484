"""Writes the docs' sample files, tables and pictures again: ``make figures``.

Name some of the parts to write only those: ``make figures ARGS="compare screenshot"``.
The screenshot needs Chromium. The part ``air`` needs ns-3, and is written only when it is named.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from five_devices import five_devices
from playwright.sync_api import sync_playwright

from stream.local.roads import RoadTraffic
from stream.local.scenes import MOTORWAY, PIPELINE
from stream.local.sensors import SleepySensors

ROOT = Path(__file__).parent.parent
RANGECAST = Path(sys.executable).with_name("rangecast")
_SCREENSHOT_SECONDS = 45
"""How long the demo runs first, so that the chart of cost has something to show."""


def examples() -> None:
    vehicles = [said for said in RoadTraffic(MOTORWAY, 1).advance(90) if said.position]
    (ROOT / "examples/road.csv").write_text(
        "# Simulated: platoons on a two-way road of 2.4 km. Seconds, and metres from its middle.\n"
        "time,vehicle,x\n"
        + "".join(f"{said.time:g},{said.device},{said.position[0]:.1f}\n" for said in vehicles)
    )
    rows = (
        f"{said.kind},{said.device},{''.join(f'{x:.1f}' for x in said.position)}\n"
        for said in SleepySensors(PIPELINE, 1, rate=1).advance(600)
    )
    (ROOT / "examples/sensors.csv").write_text(
        "# Simulated: sensors along a pipeline that sleep and wake. Metres from its gateway.\n"
        "type,device,x\n" + "".join(rows)
    )
    _output(sys.executable, "examples/survey.py", "examples")


def compare() -> None:
    """Run each command that a page shows on the example files, and put what it prints below it."""
    path = os.environ | {"PATH": f"{RANGECAST.parent}{os.pathsep}{os.environ['PATH']}"}

    def printed(block: re.Match[str]) -> str:
        said = subprocess.check_output(block[1], shell=True, cwd=ROOT, env=path, text=True)
        return f"$ {block[1]}\n{said}```"

    shown = r"\$ ((?:rangecast compare|rangecast solve|head -\d+) examples/.*)\n(?s:.*?)```"
    for page in (ROOT / "README.md", ROOT / "docs/compare.md"):
        page.write_text(re.sub(shown, printed, page.read_text()))


def air() -> None:
    table = _output(sys.executable, "benchmarks/air.py")
    _put(ROOT / "docs/forecast.md", "air", table[table.index("|") :].rstrip())


def trade() -> None:
    tables = _output(sys.executable, "benchmarks/kinetic_trade.py", "--plot", "docs/kinetic.png")
    _put(ROOT / "benchmarks/README.md", "kinetic_trade", tables)


def screenshot() -> None:
    command = [RANGECAST, "demo", "--no-broker", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert demo.stdout is not None
            url = next(line.split()[1] for line in demo.stdout if line.startswith("Open "))
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                size = {"width": 1400, "height": 950}
                page = browser.new_page(viewport=size, device_scale_factor=1.5)
                page.goto(url)
                page.wait_for_timeout(_SCREENSHOT_SECONDS * 1000)
                page.screenshot(path=ROOT / "docs/images/page.png")
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate()


def _put(page: Path, name: str, text: str) -> None:
    start, end = f"<!-- {name} -->", "<!-- end -->"
    before, _, rest = page.read_text().partition(start)
    page.write_text(f"{before}{start}\n{text}\n{end}{rest.partition(end)[2]}")


def _output(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


if __name__ == "__main__":
    parts = {part.__name__: part for part in (five_devices, examples, compare, trade, screenshot)}
    usual, parts = [*parts], parts | {"air": air}
    if unknown := [name for name in sys.argv[1:] if name not in parts]:
        sys.exit(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    for name in sys.argv[1:] or usual:
        print(f"Writing: {name}", flush=True)
        parts[name]()
