"""Writes an invented site survey of a warehouse: ``python examples/survey.py FOLDER``.

The signal falls with alpha 3.2 from a loss of 46 dB at 1 m. Each pair of devices has a shadowing of
its own, and a fire wall across the hall takes 8 dB more. Each device sends 100 packets at 0 dBm,
and the others note how many they heard, and how strongly on average.
"""

import math
import random
import sys
from itertools import combinations
from pathlib import Path
from statistics import fmean

WALL_X, SENSITIVITY_DBM, PACKETS = 62.0, -95.0, 100


def main(folder: Path) -> None:
    chance = random.Random(7)
    places = {"gateway": (2.0, 24.0)} | {
        f"{aisle}{bay}": (8.0 + 9 * bay + chance.uniform(-2, 2), y + chance.uniform(-2, 2))
        for aisle, y in zip("abcde", (4, 14, 24, 34, 44), strict=True)
        for bay in range(12)
    }
    devices = ["device,x,y,role"] + [
        f"{name},{x:.1f},{y:.1f},{'listener' if name.startswith('e') else 'auto'}"
        for name, (x, y) in places.items()
    ]
    links = []
    for (one, at), (other, other_at) in combinations(places.items(), 2):
        is_behind_wall = (at[0] < WALL_X) != (other_at[0] < WALL_X)
        loss = 46 + 32 * math.log10(math.dist(at, other_at)) + 8 * is_behind_wall
        loss += chance.gauss(0, 4)
        for sender, receiver in ((one, other), (other, one)):
            signals = [chance.gauss(-loss, 3) for _ in range(PACKETS)]
            if len(heard := [each for each in signals if each >= SENSITIVITY_DBM]) >= 5:
                links.append(f"{sender},{receiver},0,{fmean(heard):.1f},{len(heard) / PACKETS:g}")
    for name, lines in (
        ("devices", devices),
        ("links", ["from,to,tx_dbm,rssi_dbm,delivery", *sorted(links)]),
    ):
        text = "\n".join(["# Invented by examples/survey.py: a warehouse.", *lines, ""])
        (folder / f"survey-{name}.csv").write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
