"""One worker doing the whole job, beside other engines doing next to nothing, on one broker.

Quix Streams trades latency for throughput by its commit interval. It runs with several, and each
ratio is against the one whose median is best at that measure.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from measuring import hardware, heading, row, spread
from throughput import (
    CARS,
    EVENTS,
    NETWORKS,
    RANGECAST,
    ROUNDS,
    Contender,
    MeshMotorways,
    MotorwayLoad,
    measure,
    report,
    trial,
    usual_kafka,
)

BASELINES = Path(__file__).parent / "baselines"
COMMIT_SECONDS = (0.01, 0.02, 0.5)


def ratios(ours: Sequence[float], theirs: Sequence[float]) -> list[float]:
    return [mine / other for mine, other in zip(ours, theirs, strict=True)]


def quix(python: str, commit_seconds: float, folder: str) -> Contender:
    script = str(BASELINES / "quix_counter.py")
    return Contender(
        f"Quix Streams counter, commit every {commit_seconds:g} s",
        lambda broker, prefix: [python, script, broker, prefix, str(commit_seconds), folder],
    )


def against_quix(python: str, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        peers = [quix(python, seconds, folder) for seconds in COMMIT_SECONDS]
        results = measure([RANGECAST, *peers], rounds)
    report(results)
    ours = results.pop(RANGECAST.name)
    fastest = max((each.events_per_second for each in results.values()), key=statistics.median)
    promptest = min((each.p99_ms for each in results.values()), key=statistics.median)
    print("\nevents/s over Quix's:", spread(ratios(ours.events_per_second, fastest)))
    print("p99 over Quix's:", spread(ratios(ours.p99_ms, promptest)))


def moving_against_quix(python: str, rounds: int, load: type[MotorwayLoad]) -> None:
    """Throughput alone, so Quix Streams runs with the commit interval that is best for that."""
    with (
        tempfile.TemporaryDirectory() as folder,
        usual_kafka() as kafka,
        trial(kafka.address, RANGECAST, load) as ours,
        trial(kafka.address, quix(python, max(COMMIT_SECONDS), folder), load) as theirs,
    ):
        rates = [(ours.events_per_second(), theirs.events_per_second()) for _ in range(rounds + 1)][
            1:
        ]
    heading(
        f"Reports a second: {NETWORKS} motorways of {CARS} cars under {load.algorithm}",
        "Rangecast",
        "Quix Streams counter",
        "ratio",
    )
    mine, other = zip(*rates, strict=True)
    row(spread(mine), spread(other), spread(ratios(mine, other)))


def against_faust(rounds: int) -> None:
    script = str(BASELINES / "faust_relay.py")
    relay = Contender("Faust", lambda broker, prefix: [sys.executable, script, broker, prefix])
    with (
        usual_kafka() as kafka,
        trial(kafka.address, RANGECAST) as ours,
        trial(kafka.address, relay) as theirs,
    ):
        rates = [
            (ours.events_per_second(), theirs.events_per_second(EVENTS // 5))
            for _ in range(rounds + 1)
        ][1:]
    heading("Against a plain Faust agent that passes events through")
    print(f"its events/s: {statistics.median(other for _, other in rates):,.0f}")
    print("ours over its:", spread([mine / other for mine, other in rates]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--python",
        default=f"{sys.prefix}-peers/bin/python",
        help="an interpreter that has baselines/requirements.txt; `make bench` sets one up",
    )
    parser.add_argument("--only", choices=("quix", "moving", "mesh", "faust"))
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    arguments = parser.parse_args()
    print(hardware())
    if arguments.only in (None, "quix"):
        against_quix(arguments.python, arguments.rounds)
    if arguments.only in (None, "moving"):
        moving_against_quix(arguments.python, arguments.rounds, MotorwayLoad)
    if arguments.only in (None, "mesh"):
        moving_against_quix(arguments.python, arguments.rounds, MeshMotorways)
    if arguments.only in (None, "faust"):
        against_faust(arguments.rounds)


if __name__ == "__main__":
    main()
