"""Works through the networks whose samples are due, in a thread and within a share of CPU time."""

import asyncio
import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from stream.monitoring.metrics.fleet import HeldNetwork
from stream.monitoring.time_share import TimeShare
from stream.network.network import Network

log = logging.getLogger(__name__)


class BusyPartition(TimeoutError):
    """One of its events is taking long."""


class Sampler(ABC):
    def __init__(self, share: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._share = clock, TimeShare(share, clock)
        self.working: asyncio.Future[None] | None = None

    def refresh(self, networks: Iterable[HeldNetwork]) -> None:
        """Start on the most urgent of these, if there is time. Later readers get the result."""
        if not self._share.is_left() or (self.working and not self.working.done()):
            return
        due = [(urgency, held) for held in networks if (urgency := self._urgency(held)) is not None]
        if due:
            due.sort(key=lambda each: -each[0])
            self.working = _in_own_thread(partial(self._work, [held for _, held in due]))

    @abstractmethod
    def _urgency(self, held: HeldNetwork) -> float | None:
        """The greatest goes first. None if it is not due."""

    @abstractmethod
    def _sample(self, held: HeldNetwork) -> None: ...

    def _prepare(self, due: list[HeldNetwork]) -> None:  # noqa: B027 (most have nothing to do)
        """Runs before each round, and is not paid for."""

    def _work(self, due: list[HeldNetwork]) -> None:
        self._prepare(due)
        busy = set()  # Waiting for each network of such a partition would let all others go stale.
        for held in due:
            if not self._share.is_left():
                return
            if held.partition in busy:
                continue
            try:
                with self._share.spending():
                    self._sample(held)
            except BusyPartition:
                busy.add(held.partition)
            except Exception:
                # The figure stays absent. Commands matter more, so the worker goes on.
                log.exception("a bug in rangecast: cannot sample network %r", held.summary.network)
                self._share.spend(1.0)


def _in_own_thread(work: Callable[[], None]) -> asyncio.Future[None]:
    """It may wait long for a compiler, so it neither fills the loop's pool nor delays the exit."""
    loop = asyncio.get_running_loop()
    done = loop.create_future()

    def announce() -> None:
        if not done.cancelled():
            done.set_result(None)

    def run() -> None:
        try:
            work()
        finally:
            with suppress(RuntimeError):  # The loop has been closed.
                loop.call_soon_threadsafe(announce)

    threading.Thread(target=run, name="sampler", daemon=True).start()
    return done


@contextmanager
def live_network(held: HeldNetwork) -> Iterator[tuple[Network, int] | None]:
    """The network as it is now, and the offset of its partition's next event.

    That partition waits until the block ends. None if the network is gone or configured anew.
    """
    locked = held.partition.locked
    if locked is None:
        yield None
        return
    if not locked.lock.acquire(timeout=1.0):
        raise BusyPartition
    try:
        served = locked.processor.networks.get(held.summary.network)
        if served and served.network.settings is held.summary.settings:
            yield served.network, locked.processor.next_offset
        else:
            yield None
    finally:
        locked.lock.release()
