"""The forecast beside packets in ns-3, and ``mesh`` beside flooding and contention.

Simulated vehicles report once a second. At some moments, broadcasts go out over 802.11p with
Rayleigh fading and collisions, at the commanded levels and from the vehicles' true positions.
It needs g++ and ns-3, on Debian ``apt install g++ libns3-dev``.
"""

import argparse
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import figure, heading, row
from moving_traffic import MovingScene, apply, motorway, town

from stream import Network
from stream.algorithms.forecast.sampling import Forwarding, sample
from stream.local.roads import RoadTraffic
from stream.network.forecast_scene import scene_of

FREE_SPACE_DB, SENSITIVITY_DBM = 47.9, -92.0
RADIO = {
    "levels_dbm": [*range(-10, 21, 3)],
    "sensitivity_dbm": SENSITIVITY_DBM,
    # In dB, Rayleigh fading has a mean 2.5 below that of the power, and a deviation of 5.6.
    "loss_at_1m_db": FREE_SPACE_DB + 2.5,
    "fading_db": 5.6,
}
SCENES = {"motorway": (motorway(150), 2.3), "town": (town(150, turning=0.2), 2.7)}
SETTLING_SECONDS, SECONDS_APART = 30, 10


class Scheme(NamedTuple):
    label: str
    algorithm: str = "kinetic"
    fade_margin_db: float = 0.0
    baseline: Forwarding | None = None
    """With every device at the top level."""
    broadcasts: int = 15


SCHEMES = (
    Scheme("`mesh`", "mesh"),
    Scheme("`kinetic`"),
    Scheme("`kinetic`, fade margin 10 dB", fade_margin_db=10, broadcasts=6),
    Scheme("Flooding", baseline="always", broadcasts=2),
    Scheme("Contention", baseline="contention"),
)


def build(folder: str) -> Path:
    program, source = Path(folder) / "air", Path(__file__).with_suffix(".cc")
    libraries = [f"-lns3-{name}" for name in ("core", "network", "mobility", "propagation", "wifi")]
    command = ["g++", "-O1", "-std=c++17", str(source), "-o", str(program), *libraries]
    if not shutil.which("g++") or subprocess.run(command).returncode:
        sys.exit("this benchmark needs g++ and ns-3: apt install g++ libns3-dev")
    return program


def moments(scene: MovingScene, network: Network, count: int) -> Iterator[dict[str, Any]]:
    """Play the traffic, and stop at each moment with the true positions, the source's first."""
    traffic, (source, at) = RoadTraffic(scene.lanes, seed=1), scene.settings["source"]
    for number in range(count):
        now = SETTLING_SECONDS + number * SECONDS_APART
        for said in traffic.advance(now):
            apply(network, said)
        yield {source: np.atleast_1d(at), **traffic.positions(now)}


def packets(program: Path, network: Network, true: dict[str, Any], scheme: Scheme, run: int) -> Any:
    """The means of the share delivered, the transmissions, the milliwatts and the delay."""
    model, lines = network.settings.link_model, []
    for device, at in true.items():
        dbm = model.levels_dbm[-1] if scheme.baseline else network.power_dbm(device)
        lines.append(f"{at[0]} {at[1] if len(at) > 1 else 0} {math.nan if dbm is None else dbm}")
    flags = {
        "broadcasts": scheme.broadcasts,
        "alpha": model.alpha,
        "loss": FREE_SPACE_DB,
        "sensitivity": SENSITIVITY_DBM,
        "contention": model.level_ranges[-1] * (scheme.baseline == "contention"),
        "RngRun": run,
    }
    command = [str(program), *(f"--{name}={value}" for name, value in flags.items())]
    said = subprocess.check_output(command, input="\n".join(lines), text=True)
    return np.loadtxt(said.splitlines(), ndmin=2).mean(axis=0) / [len(true) - 1, 1, 1, 1]


def foreseen(network: Network, scheme: Scheme) -> tuple[float, float]:
    if scheme.baseline is None:
        forecast = network.forecast()
        assert forecast is not None
        return forecast.delivered, forecast.transmissions
    surveyed = scene_of(network.snapshot())
    air = surveyed.scene.air(surveyed.top_levels)
    found = sample(air, surveyed.scene.model, scheme.baseline, broadcasts=500)
    return found.delivered, found.transmissions


def measure(program: Path, name: str, scheme: Scheme, count: int) -> None:
    scene, alpha = SCENES[name]
    radio = RADIO | {"fade_margin_db": scheme.fade_margin_db}
    network = Network(
        **scene.settings, algorithm=scheme.algorithm, alpha=alpha, radio=radio, timed=True
    )
    figures = [
        (*foreseen(network, scheme), *packets(program, network, true, scheme, run))
        for run, true in enumerate(moments(scene, network, count), 1)
    ]
    promised, planned, delivered, sent, radiated, delay = np.mean(figures, axis=0)
    shares = f"{promised:.2%}", f"{delivered:.2%}"
    row(name, scheme.label, *shares, *map(figure, (planned, sent, radiated, delay)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=8, help="in each scene")
    count = parser.parse_args().moments
    with tempfile.TemporaryDirectory() as folder:
        program = build(folder)
        heading(
            "The forecast beside ns-3",
            *("scene", "forwarding", "delivered: forecast", "ns-3"),
            *("transmissions: forecast", "ns-3", "radiated mW", "ms to the last device"),
        )
        for name in SCENES:
            for scheme in SCHEMES:
                measure(program, name, scheme, count)


if __name__ == "__main__":
    main()
