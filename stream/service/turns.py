"""Runs partitions' computations off the event loop, one at a time unless one is slow."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from stream.monitoring.metrics.health import Health

Result = TypeVar("Result")

_SHARED_SECONDS = 0.005
"""A turn starts further waiting computations until it has lasted this long."""


class _Job(NamedTuple):
    work: Callable[[], Any]
    outcome: Future[Any]
    done: asyncio.Future[None]


class Turns:
    """Python threads that compute side by side only slow each other, and the event loop, down.

    So they take turns. But nobody knows beforehand that an event will take a minute, so a
    computation that overruns its turn keeps its thread, and the next one starts beside it.

    Short computations share a turn: waking a thread, and then the loop, costs more than they do.
    """

    def __init__(self, threads: int, health: Health, turn_seconds: float = 0.1) -> None:
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="partition")
        self._health = health
        self._turn_seconds = turn_seconds
        self._waiting: deque[_Job] = deque()
        self._scheduler: asyncio.Task[None] | None = None

    async def run(self, step: str, work: Callable[[], Result]) -> Result:
        """Compute ``work()``. If that never ends, ``/healthz`` names the ``step``."""
        outcome: Future[Result] = Future()
        job = _Job(work, outcome, asyncio.get_running_loop().create_future())
        self._waiting.append(job)
        if self._scheduler is None or self._scheduler.done():
            self._scheduler = asyncio.create_task(self._schedule())
        with self._health.step(step):
            await job.done
        return outcome.result()

    def close(self) -> None:
        self._waiting.clear()
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def _schedule(self) -> None:
        while self._waiting:
            await self._give_turn()

    async def _give_turn(self) -> None:
        finished: deque[_Job] = deque()

        def announce(_: object = None) -> None:
            while finished:
                if not (done := finished.popleft().done).cancelled():
                    done.set_result(None)

        turn = asyncio.get_running_loop().run_in_executor(self._threads, self._compute, finished)
        turn.add_done_callback(announce)
        await asyncio.wait([turn], timeout=self._turn_seconds)
        announce()

    def _compute(self, finished: deque[_Job]) -> None:
        deadline = time.monotonic() + _SHARED_SECONDS
        while time.monotonic() < deadline:
            try:
                job = self._waiting.popleft()
            except IndexError:
                return
            if not job.done.cancelled():
                try:
                    job.outcome.set_result(job.work())
                except BaseException as error:
                    job.outcome.set_exception(error)
                finished.append(job)
