"""The plane's `mst` against rebuilding with SciPy, and its restore against taking events."""

import argparse
import itertools
import json
import math
import random
import time

import numpy as np
from measuring import Times, figure, hardware, heading, row, spread, time_each
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay
from workloads import UNIFORM, Layout, Workload, stepper

from stream.algorithms.warm_up import warm_up
from stream.processor.batch import Record
from stream.processor.processor import Processor
from stream.processor.restore import Restorer

SIZE = 100_000
ROUNDS, EVENTS = 5, 4_000
_TOWNS = np.random.default_rng(0).uniform(-1, 1, (50, 2)).tolist()


def _clustered(draw: random.Random, _: int) -> tuple[float, float]:
    x, y = draw.choice(_TOWNS)
    return draw.gauss(x, 0.01), draw.gauss(y, 0.01)


def _circle(draw: random.Random, _: int) -> tuple[float, float]:
    angle = draw.uniform(0, math.tau)
    return math.cos(angle), math.sin(angle)


ORDINARY = {"uniform": UNIFORM["plane"], "50 clusters": Layout(_clustered)}
AWKWARD = {
    "grid": Layout(lambda draw, _: (float(draw.randrange(500)), float(draw.randrange(500)))),
    "one road": Layout(lambda draw, _: (draw.uniform(-1, 1), 0.0)),
    "two roads": Layout(lambda draw, _: (draw.uniform(-1, 1), draw.choice((0.0, 0.1)))),
    "circle round the source": Layout(_circle),
}


def rebuild(points: np.ndarray) -> np.ndarray:
    """The lengths of the tree's edges."""
    starts, heads = Delaunay(points).vertex_neighbor_vertices
    tails = np.repeat(np.arange(len(points)), np.diff(starts))
    once = tails < heads
    tails, heads = tails[once], heads[once]
    lengths = np.hypot(*(points[tails] - points[heads]).T)
    return minimum_spanning_tree(coo_array((lengths, (tails, heads)), (len(points),) * 2)).data


def events() -> None:
    heading(
        f"Plane `mst` at {SIZE:,} devices, alpha 2",
        "layout",
        "microseconds (mean / p99 / worst)",
        "times faster than SciPy's rebuild",
    )
    for name, layout in (ORDINARY | AWKWARD).items():
        workload = Workload(layout, SIZE)
        network, ours, ratios = workload.network("plane"), [], []
        for _ in range(ROUNDS if name in ORDINARY else 1):
            ours += time_each(workload.churn(EVENTS), stepper(network))
            points = np.array([(0.0, 0.0), *workload.devices.values()])
            if name in ORDINARY:
                ratios.append(time_each([points], rebuild)[0] * EVENTS / sum(ours[-EVENTS:]))
        if name in ORDINARY:
            assert math.isclose((rebuild(points) ** 2).sum() / 6, network.lower_bound, rel_tol=1e-6)
        row(name, Times.of(ours), spread(ratios) if ratios else "")


def restore(size: int) -> None:
    heading(f"Restoring {size:,} uniform devices under `mst`")
    draw, source = random.Random(0).random, {"device": "source", "x": 0.5, "y": 0.5}
    values = [json.dumps({"type": "configure", "network": "n", "space": "plane", "source": source})]
    join = '{"type":"join","network":"n","device":"device-%d","x":%r,"y":%r}'
    values += [join % (number, draw(), draw()) for number in range(size)]
    records = (Record(offset, b"n", value.encode()) for offset, value in enumerate(values))

    processor, rows, as_events = Processor(), {}, 0.0
    while batch := [*itertools.islice(records, 2_000)]:
        start = time.perf_counter()
        state = processor.process(batch).state
        as_events += time.perf_counter() - start
        rows.update(state)
    expected = processor.summaries()
    del processor, values

    def restored(_: object) -> None:
        restorer = Restorer()
        for key, value in rows.items():
            restorer.add(key, value)
        assert restorer.finish().summaries() == expected

    seconds = time_each(range(3), restored)
    print(f"{figure(as_events)} s as events, {figure(sorted(seconds)[1])} s from state")
    print("times faster:", spread([as_events / each for each in seconds]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("events", "restore"))
    parser.add_argument("--restore-size", type=int, default=1_000_000)
    arguments = parser.parse_args()
    warm_up()
    print(hardware())
    if arguments.only != "restore":
        events()
    if arguments.only != "events":
        restore(arguments.restore_size)


if __name__ == "__main__":
    main()
