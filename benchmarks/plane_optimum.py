"""The plane's algorithms and lower bounds against the true optimum, on uniform devices."""

import argparse
import math
import random
import time
from statistics import mean

import numpy as np
from measuring import hardware, heading, row, spread

from stream import Network
from stream.algorithms.plane.bip import bip_ranges
from stream.algorithms.plane.optimum.bound import tight_bound
from stream.algorithms.plane.optimum.solver import cheapest_broadcast
from stream.algorithms.warm_up import warm_up

COLUMNS = "`budget`", "`mst`", "BIP", "tight bound", "running bound"


def measure(size: int, seed: int) -> tuple[list[float], float]:
    """Each column over the optimum, and the seconds that the optimum took."""
    draw = random.Random(seed)
    source, *others = sites = [(draw.random(), draw.random()) for _ in range(size)]
    started = time.process_time()
    found = cheapest_broadcast(source, sites, 2.0)
    seconds = time.process_time() - started
    assert found.is_optimal
    budget, mst = (
        Network(
            space="plane", source=("s", source), algorithm=name, devices=dict(enumerate(others))
        )
        for name in ("budget", "mst")
    )
    bip = math.fsum(bip_ranges(np.array(sites), 0, 2.0) ** 2)
    tight = tight_bound(source, sites, 2.0, lambda: True)
    costs = budget.cost, mst.cost, bip, tight, mst.lower_bound
    return [cost / found.lower_bound for cost in costs], seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[20, 50])
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    warm_up()
    print(hardware())
    heading("Over the optimum, mean (furthest from it)", "devices", *COLUMNS, "seconds to solve")
    for size in arguments.sizes:
        ratios, seconds = zip(
            *(measure(size, seed) for seed in range(arguments.seeds)), strict=True
        )
        cells = (
            f"{mean(column):.2f} ({max(column, key=lambda ratio: abs(ratio - 1)):.2f})"
            for column in zip(*ratios, strict=True)
        )
        row(size, *cells, spread(seconds))


if __name__ == "__main__":
    main()
