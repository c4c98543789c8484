"""The allowance of CPU time that keeps monitoring from taking the time that events need."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class TimeShare:
    """A token bucket of CPU time, which fills by ``share`` seconds each second and starts full.

    Work is paid for afterwards, so one long piece leaves a debt. At most ``saved_seconds`` of
    unused time are kept, so that a reader who comes now and then need not wait.
    """

    def __init__(
        self, share: float, clock: Callable[[], float] = time.monotonic, saved_seconds: float = 1.0
    ) -> None:
        self._share, self._clock = share, clock
        self._seconds_to_fill = saved_seconds / share
        self._empty_at = clock() - self._seconds_to_fill

    def is_left(self) -> bool:
        return self._clock() > self._empty_at

    def seconds_to_wait(self) -> float:
        """How long it takes to pay off the debt; 0 without one."""
        return max(0.0, self._empty_at - self._clock())

    def spend(self, seconds: float) -> None:
        """Pay for work that has just ended."""
        full_since = self._clock() - seconds - self._seconds_to_fill
        self._empty_at = max(self._empty_at, full_since) + seconds / self._share

    @contextmanager
    def spending(self, price: float = 1.0) -> Iterator[None]:
        """Pay for the CPU time that this thread uses within the block, ``price`` times over."""
        started = time.thread_time()
        try:
            yield
        finally:
            self.spend(price * (time.thread_time() - started))

    def refill(self) -> None:
        self._empty_at = self._clock() - self._seconds_to_fill
