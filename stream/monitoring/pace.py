"""Keeps readers from taking the time that events need."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

SHARE_WHEN_BEHIND = 0.04
"""The part of the interpreter's time that all readers together get while events are waiting."""
_CREDIT_SECONDS = 2.0
"""For how long an unused share is kept, so that an occasional reader does not wait."""


class Pace:
    """Runs readers' computations off the event loop, one at a time, in order of arrival."""

    def __init__(self, behind: Callable[[], bool]) -> None:
        self._behind = behind
        self._turn = asyncio.Lock()
        self._paid_at = 0.0

    async def run(self, work: Callable[[], Result]) -> Result:
        await self._turn.acquire()
        try:
            while (owed := self._paid_at - time.monotonic()) > 0 and self._behind():
                await asyncio.sleep(min(owed, 0.25))
            running = asyncio.get_running_loop().run_in_executor(None, self._charged, work)
        except BaseException:
            self._turn.release()
            raise
        # A thread cannot be cancelled, so the turn lasts until it ends, whoever still waits.
        running.add_done_callback(lambda _: self._turn.release())
        return await asyncio.shield(running)

    def _charged(self, work: Callable[[], Result]) -> Result:
        now, started = time.monotonic(), time.thread_time()
        try:
            return work()
        finally:
            since = min(now, max(self._paid_at, now - _CREDIT_SECONDS))
            self._paid_at = since + (time.thread_time() - started) / SHARE_WHEN_BEHIND
