"""What ``mesh`` delivers, and with how many transmissions and commands.

No figure here depends on the machine: every scene and every broadcast is seeded.
"""

import argparse
import itertools
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from measuring import figure, heading, row
from mesh_scenes import (
    FRAMES_A_SECOND,
    INDOOR_RADIO,
    VEHICLE_RADIO,
    Building,
    Trace,
    play,
    road,
    streets,
    vehicle_chances,
)

from stream import Network

sys.path.append(str(Path(__file__).parents[1]))
from tests.algorithms.mesh import exact

EPOCH, WARM_UP_SECONDS = 1_700_000_000, 5
_DRAW_MW = dict(zip(INDOOR_RADIO["levels_dbm"], INDOOR_RADIO["draw_mw"], strict=True))


def percent(share: Any) -> str:
    return f"{100 * share:.2f}%"


def surveyed(building: Building, listeners: float = 0.0) -> Network:
    """The devices join one by one, and each then reports a short survey and a longer one."""
    sites = [*map(tuple, building.sites.tolist())]
    network = Network(
        space="plane", source=(0, sites[0]), alpha=3, algorithm="mesh", radio=INDOOR_RADIO
    )
    for device in range(1, len(sites)):
        network.join(
            device, sites[device], role="listener" if device % 10 < 10 * listeners else None
        )
    for channels in (4, 8):
        for device, heard in building.survey(channels=channels):
            network.links(device, heard)
    return network


def levels_of(network: Network) -> dict[int, float]:
    return {int(device): dbm for device, dbm in exact.levels_of(network).items()}


def buildings() -> None:
    heading(
        "Buildings of 300 devices",
        *("building", "delivered", "worst device", "after the worst death", "transmissions"),
        "commands an event in a noisy survey",
    )
    for shape, listeners in (("hall", 0.0), ("wing", 0.0), ("court", 0.0), ("hall", 0.3)):
        building = Building(shape, 300, seed=11)
        network = surveyed(building, listeners)
        levels = levels_of(network)
        has = building.broadcast(levels, 0)
        after_death = min(
            building.broadcast({k: dbm for k, dbm in levels.items() if k != dead}, 0, 25).mean()
            for dead in levels.keys() - {0}
        )
        commands = [len(network.links(*each)) for each in building.survey(noise_db=1.0)]
        row(
            f"{shape}, {listeners:.0%} listeners" if listeners else shape,
            *map(percent, (has.mean(), has.mean(axis=0).min(), after_death)),
            figure(has[:, [*levels]].sum(axis=1).mean()),
            f"{np.mean(commands):.3f}",
        )


def rounds_of_first_battery(building: Building, reports: bool) -> float:
    """A battery lasts 20 rounds at the top level, and each device reports after each round."""
    network, left = surveyed(building), np.ones(len(building.sites))
    for rounds in itertools.count():
        spent = np.zeros(len(left))
        for device, dbm in levels_of(network).items():
            spent[device] = _DRAW_MW[dbm] / max(_DRAW_MW.values()) / 20 * (device != 0)
        if np.any(spent >= left):
            return rounds + float(np.min(left[spent > 0] / spent[spent > 0]))
        left -= spent
        for device in range(1, len(left)) if reports else ():
            network.move(device, network.position(device), battery=left[device])
    raise AssertionError


def batteries() -> None:
    heading(
        "The first battery's life with batteries reported, over that without", "building", "times"
    )
    for shape in ("hall", "wing", "court"):
        building = Building(shape, 300, seed=11)
        lives = [rounds_of_first_battery(building, reports) for reports in (True, False)]
        row(shape, figure(lives[0] / lives[1]))


def drive(trace: Trace) -> tuple[float, float, float]:
    """Delivery, transmissions, and commands a report. Each device reports once a second."""
    space = "plane" if isinstance(trace.source, tuple) else "line"
    settings = {"alpha": trace.alpha, "algorithm": "mesh", "radio": VEHICLE_RADIO, "timed": True}
    network = Network(space=space, source=("source", trace.source), **settings)
    commands, delivered, sent, before = [], [], [], {}
    for number, (frame, then) in enumerate(itertools.pairwise(trace.frames)):
        time = EPOCH + number / FRAMES_A_SECOND
        changes = [network.leave(device, time=time) for device in before if device not in frame]
        for device, site in frame.items():
            if (
                device not in before
                or (zlib.crc32(device.encode()) - number) % FRAMES_A_SECOND == 0
            ):
                changes.append(network.join(device, site, time=time))
        before = frame
        if number >= WARM_UP_SECONDS * FRAMES_A_SECOND:
            commands += map(len, changes)
            if number % 17 == 0:
                ids, levels = ["source", *frame], exact.levels_of(network)
                sites = [trace.source, *(then.get(device, at) for device, at in frame.items())]
                senders = np.array([*map(ids.index, levels)])
                chances = vehicle_chances(sites, senders, [*levels.values()], trace.alpha)
                has = play(chances, senders, [0], 200, number)
                delivered.append(has.mean())
                sent.append(has[:, senders].sum(axis=1).mean())
    return float(np.mean(delivered)), float(np.mean(sent)), float(np.mean(commands))


