"""The demo's stand-in for Kafka and the worker: one processor, with the worker's HTTP server."""

import asyncio
import time
from collections.abc import AsyncIterator
from functools import partial

from stream.analysis.offline import process
from stream.files.items import FileEvent
from stream.kafka.errors import ServiceError
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.monitoring.server import ListenError, serving
from stream.processor.batch import Batch
from stream.processor.processor import Processor
from stream.service.locked_processor import LockedProcessor
from stream.service.logs import log_ignored_fields
from stream.service.settings import WorkerSettings
from stream.service.turns import Turns
from stream.terminal.input_file import InputFile

_SLICE = 200
"""Events between two turns of the HTTP server."""


async def serve_without_broker(
    settings: WorkerSettings,
    blocks: AsyncIterator[list[FileEvent]],
    source: InputFile,
    metrics: Metrics,
    health: Health,
    stop: asyncio.Event,
) -> None:
    processor = Processor(limits=settings.limits())
    processor.ration = metrics.optimum_ration
    locked = LockedProcessor(processor)
    metrics.fleet.spread_over(1, lambda key: 0)
    metrics.fleet.restored(0, {}, locked)

    # Off the event loop, so that the page is served while an algorithm is being compiled.
    turns = Turns(1, health)

    def compute(events: list[FileEvent]) -> list[Batch]:
        with locked.lock:
            return [*process(processor, events, source)]

    async def apply() -> None:
        async for block in blocks:
            arrived = time.monotonic()
            for start in range(0, len(block), _SLICE):
                work = partial(compute, block[start : start + _SLICE])
                for batch in await turns.run("applying events", work):
                    log_ignored_fields(batch)
                    metrics.committed(
                        batch, 0, [(time.monotonic() - arrived, batch.events.total())]
                    )

    try:
        async with serving(metrics, health, *settings.http_address()), asyncio.TaskGroup() as tasks:
            metrics.set_lag(0, 0)
            health.set_ready("worker")
            running = [tasks.create_task(apply()), tasks.create_task(metrics.keep_sampling())]
            await stop.wait()
            for task in running:
                task.cancel()
    except ListenError as error:
        raise ServiceError(str(error)) from error
    finally:
        turns.close()
