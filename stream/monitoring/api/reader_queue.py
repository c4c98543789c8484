"""Keeps readers from taking the time that events need."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from stream.monitoring.time_share import TimeShare

Result = TypeVar("Result")

_CREDIT_SECONDS = 1.0
"""For how long an unused share is kept, so that an occasional reader does not wait."""


class ReaderQueue:
    """Runs readers' computations off the event loop, one at a time.

    While the worker is behind, they get ``share`` of its time: each is paid for with a rest.
    """

    def __init__(
        self, share: float, behind: Callable[[], bool], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._share = TimeShare(share, clock, saved_seconds=share * _CREDIT_SECONDS)
        self._behind = behind
        self._queue, self._turn = asyncio.Lock(), asyncio.Lock()

    async def run(self, work: Callable[[], Result]) -> Result:
        async with self._queue:
            while (owed := self._share.seconds_to_wait()) > 0 and self._behind():
                await asyncio.sleep(min(owed, 0.25))
            return await self.run_on_credit(work)

    async def run_on_credit(self, work: Callable[[], Result]) -> Result:
        """Do not rest first. Later readers pay for it."""
        await self._turn.acquire()
        if not self._behind():
            self._share.refill()
        running = asyncio.get_running_loop().run_in_executor(None, self._charged, work)
        # A thread cannot be cancelled, so the turn lasts until it ends, whoever still waits.
        running.add_done_callback(lambda _: self._turn.release())
        return await asyncio.shield(running)

    def _charged(self, work: Callable[[], Result]) -> Result:
        with self._share.spending():
            return work()
