"""Has the algorithms compiled behind the work, and says how far that has come."""

import asyncio
import functools
import time
from collections.abc import Callable

from stream.algorithms.catalogue import SPACES
from stream.algorithms.warm_up import warm_up_in_background

_LOAD_SECONDS = 3.0
"""Code that is in the cache loads within this time."""
_WHERE = {"line": "on a line", "ring": "on a ring", "plane": "in the plane"}


@functools.cache
def start_compiling() -> float:
    """Start it unless it has been started. Returns when it was, on the monotonic clock."""
    warm_up_in_background()
    return time.monotonic()


async def wait_for_cached_code() -> None:
    """Return once all is loaded, or once it is clear that some of it has to be compiled."""
    seconds_left = start_compiling() + _LOAD_SECONDS - time.monotonic()
    await asyncio.to_thread(warm_up_in_background().join, seconds_left)


async def report_compiling(tell: Callable[[str], object]) -> None:
    """Tell of each space as it becomes ready, unless all of them are already."""
    ready = warm_up_in_background().ready_spaces
    if len(ready) < len(SPACES):
        tell("compiling the algorithms, once; a network is served as soon as its own is ready")
    for number in range(len(ready), len(SPACES)):
        while len(ready) <= number:
            await asyncio.sleep(0.2)
        tell(f"compiled the algorithms {_WHERE[ready[number]]} ({number + 1} of {len(SPACES)})")
