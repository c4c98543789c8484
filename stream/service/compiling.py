"""Has the algorithms compiled behind the work, and says how far that has come."""

import asyncio
import functools
import time
from collections.abc import Callable

from stream.algorithms.warm_up import PARTS, warm_up_in_background
from stream.service.compilers import Compilers

_LOAD_SECONDS = 3.0
"""Code that is in the cache usually loads within this time."""
_compilers = Compilers()


@functools.cache
def start_compiling() -> float:
    """Start it unless it has been started. Returns when it was, on the monotonic clock."""
    _compilers.install()
    warm_up_in_background()
    return time.monotonic()


async def wait_for_cached_code() -> None:
    """Return once all is loaded, or once it is clear that some of it has to be compiled."""
    until = start_compiling() + _LOAD_SECONDS
    while warm_up_in_background().is_alive() and time.monotonic() < until:
        await asyncio.sleep(0.02)


def is_being_compiled(part: str) -> bool:
    """Whether an event that needs this part might wait for seconds."""
    background = warm_up_in_background()
    return bool(_compilers.processes) and background.is_alive() and part not in background.ready


async def report_compiling(tell: Callable[[str], object]) -> None:
    """Tell of each part as it becomes ready, and of what waits for one. Loading is no news."""
    background = warm_up_in_background()
    if not background.is_alive():
        return
    while not _compilers.processes:
        if not background.is_alive():
            return
        await asyncio.sleep(0.2)
    tell("compiling the algorithms, once; a network is served as soon as its own is ready")
    ready, awaited, is_last_look = len(background.ready), 0, False
    while not is_last_look:
        is_last_look = not background.is_alive()
        for part in _compilers.awaited[awaited:]:
            awaited += 1
            tell(
                f"an event waits while the compiler works on {PARTS[part].description}; so does "
                "the rest of its partition, and the other partitions go on"
            )
        for part in background.ready[ready:]:
            ready += 1
            tell(f"compiled {PARTS[part].description} ({ready} of {len(PARTS)})")
        await asyncio.sleep(0.2)