def traffic() -> None:
    heading("Vehicles, over 200 s", "scene", "delivered", "transmissions", "commands a report")
    for name, trace in (
        ("4 km both ways, 200 cars", road(200, seed=11)),
        ("4 km one way, 120 cars", road(200, seed=12, ways=1, cars=120)),
        ("900 m of streets, 160 cars", streets(200, seed=13)),
    ):
        delivered, sent, commands = drive(trace)
        row(name, percent(delivered), figure(sent), f"{commands:.3f}")


def least_draw(network: Network, target: float, after_death: float) -> float:
    """Of all plans that meet the target, and deliver so much on average after any relay's death."""
    draws = dict(zip(exact.RADIO["levels_dbm"], exact.RADIO["draw_mw"], strict=True)) | {None: 0}
    ids = sorted(network.ranges())
    source, count = ids.index("s"), len(ids)
    rows = {
        dbm: exact.chances_in(network, dict.fromkeys(ids, dbm))[1]
        for dbm in draws
        if dbm is not None
    }
    plans = np.array([*itertools.product(range(len(draws)), repeat=count)])
    levels, totals = [*draws], np.array([*draws.values()])[plans].sum(axis=1)
    # Most plans fail even if every relay is taken to have the broadcast.
    misses = np.ones(plans.shape)
    for sender in range(count):
        lost = [np.ones(count) if dbm is None else 1.0 - rows[dbm][sender] for dbm in levels]
        misses *= np.where(np.arange(count) == sender, 1.0, np.array(lost)[plans[:, sender]])
    is_hopeful = np.delete(misses, source, axis=1).max(axis=1) <= 1.0 - target
    hopeful = np.flatnonzero(is_hopeful & (plans[:, source] < len(levels) - 1))

    def serves(plan: list[Any]) -> bool:
        sending = {k: rows[dbm][k] for k, dbm in enumerate(plan) if dbm is not None}
        deaths = sending.keys() - {source} if after_death else ()
        survivors = ({k: p for k, p in sending.items() if k != dead} for dead in deaths)
        return exact.exact_delivery(sending, [source], count).min() >= target and all(
            exact.exact_delivery(each, [source], count).mean() >= after_death for each in survivors
        )

    if not serves([levels[-2]] * count):  # Flooding.
        return float("inf")
    by_draw = hopeful[np.argsort(totals[hopeful])]
    return next(float(totals[at]) for at in by_draw if serves([levels[k] for k in plans[at]]))


def optimum() -> None:
    heading(
        "Draw over the exhaustive optimum, on 20 networks of 7 devices: mean and worst",
        *("`delivery`", "least delivery", "over the optimum", "over one that survives a death"),
    )
    draws = dict(zip(exact.RADIO["levels_dbm"], exact.RADIO["draw_mw"], strict=True))
    for target in (0.9, 0.99, 0.999):
        random, ratios, least = np.random.default_rng(11), [], 1.0
        while len(ratios) < 20:
            devices = dict(enumerate(map(tuple, (random.random((6, 2)) * (120, 50)).tolist())))
            settings = {"alpha": 3, "algorithm": "mesh", "radio": exact.RADIO, "delivery": target}
            network = Network(space="plane", source=("s", (0, 0)), devices=devices, **settings)
            if (
                min(exact.delivery_in(network, dict.fromkeys(network.ranges(), 0)).values())
                < target
            ):
                continue
            optima = [least_draw(network, target, share) for share in (0.0, min(target, 0.96))]
            if np.isfinite(optima[1]):
                least = min(least, *exact.delivery_in(network).values())
                ratios.append(
                    sum(map(draws.get, exact.levels_of(network).values())) / np.array(optima)
                )
        cells = [f"{each.mean():.2f}, {each.max():.2f}" for each in np.transpose(ratios)]
        row(target, percent(least), *cells)


def main() -> None:
    parts = {each.__name__: each for each in (buildings, batteries, traffic, optimum)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
