"""How every benchmark times and reports.

Machines are noisy, so a figure is a ratio of runs made side by side: the median of several rounds,
with the least and the greatest.
"""

import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

Item = TypeVar("Item")


class Times(NamedTuple):
    """Microseconds per event."""

    mean: float
    p99: float
    worst: float

    @classmethod
    def of(cls, seconds: Sequence[float]) -> "Times":
        each = np.array(seconds) * 1e6
        return cls(float(each.mean()), float(np.percentile(each, 99)), float(each.max()))

    def __str__(self) -> str:
        return " / ".join(map(figure, self))


def time_each(items: Iterable[Item], apply: Callable[[Item], object]) -> list[float]:
    seconds, clock = [], time.perf_counter
    for item in items:
        start = clock()
        apply(item)
        seconds.append(clock() - start)
    return seconds


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def spread(values: Sequence[float]) -> str:
    least, median, greatest = min(values), statistics.median(values), max(values)
    return f"{figure(median)} ({figure(least)} to {figure(greatest)})"


def heading(title: str, *columns: str) -> None:
    """A title, and the top of a Markdown table if there are columns."""
    print(f"\n## {title}\n", flush=True)
    if columns:
        row(*columns)
        row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    name = model[1] if model else platform.processor()
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"
