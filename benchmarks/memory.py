"""Memory of a line network as a worker holds it: per device, and over long churn.

Each figure is the resident set of a fresh process, so it includes what the allocator wastes. It
needs Linux.
"""

import argparse
import gc
import itertools
import multiprocessing
import os
import random
from array import array
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from measuring import figure, hardware, heading, row, spread

from stream.algorithms.warm_up import warm_up
from stream.processor.batch import Record
from stream.processor.processor import Processor

CONFIGURE = b'{"type":"configure","network":"n","source":{"device":"source","x":0}}'
JOIN = b'{"type":"join","network":"n","device":"device-%d","x":%r}'
LEAVE = b'{"type":"leave","network":"n","device":"device-%d"}'
BATCH = 2_000


class Feeder:
    """Makes events as it goes, and allocates nothing per device after it is built."""

    def __init__(self, size: int, seed: int) -> None:
        self._draw, self._processor = random.Random(seed), Processor()
        self._present, self._numbers = array("q", range(size)), itertools.count(size)
        self._feed([CONFIGURE])

    def load(self) -> None:
        self._feed(JOIN % (number, self._draw.uniform(-1, 1)) for number in self._present)

    def churn(self, events: int) -> None:
        self._feed(itertools.islice(self._churn(), events))
        assert self._processor.summaries()["n"].devices == len(self._present) + 1

    def _churn(self) -> Iterator[bytes]:
        while True:
            place = self._draw.randrange(len(self._present))
            leaver, self._present[place] = self._present[place], next(self._numbers)
            yield LEAVE % leaver
            yield JOIN % (self._present[place], self._draw.uniform(-1, 1))

    def _feed(self, values: Iterable[bytes]) -> None:
        numbered = enumerate(values, start=self._processor.next_offset)
        records = (Record(offset, b"n", value) for offset, value in numbered)
        while self._processor.process(itertools.islice(records, BATCH)).events:
            pass


def resident(process: int | str = "self") -> int:
    gc.collect()
    pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE")


def bytes_per_device(size: int, seed: int) -> tuple[float, float]:
    """After loading, and after as many events of churn, by when each hash table has regrown."""
    warm_up()
    feeder = Feeder(size, seed)
    empty = resident()
    feeder.load()
    loaded = resident()
    feeder.churn(size)
    return (loaded - empty) / size, (resident() - empty) / size


def through_churn(size: int, events: int) -> list[int]:
    warm_up()
    feeder = Feeder(size, 0)
    feeder.load()
    return [feeder.churn(events // 10) or resident() for _ in range(10)]


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def per_device() -> None:
    heading("Bytes a device at 1,000,000 devices, ids included")
    runs = [in_fresh_process(bytes_per_device, 1_000_000, seed) for seed in range(3)]
    print("loaded:", spread([loaded for loaded, _ in runs]))
    print("after churn:", spread([churned for _, churned in runs]))


def flat() -> None:
    heading("The whole process under churn at 100,000 devices", "events", "MB")
    sizes = in_fresh_process(through_churn, 100_000, 10_000_000)
    for millions, size in enumerate(sizes, start=1):
        row(f"{millions},000,000", f"{size / 1e6:.1f}")
    print("\nlast over first:", figure(sizes[-1] / sizes[0]))


def main() -> None:
    parts = {"device": per_device, "flat": flat}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print(hardware())
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
