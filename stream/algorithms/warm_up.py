"""Compiles the hot loops, or loads them from the cache, before an event needs them."""

import atexit
import functools
import random
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from llvmlite.binding import ffi  # type: ignore[import-untyped]

from stream.algorithms import forecast
from stream.algorithms.base import Setup
from stream.algorithms.catalogue import SITE_ALGORITHMS, Entry
from stream.algorithms.kinetic.algorithm import Kinetic
from stream.algorithms.mesh.algorithm import Mesh
from stream.algorithms.plane.optimum.bound import tight_bound
from stream.algorithms.polyline import quick_locate

_SITES = 60


class Part(NamedTuple):
    """Compiled functions that are used together."""

    description: str
    module: str
    """Under ``stream.algorithms``. It holds the functions, or the modules that do."""
    warm_up: Callable[[], object]


def warm_up(on_ready: Callable[[str], object] = lambda part: None) -> None:
    """Call every compiled function of every algorithm, and ``on_ready`` after each part's."""
    for name, part in PARTS.items():
        part.warm_up()
        on_ready(name)


@functools.cache
def warm_up_tight_bound() -> None:
    sites = _some_sites("plane")[:9]
    tight_bound(sites[0], sites, 2.0, lambda: True)


def _warm_up_space(space: str) -> None:
    for entry in SITE_ALGORITHMS:
        if entry.space == space:
            _churn(entry)


PARTS = {
    "line": Part("the algorithms on a line", "line", partial(_warm_up_space, "line")),
    "route": Part("map matching", "polyline", quick_locate),
    "mesh": Part("mesh", "mesh", Mesh.warm_up),
    "kinetic": Part("kinetic", "kinetic", Kinetic.warm_up),
    "forecast": Part("the forecast", "forecast", forecast.warm_up),
    "ring": Part("the algorithms on a ring", "ring", partial(_warm_up_space, "ring")),
    "plane": Part("the algorithms in the plane", "plane", partial(_warm_up_space, "plane")),
    "tight bound": Part("the plane's tight bound", "plane.optimum", warm_up_tight_bound),
}
"""In the order in which they are compiled. A space's part serves the algorithms that have none."""


class BackgroundWarmUp(threading.Thread):
    """:func:`warm_up`, while other threads go on."""

    def __init__(self) -> None:
        super().__init__(name="compiling", daemon=True)
        self.ready: list[str] = []
        """The parts that are loaded, in the order of ``PARTS``."""

    def run(self) -> None:
        warm_up(self.ready.append)


@functools.cache
def warm_up_in_background() -> BackgroundWarmUp:
    """Start the process's one such thread, or return it. The process does not wait for it."""
    thread = BackgroundWarmUp()
    thread.start()
    # Exiting while a thread is inside LLVM can crash. Taking LLVM's lock stops it outside.
    atexit.register(lambda: thread.is_alive() and ffi.lib._lock.__enter__())
    return thread


def _some_sites(space: str) -> list[Any]:
    draw = random.Random(0).random
    return [(draw(), draw()) if space == "plane" else draw() for _ in range(_SITES)]


def _churn(entry: Entry) -> None:
    sites = _some_sites(entry.space)
    # One silenced site more than the fewest is what makes ``sas`` use all its functions.
    changes = entry.least_changes and entry.least_changes + 2
    setup = Setup(sites[0], 2.0, changes, circumference=1.0)
    algorithm = entry.build(setup, sites[: _SITES // 2])
    for site in sites[_SITES // 2 :]:
        algorithm.insert(site)
    list(algorithm.ranges())
    for site in sites[1:]:
        algorithm.range_of(site)
        algorithm.delete(site)
        algorithm.lower_bound()
