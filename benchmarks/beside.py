"""The line's time per event in this checkout, beside that in another: ``beside.py FOLDER``.

Each checkout runs in a process of its own, and the two take turns on the same events.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from measuring import hardware, heading, row, spread

SIZES, ROUNDS, EVENTS = (1_000, 100_000), 21, 10_000


def answer_rounds(size: int) -> None:
    """For each line of standard input, print the microseconds per event of one more round."""
    from workloads import UNIFORM, Workload, stepper

    workload = Workload(UNIFORM["line"], size)
    apply = stepper(workload.network())
    for _ in sys.stdin:
        steps, started = [*workload.churn(EVENTS)], time.process_time()
        for step in steps:
            apply(step)
        print((time.process_time() - started) * 1e6 / EVENTS, flush=True)


def start(checkout: Path, size: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, __file__, "--answer", str(size), str(checkout)],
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
    parser.add_argument("--answer", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.answer:
        answer_rounds(arguments.answer)
        return
    print(hardware())
    heading("Microseconds per join or leave under sas", "devices", "here", "the other", "ratio")
    for size in SIZES:
        here = Path(__file__).resolve().parents[1]
        with start(here, size) as ours, start(arguments.other.resolve(), size) as theirs:
            rounds = [(one_round(ours), one_round(theirs)) for _ in range(ROUNDS + 1)][1:]
        ratios = [mine / other for mine, other in rounds]
        row(f"{size:,}", *map(spread, zip(*rounds, strict=True)), spread(ratios))


if __name__ == "__main__":
    main()
