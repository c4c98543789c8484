"""``kinetic`` as a worker runs it: time per report as a network grows, and memory per device."""

import argparse
import itertools
import time
from collections.abc import Callable, Iterable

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
ROUNDS, REPORTS, BATCH = 5, 50_000, 1_000
SETTLING_SECONDS = 5


class Served:
    """One network in a processor, with the reports that it is still to get."""

    def __init__(self, scene: MovingScene, seconds: float) -> None:
        traffic = RoadTraffic(scene.lanes, seed=1)
        self.settling, self.later = (
            [msgspec.json.encode(as_event(said, "n")) for said in traffic.advance(until)]
            for until in (SETTLING_SECONDS, SETTLING_SECONDS + seconds)
        )
        self.processor = Processor()
        self.feed([msgspec.json.encode(configure_event(scene, "n") | {"expire_after": 10})])

    def feed(self, values: Iterable[bytes]) -> None:
        numbered = enumerate(values, start=self.processor.next_offset)
        records = (Record(offset, b"n", value) for offset, value in numbered)
        while (batch := self.processor.process(itertools.islice(records, BATCH))).events:
            assert not batch.dead_letters

    def microseconds(self, round_number: int) -> float:
        reports = self.later[round_number * REPORTS : (round_number + 1) * REPORTS]
        assert len(reports) == REPORTS
        started = time.perf_counter()
        self.feed(reports)
        return (time.perf_counter() - started) * 1e6 / REPORTS


def measure(space: str) -> tuple[list[list[float]], float]:
    """Microseconds per report in each round at both sizes, and bytes per device at the larger."""
    Kinetic.warm_up()
    small, large = (
        Served(SCENES[space](size), 1.3 * ROUNDS * REPORTS / size) for size in (SMALL, LARGE)
    )
    small.feed(small.settling)
    empty = resident()
    large.feed(large.settling)
    per_device = (resident() - empty) / len(large.processor.networks["n"].network)
    times = [[each.microseconds(number) for each in (small, large)] for number in range(ROUNDS)]
    return times, per_device


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SCENES)
    only = parser.parse_args().only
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
        times, per_device = in_fresh_process(measure, space)
        small, large = zip(*times, strict=True)
        growth = [late / early for early, late in times]
        row(space, spread(small), spread(large), spread(growth), figure(per_device))


if __name__ == "__main__":
    main()
