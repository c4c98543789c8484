"""Time per event in this checkout, beside that in another: ``beside.py FOLDER``.

Each checkout runs in a process of its own, and the two take turns on the same events.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count, islice, product
from pathlib import Path

import msgspec
from measuring import hardware, heading, row, spread

SIZES, ROUNDS, EVENTS = (1_000, 100_000), 100, 2_000


def rounds_of_sas(size: int) -> Iterator[Callable[[], object]]:
    """Joins and leaves on a line, through ``Network``."""
    from workloads import UNIFORM, Workload, stepper

    workload = Workload(UNIFORM["line"], size)
    apply = stepper(workload.network())
    while True:
        yield partial(deque, map(apply, [*workload.churn(EVENTS)]), 0)


def rounds_of_kinetic(
    size: int, is_cold: bool = False, **settings: float
) -> Iterator[Callable[[], object]]:
    """Reports from a motorway, through the processor: from bytes to commands and state rows.

    The road is full from the start. Its first reports come outward from the source, which gives
    the plan of a road that filled up slowly, or with ``is_cold`` in random order.
    """
    from moving_traffic import as_event, configure_event, motorway

    from stream.local.roads import RoadTraffic
    from stream.processor.batch import Record
    from stream.processor.processor import Processor

    scene, processor, offsets = motorway(size), Processor(), count()
    traffic = RoadTraffic(scene.lanes, seed=1)
    reports = (as_event(said, "n") for second in count(2) for said in traffic.advance(second))

    def records(events: Iterable[object]) -> list[Record]:
        return [Record(next(offsets), b"n", msgspec.json.encode(each)) for each in events]

    def serve(some: list[Record]) -> None:
        for start in range(0, len(some), 1_000):
            assert not processor.process(iter(some[start : start + 1_000])).dead_letters

    first = [as_event(said, "n") for said in traffic.advance(1)]
    if not is_cold:
        first.sort(key=lambda event: abs(event["x"]) if event["type"] == "join" else math.inf)
    serve(records([configure_event(scene, "n") | {"expire_after": 10} | settings, *first]))
    serve(records(islice(reports, 3 * size)))
    while True:
        yield partial(serve, records(islice(reports, EVENTS)))


WORKLOADS: dict[str, Callable[[int], Iterator[Callable[[], object]]]] = {
    "sas": rounds_of_sas,
    "kinetic": rounds_of_kinetic,
    "kinetic, max_range": partial(rounds_of_kinetic, max_range=300.0),
    "kinetic, cold start": partial(rounds_of_kinetic, is_cold=True),
}


def answer_rounds(algorithm: str, size: int) -> None:
    """For each line of standard input, print the microseconds per event of one more round."""
    for _, play in zip(sys.stdin, WORKLOADS[algorithm](size), strict=False):
        started = time.process_time()
        play()
        print((time.process_time() - started) * 1e6 / EVENTS, flush=True)


def start(checkout: Path, algorithm: str, size: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, __file__, str(checkout), "--answer", algorithm, str(size)],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    )


def one_round(process: subprocess.Popen[bytes]) -> float:
    assert process.stdin
    assert process.stdout
    process.stdin.write(b"\n")
    return float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of another version")
    parser.add_argument("--answer", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.answer:
        answer_rounds(arguments.answer[0], int(arguments.answer[1]))
        return
    print(hardware())
    heading("Microseconds of CPU time per event", "algorithm, devices", "here", "other", "ratio")
    here, other = Path(__file__).resolve().parents[1], arguments.other.resolve()
    for case in product(WORKLOADS, SIZES):
        with start(here, *case) as ours, start(other, *case) as theirs:
            rounds = [(one_round(ours), one_round(theirs)) for _ in range(ROUNDS + 1)][1:]
        ratios = [mine / others for mine, others in rounds]
        row("{}, {:,}".format(*case), *map(spread, zip(*rounds, strict=True)), spread(ratios))


if __name__ == "__main__":
    main()
