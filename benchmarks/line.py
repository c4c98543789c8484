"""``sas`` with the exact optimum on a line: growth, the paper's structure, and wide windows."""

import argparse
import math
from collections import Counter
from collections.abc import Callable

from measuring import Times, hardware, heading, row, spread, time_each
from paper_structure import PaperStructure
from workloads import UNIFORM, WIDE_WINDOWS, Layout, Step, Workload, stepper

from stream.algorithms.warm_up import warm_up

ROUNDS = 5
ALPHAS = (1.1, 2.0, 6.0)


def growth() -> None:
    heading("From 10,000 to 1,000,000 uniform devices")
    workloads = [Workload(UNIFORM["line"], size) for size in (10_000, 1_000_000)]
    steppers = [stepper(workload.network()) for workload in workloads]
    small, large, ratios, events = [], [], [], 20_000
    for _ in range(ROUNDS):
        small += time_each([*workloads[0].churn(events)], steppers[0])
        large += time_each([*workloads[1].churn(events)], steppers[1])
        ratios.append(sum(large[-events:]) / sum(small[-events:]))
    print(f"microseconds (mean / p99 / worst): {Times.of(small)}, then {Times.of(large)}")
    print("ratio", spread(ratios))


def paper_stepper(workload: Workload, alpha: float) -> Callable[[Step], float]:
    positions = dict(workload.devices)
    crowds = Counter(positions.values())
    structure = PaperStructure(crowds, alpha, len(positions))

    def apply(step: Step) -> float:
        device, position = step
        site = positions.pop(device) if position is None else positions.setdefault(device, position)
        crowds[site] += -1 if position is None else 1
        if position is None and not crowds[site]:
            structure.delete(site)
        elif position is not None and crowds[site] == 1:
            structure.insert(site)
        return structure.optimum()

    return apply


def speed_up(layout: Layout, alpha: float, *, hard: bool) -> list[float]:
    workload = Workload(layout, 2_000)
    ours, theirs = stepper(workload.network(alpha=alpha)), paper_stepper(workload, alpha)
    ratios = []
    for _ in range(ROUNDS):
        steps = [*(workload.hard_churn if hard else workload.churn)(88)]
        ratios.append(sum(time_each(steps, theirs)) / sum(time_each(steps, ours)))
    if alpha <= 2:  # Above that, its running sums lose too much when a far device leaves.
        (last,) = [(ours(step), theirs(step)) for step in workload.churn(2)][1:]
        assert math.isclose(*last, rel_tol=1e-6), f"the two optima differ: {last}"
    return ratios


def against_the_paper() -> None:
    heading("Times faster than the paper's structure at 2,000 devices")
    print("uniform, alpha 2:", spread(speed_up(UNIFORM["line"], 2.0, hard=False)))
    heading("The same, half the events near the source", *_columns())
    for name, layout in ({"uniform": UNIFORM["line"]} | WIDE_WINDOWS).items():
        row(name, *(spread(speed_up(layout, alpha, hard=True)) for alpha in ALPHAS))


def wide_windows() -> None:
    """With changes bounded: near alpha 1 the default has no bound, and they would dominate."""
    for size in (100_000, 1_000_000):
        heading(f"Microseconds (mean / p99 / worst) at {size:,} devices, likewise", *_columns())
        for name, layout in WIDE_WINDOWS.items():
            workload, cells = Workload(layout, size), []
            for alpha in ALPHAS:
                apply = stepper(workload.network(alpha=alpha, max_changes=86))
                cells.append(Times.of(time_each(workload.hard_churn(400), apply)))
            row(name, *cells)


def _columns() -> list[str]:
    return ["layout", *(f"alpha {alpha:g}" for alpha in ALPHAS)]


def main() -> None:
    parts = {"growth": growth, "paper": against_the_paper, "wide": wide_windows}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    warm_up()
    print(hardware())
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
