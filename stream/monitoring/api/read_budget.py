"""Keeps readers from taking the time that events need."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_CREDIT_SECONDS = 1.0
"""For how long an unused share is kept, so that an occasional reader does not wait."""


class ReadBudget:
    """Runs readers' computations off the event loop, one at a time.

    While the worker is behind, they get ``share`` of its time: each is paid for with a rest.
    """

    def __init__(self, share: float, behind: Callable[[], bool]) -> None:
        self._share, self._behind = share, behind
        self._queue, self._turn = asyncio.Lock(), asyncio.Lock()
        self._paid_at = 0.0

    async def run(self, work: Callable[[], Result]) -> Result:
        async with self._queue:
            while (owed := self._paid_at - time.monotonic()) > 0 and self._behind():
                await asyncio.sleep(min(owed, 0.25))
            return await self.run_on_credit(work)

    async def run_on_credit(self, work: Callable[[], Result]) -> Result:
        """Do not rest first. Later readers pay for it."""
        await self._turn.acquire()
        if not self._behind():
            self._paid_at = 0.0
        running = asyncio.get_running_loop().run_in_executor(None, self._charged, work)
        # A thread cannot be cancelled, so the turn lasts until it ends, whoever still waits.
        running.add_done_callback(lambda _: self._turn.release())
        return await asyncio.shield(running)

    def _charged(self, work: Callable[[], Result]) -> Result:
        since, started = max(self._paid_at, time.monotonic() - _CREDIT_SECONDS), time.thread_time()
        try:
            return work()
        finally:
            self._paid_at = since + (time.thread_time() - started) / self._share
