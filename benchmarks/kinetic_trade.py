"""What ``kinetic`` trades as ``command_price`` varies, and where it does worst.

Reach and the reference energy are taken at the vehicles' true positions, between their reports.
Nothing here is timed, so the figures do not depend on the machine.
"""

import argparse
import sys
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from measuring import row
from moving_traffic import MovingScene, apply, motorway, ring, town

from stream import Network
from stream.algorithms.plane.bip import bip_ranges
from stream.analysis.plots.figure import COLOURS, drawing
from stream.analysis.reach import share_reached
from stream.local.roads import RoadTraffic

PRICES = (0.2, 0.6, 1.8, 5, 15)
_WARM_UP_SECONDS = 10
_SAMPLE_SECONDS = 0.37
"""It divides no reporting interval, so the samples meet each vehicle at every phase."""
_SAMPLES_PER_ENERGY = 8


class Conditions(NamedTuple):
    label: str
    scene: MovingScene
    settings: dict[str, Any]
    noise: float = 0.0
    """The standard deviation of each coordinate's error, independent from report to report."""
    interval: float = 1.0


class Trade(NamedTuple):
    commands_per_report: float
    energy: float
    """Over the optimum of each frozen moment, or in the plane over BIP's."""
    reached: float
    all_reached: float

    def cells(self) -> list[str]:
        shares = (f"{np.floor(each * 1e4) / 100:.2f}%" for each in self[2:])
        return [f"{self.commands_per_report:.3f}", f"{self.energy:.2f}", *shares]


def measure(conditions: Conditions, seconds: float, seed: int = 1) -> Trade:
    _, scene, settings, noise, interval = conditions
    network = Network(**scene.settings, **{"algorithm": "kinetic"} | settings)
    traffic, random = RoadTraffic(scene.lanes, seed, interval), Random(seed)
    around, warm_up = network.settings.circumference, _WARM_UP_SECONDS + 2 * interval
    reports, commands, shares, energy, reference = 0, 0, [], 0.0, 0.0
    for now in np.arange(0, warm_up + seconds, _SAMPLE_SECONDS).tolist():
        for said in traffic.advance(now):
            position = tuple(value + random.gauss(0, noise) for value in said.position)
            changes = apply(network, said._replace(position=position))
            reports, commands = reports + (now > warm_up), commands + len(changes) * (now > warm_up)
        if now > warm_up:
            truth, ranges = {"source": (0.0, 0.0)} | traffic.positions(now), network.ranges()
            points = np.array([(*at, 0.0)[:2] for at in truth.values()])
            shares.append(share_reached(points, np.array([*map(ranges.get, truth)]), around))
            if len(shares) % _SAMPLES_PER_ENERGY == 1:
                energy, reference = (
                    energy + network.cost,
                    reference + _reference(network, scene, points),
                )
    return Trade(
        commands / reports, energy / reference, fmean(shares), shares.count(1) / len(shares)
    )


def _reference(network: Network, scene: MovingScene, points: np.ndarray) -> float:
    if scene.settings.get("space") == "plane":
        alpha = network.settings.alpha
        return float((bip_ranges(points, 0, alpha) ** alpha).sum())
    return Network(**scene.settings, devices=dict(enumerate(points[1:, 0].tolist()))).lower_bound


def price_table(devices: int, seconds: float) -> dict[str, list[Trade]]:
    print("\nCommands per report / energy / devices reached:\n")
    scenes = {"motorway": motorway(devices), "ring road": ring(devices), "town": town(devices)}
    row("algorithm", *scenes)
    row(*["---"] * (1 + len(scenes)))
    trades: dict[str, list[Trade]] = {name: [] for name in scenes}
    rows = {f"`kinetic`, price {price:g}": {"command_price": price} for price in PRICES}
    for label, settings in (rows | {"`sas` on a line, else `mst`": {"algorithm": None}}).items():
        for name, scene in scenes.items():
            trades[name].append(measure(Conditions(label, scene, settings), seconds))
        row(label, *(" / ".join(each[-1].cells()[:3]) for each in trades.values()))
    return trades


def hard_cases_table(devices: int, seconds: float) -> None:
    print("\nAt the default price:\n")
    road, turning = motorway(devices), town(devices, turning=0.5)
    row(
        "conditions", "commands per report", "energy", "devices reached", "moments with all reached"
    )
    row(*["---"] * 5)
    for conditions in (
        Conditions("motorway", road, {}),
        Conditions("GPS error of 2 m", road, {}, noise=2),
        Conditions("GPS error of 5 m", road, {}, noise=5),
        Conditions("GPS error of 5 m, `margin` 30", road, {"margin": 30}, noise=5),
        Conditions("a report every 5 s, `horizon` 5", road, {"horizon": 5}, interval=5),
        Conditions("a report every 15 s, `horizon` 15", road, {"horizon": 15}, interval=15),
        Conditions("a report every 5 s, `horizon` left at 1", road, {}, interval=5),
        Conditions("town", town(devices), {}),
        Conditions("sharp turns", turning, {}),
        Conditions("town, `alpha` 4", town(devices), {"alpha": 4}),
        Conditions("sharp turns, `alpha` 4", turning, {"alpha": 4}),
        Conditions("the same, a report every 5 s", turning, {"alpha": 4, "horizon": 5}, interval=5),
    ):
        row(conditions.label, *measure(conditions, seconds).cells())


def draw(trades: dict[str, list[Trade]], path: Path) -> None:
    with drawing(path, 8, 3.8) as figure:
        axes = figure.subplots()
        for colour, (name, each) in zip(COLOURS, trades.items(), strict=False):
            points = [(trade.commands_per_report, trade.energy) for trade in each[: len(PRICES)]]
            axes.plot(*zip(*points, strict=True), "o-", color=colour, label=name)
            if name == "ring road":
                for price, at in zip(PRICES, points, strict=True):
                    axes.annotate(f"price {price:g}", at, (6, 6), textcoords="offset points")
        axes.set(xlabel="commands per report", ylabel="energy / optimum (town: / BIP)")
        axes.set(title="kinetic at each command_price", ylim=0)
        axes.set_xlim(0, 1.08 * axes.get_xlim()[1])
        axes.grid()
        axes.legend()


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=150)
    parser.add_argument("--seconds", type=float, default=120, help="of simulated traffic")
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args(arguments)
    trades = price_table(options.devices, options.seconds)
    hard_cases_table(options.devices, options.seconds)
    if options.plot:
        draw(trades, options.plot)


if __name__ == "__main__":
    main(sys.argv[1:])
