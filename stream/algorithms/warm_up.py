"""Compiles the hot loops, or loads them from the cache, before an event needs them."""

import atexit
import functools
import random
import threading
from collections.abc import Callable
from typing import Any

from llvmlite.binding import ffi  # type: ignore[import-untyped]

from stream.algorithms.base import Setup
from stream.algorithms.catalogue import SITE_ALGORITHMS, SPACES, Entry
from stream.algorithms.kinetic.algorithm import Kinetic
from stream.algorithms.mesh.algorithm import Mesh
from stream.algorithms.plane.optimum.bound import tight_bound
from stream.algorithms.polyline import quick_locate

_SITES = 60


def warm_up(on_ready: Callable[[str], object] = lambda space: None) -> None:
    """Call every compiled function of every algorithm, and ``on_ready`` after each space's."""
    for space in SPACES:
        for entry in SITE_ALGORITHMS:
            if entry.space == space:
                _churn(entry)
        on_ready(space)
        Kinetic.warm_up()  # It serves every space, so it follows the first one.
    Mesh.warm_up()
    warm_up_tight_bound()
    quick_locate()


@functools.cache
def warm_up_tight_bound() -> None:
    sites = _some_sites("plane")[:9]
    tight_bound(sites[0], sites, 2.0, lambda: True)


class BackgroundWarmUp(threading.Thread):
    """:func:`warm_up`, while other threads go on. One that needs a function first compiles it."""

    def __init__(self) -> None:
        super().__init__(name="compiling", daemon=True)
        self.ready_spaces: list[str] = []

    def run(self) -> None:
        warm_up(self.ready_spaces.append)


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
