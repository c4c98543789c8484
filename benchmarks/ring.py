"""The ring's kept optimum against solving every cut afresh with the line's solver."""

import math

import numpy as np
from measuring import Times, hardware, heading, row, spread, time_each
from workloads import UNIFORM, Layout, Workload, stepper

from stream.algorithms.line.optimum import LineOptimum
from stream.algorithms.warm_up import warm_up

LAYOUTS = {
    "uniform": UNIFORM["ring"],
    "five clusters": Layout(lambda draw, _: draw.randrange(5) / 5 + draw.uniform(0.07, 0.09)),
    "grid": Layout(lambda draw, size: draw.randrange(1, 2 * size) / (2 * size)),
}


def every_cut(positions: list[float]) -> float:
    sites = np.unique(positions)
    return min(
        LineOptimum(0.0, [0.0, *sites[:cut].tolist(), *(sites[cut:] - 1.0).tolist()], 2.0).cost()
        for cut in range(len(sites) + 1)
    )


def main() -> None:
    warm_up()
    print(hardware())
    heading(
        "Ring `optimal` at 1,000 devices, alpha 2",
        "layout",
        "microseconds (mean / p99 / worst)",
        "times faster than every cut",
    )
    for name, layout in LAYOUTS.items():
        workload = Workload(layout, 1_000)
        network = workload.network("ring", algorithm="optimal")
        ours, ratios, events = [], [], 1_000
        for _ in range(5):
            ours += time_each(workload.churn(events), stepper(network))
            (theirs,) = time_each([[*workload.devices.values()]], every_cut)
            ratios.append(theirs * events / sum(ours[-events:]))
        assert math.isclose(every_cut([*workload.devices.values()]), network.lower_bound)
        row(name, Times.of(ours), spread(ratios))


if __name__ == "__main__":
    main()
