import asyncio
import threading
import time
from types import SimpleNamespace

import pytest

from stream.monitoring.api.reader_queue import ReaderQueue
from tests.kafka import PATIENCE


@pytest.mark.parametrize("behind", [True, False])
def test_readers_wait_only_while_events_do(monkeypatch, behind):
    clock = SimpleNamespace(now=1000.0, worked=0.0)

    async def sleep(seconds):
        clock.now += seconds

    def work():
        clock.now += 0.5
        clock.worked += 0.5

    async def read():
        readers = ReaderQueue(0.04, lambda: behind, lambda: clock.now)
        for _ in range(20):
            await readers.run_on_credit(work)
        await asyncio.gather(*(readers.run(work) for _ in range(100)))

    monkeypatch.setattr(time, "thread_time", lambda: clock.worked)
    monkeypatch.setattr(asyncio, "sleep", sleep)
    asyncio.run(read())
    assert clock.worked / (clock.now - 1000) == pytest.approx(0.04 if behind else 1, rel=0.02)


def test_cancelled_reader_keeps_its_turn_until_its_thread_ends():
    started, release, order = threading.Event(), threading.Event(), []

    def slow():
        started.set()
        release.wait(PATIENCE)
        order.append("slow")

    async def read():
        readers = ReaderQueue(0.04, lambda: False)
        first = asyncio.create_task(readers.run(slow))
        await asyncio.to_thread(started.wait, PATIENCE)
        first.cancel()
        second = asyncio.create_task(readers.run(lambda: order.append("next")))
        await asyncio.wait([second], timeout=0.1)
        release.set()
        await second

    asyncio.run(read())
    assert order == ["slow", "next"]
