"""Runs partitions' computations off the event loop, one at a time unless one is slow."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from stream.monitoring.health import Health

Result = TypeVar("Result")


class Turns:
    """Python threads that compute side by side only slow each other, and the event loop, down.

    So they take turns. But nobody knows beforehand that an event will take a minute, so a
    computation that overruns its turn keeps its thread, and the next one starts beside it.
    """

    def __init__(self, threads: int, health: Health, turn_seconds: float = 0.1) -> None:
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="partition")
        self._health = health
        self._turn = asyncio.Lock()
        self._turn_seconds = turn_seconds

    async def run(self, step: str, work: Callable[[], Result]) -> Result:
        """Compute ``work()``. If that never ends, ``/healthz`` names the ``step``."""
        with self._health.step(step):
            async with self._turn:
                result = asyncio.get_running_loop().run_in_executor(self._threads, work)
                await asyncio.wait([result], timeout=self._turn_seconds)
            return await result

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
