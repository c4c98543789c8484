"""How the forecast's time grows with the devices; and ``compare`` beside another checkout.

``forecast.py --beside FOLDER`` also times ``compare`` on a simulated town in both checkouts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import figure, hardware, heading, row
from moving_traffic import as_event, town

from stream import Network
from stream.algorithms.forecast import warm_up
from stream.local.roads import RoadTraffic

RADIO = {"levels_dbm": [-10, 0], "sensitivity_dbm": -100, "loss_at_1m_db": 40, "fade_margin_db": 10}
CASES = (("field", 1_000, 20.0), ("field", 100_000, 20.0), ("one spot", 10_000, 0.001))
"""The name, the devices, and the metres between them."""


def growth() -> None:
    warm_up()
    heading("Forecast", "layout", "devices", "broadcasts", "seconds", "ns a device and broadcast")
    for name, count, apart in CASES:
        places = np.random.default_rng(1).uniform(0, apart * count**0.5, (count, 2))
        devices = dict(enumerate(map(tuple, places.tolist())))
        network = Network(
            space="plane", source=(0, devices[0]), alpha=3, radio=RADIO, devices=devices
        )
        started = time.process_time()
        forecast = network.forecast()
        seconds = time.process_time() - started
        assert forecast is not None
        each = seconds * 1e9 / count / forecast.broadcasts
        row(name, f"{count:,}", forecast.broadcasts, figure(seconds), figure(each))


def compare_seconds(checkout: Path, events: list[dict[str, object]], folder: str) -> float:
    trace = Path(folder, "town.jsonl")
    trace.write_text("".join(json.dumps(event) + "\n" for event in events))
    command = [sys.executable, "-c", "from stream.cli import main; main()", "compare", str(trace)]
    environment, started = os.environ | {"PYTHONPATH": str(checkout)}, time.perf_counter()
    subprocess.run(command, cwd=checkout, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def beside(other: Path, seconds: float) -> None:
    source = {"device": "source", "x": 0, "y": 0}
    events = [{"type": "configure", "network": "town", "space": "plane", "source": source}]
    traffic = RoadTraffic(town(160, turning=0.2).lanes, seed=1)
    events += [as_event(said, "town") for said in traffic.advance(seconds)]
    heading("`compare` on a town", "events", "here, s", "there, s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        checkouts = Path(__file__).resolve().parents[1], other.resolve()
        for checkout in checkouts:  # This compiles.
            compare_seconds(checkout, events[:400], folder)
        here, there = (compare_seconds(checkout, events, folder) for checkout in checkouts)
    row(f"{len(events):,}", figure(here), figure(there), figure(there / here))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="a checkout of another version")
    parser.add_argument("--seconds", type=float, default=200, help="of traffic")
    arguments = parser.parse_args()
    print(hardware())
    growth()
    if arguments.beside:
        beside(arguments.beside, arguments.seconds)


if __name__ == "__main__":
    main()
