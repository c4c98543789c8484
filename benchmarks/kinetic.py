"""``kinetic`` as a worker runs it: time per report as a network grows, and memory per device."""

import argparse
import io
import itertools
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import msgspec
from measuring import figure, hardware, heading, row, spread
from memory import in_fresh_process, resident
from moving_traffic import MovingScene, as_event, configure_event, motorway, ring, town

from stream.algorithms.kinetic.algorithm import Kinetic
from stream.local.roads import RoadTraffic
from stream.processor.batch import Record
from stream.processor.processor import Processor

SCENES: dict[str, Callable[[int], MovingScene]] = {"line": motorway, "ring": ring, "plane": town}
SMALL, LARGE = 1_000, 100_000
ROUNDS, REPORTS, BATCH = 5, 30_000, 1_000
SETTLING_SECONDS = 4


class Recorded(NamedTuple):
    """Events as JSON Lines. Millions of small objects would leave free memory behind them."""

    configure: bytes
    settling: bytes
    later: bytes


def record(space: str, size: int) -> Recorded:
    scene = SCENES[space](size)
    traffic, encode = RoadTraffic(scene.lanes, seed=1), msgspec.json.encode
    settling, later = (
        b"\n".join(encode(as_event(said, "n")) for said in traffic.advance(until))
        for until in (SETTLING_SECONDS, SETTLING_SECONDS + 1.4 * ROUNDS * REPORTS / size)
    )
    return Recorded(encode(configure_event(scene, "n") | {"expire_after": 10}), settling, later)


class Served:
    """One network in a processor, with the reports that it is still to get."""

    def __init__(self, recorded: Recorded) -> None:
        self.processor, self._later = Processor(), io.BytesIO(recorded.later)
        self._feed([recorded.configure])
        self._feed(io.BytesIO(recorded.settling))

    def microseconds(self) -> float:
        reports = [*itertools.islice(self._later, REPORTS)]
        assert len(reports) == REPORTS
        started = time.perf_counter()
        self._feed(reports)
        return (time.perf_counter() - started) * 1e6 / REPORTS

    def _feed(self, values: Iterable[bytes]) -> None:
        numbered = enumerate(values, start=self.processor.next_offset)
        records = (Record(offset, b"n", value) for offset, value in numbered)
        while (batch := self.processor.process(itertools.islice(records, BATCH))).events:
            assert not batch.dead_letters


def measure(small_traffic: Recorded, large_traffic: Recorded) -> tuple[list[list[float]], float]:
    """Microseconds per report in each round at both sizes, and bytes per device at the larger."""
    small = Served(small_traffic)
    empty = resident()
    large = Served(large_traffic)
    per_device = (resident() - empty) / len(large.processor.networks["n"].network)
    return [[small.microseconds(), large.microseconds()] for _ in range(ROUNDS)], per_device


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SCENES)
    only = parser.parse_args().only
    Kinetic.warm_up()  # Compiling would leave free memory behind too.
    print(hardware())
    heading(
        "From an event's bytes to its commands and state rows, with expiry on",
        "space",
        f"microseconds at {SMALL:,} devices",
        f"at {LARGE:,}",
        "growth",
        "bytes a device",
    )
    for space in [only] if only else SCENES:
        times, per_device = in_fresh_process(measure, record(space, SMALL), record(space, LARGE))
        small, large = zip(*times, strict=True)
        growth = [late / early for early, late in times]
        row(space, spread(small), spread(large), spread(growth), figure(per_device))


if __name__ == "__main__":
    main()
