"""Serves the live page while Kafka is being fetched and started, until the worker takes over."""

import asyncio
import contextlib
import threading
from collections.abc import Iterator

from stream.kafka.settings import Address
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.monitoring.server import ListenError, serving


@contextlib.contextmanager
def early_page(address: Address) -> Iterator[None]:
    """The page shows a worker that is not ready, and carries on with the real one by itself."""
    health, is_over = Health(), threading.Event()
    health.set_unready("worker", "waiting for the local Kafka to start")

    async def serve() -> None:
        # If the address has been taken meanwhile, the worker will say so.
        with contextlib.suppress(ListenError):
            async with serving(Metrics(), health, *address):
                while not is_over.is_set():
                    await asyncio.sleep(0.05)

    thread = threading.Thread(target=asyncio.run, args=[serve()], name="early page")
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
