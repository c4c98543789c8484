"""Puts a worker together, runs it, and stops it."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from functools import partial

from aiokafka.errors import KafkaConnectionError

from stream.kafka.client import KafkaClient
from stream.kafka.connection import BrokerUnreachable, connected
from stream.kafka.errors import ServiceError, first_cause
from stream.kafka.topics import TopicLayout, home_partitioner, set_up_topics, watch_topics
from stream.kafka.waiting import when_kafka_is_up
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.monitoring.server import ListenError, serving
from stream.service.compiling import report_compiling, start_compiling, wait_for_cached_code
from stream.service.context import WorkerContext
from stream.service.coordinators import wait_for_coordinators
from stream.service.faust_app import create_app
from stream.service.lag import watch_lag
from stream.service.logs import set_up_logging
from stream.service.membership import Membership
from stream.service.restore import check_partition_count
from stream.service.settings import WorkerSettings
from stream.service.stalls import Stalls
from stream.service.turns import Turns

log = logging.getLogger(__name__)

_LEAVE_GROUP_SECONDS = 3
_EXIT_SECONDS = 8


def run(settings: WorkerSettings) -> None:
    """Be a worker process until SIGINT or SIGTERM. Raises :class:`ServiceError`, or a bug's error.

    This takes over the process's logging, signals and interpreter settings; :func:`serve` does not.
    """
    set_up_logging(settings)
    # The event loop needs the interpreter back from a computing thread after each system call.
    sys.setswitchinterval(0.001)
    # Devices are long-lived and records short-lived, and neither form cycles.
    gc.set_threshold(50_000, 20, 100)
    with asyncio.Runner(loop_factory=_loop_factory()) as runner:
        try:
            runner.run(_serve_until_signal(settings))
        except BaseException:
            _exit_soon(1)
            raise


async def serve(
    settings: WorkerSettings, metrics: Metrics, health: Health, stop: asyncio.Event
) -> None:
    """Serve events and HTTP on the running loop until ``stop`` is set."""
    health.set_unready("worker", "starting")
    start_compiling()
    try:
        async with serving(metrics, health, *settings.http_address()) as url:
            preparing = asyncio.create_task(_prepare_when_possible(settings, health))
            await _first(preparing, asyncio.create_task(stop.wait()))
            if not stop.is_set():
                layout = preparing.result()
                log.info("serving the live page, the API and metrics at %s", url)
                await _serve_partitions(settings, layout, metrics, health, stop)
    except ListenError as error:
        raise ServiceError(str(error)) from error
    except ExceptionGroup as errors:
        _, bugs = errors.split(ServiceError)
        cause = first_cause(bugs or errors)
        raise cause from cause.__cause__


async def _prepare_when_possible(settings: WorkerSettings, health: Health) -> TopicLayout:
    prepare = partial(_prepare, settings, health)
    if settings.wait_for_kafka:
        return await when_kafka_is_up(prepare, partial(health.set_unready, "Kafka"))
    return await prepare()


async def _prepare(settings: WorkerSettings, health: Health) -> TopicLayout:
    layout = await set_up_topics(settings, settings.partitions, settings.replication)
    if layout.partitions != settings.partitions:
        log.info("the topics exist already, with %d partitions", layout.partitions)
    async with connected(KafkaClient(settings), settings) as client:
        await wait_for_coordinators(client, health)
        await check_partition_count(client, settings, layout.partitions)
    await wait_for_cached_code()
    return layout


async def _serve_partitions(
    settings: WorkerSettings,
    layout: TopicLayout,
    metrics: Metrics,
    health: Health,
    stop: asyncio.Event,
) -> None:
    # An owner that was ended in mid-computation leaves its thread busy for a while.
    turns = Turns(2 * layout.partitions, health)
    home = home_partitioner(layout.partitions)
    metrics.fleet.spread_over(layout.partitions, home)
    context = WorkerContext(settings, layout, home, turns, metrics, health)
    tasks = asyncio.TaskGroup()
    membership = Membership(context, tasks)
    app = create_app(context, membership)
    stalls = Stalls(metrics, health)
    health.set_ready("worker")

    async def run_app() -> None:
        try:
            await app.start()
        except KafkaConnectionError as error:
            raise BrokerUnreachable(settings, error) from error
        await app.wait_until_stopped()
        raise app.crash_reason or RuntimeError("Faust stopped by itself")

    try:
        async with tasks:
            running = [
                tasks.create_task(run_app()),
                tasks.create_task(report_compiling(log.info)),
                tasks.create_task(metrics.keep_sampling()),
                tasks.create_task(watch_lag(context, membership, stalls)),
                tasks.create_task(stalls.watch()),
                tasks.create_task(watch_topics(settings, layout)),
            ]
            await stop.wait()
            log.info("stopping")
            await membership.leave()
            for task in running:
                task.cancel()
    finally:
        turns.close()
        # Leaving the group hands the partitions on at once, but needs Kafka to answer.
        await asyncio.wait([asyncio.create_task(app.stop())], timeout=_LEAVE_GROUP_SECONDS)


async def _serve_until_signal(settings: WorkerSettings) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()

    def on_signal(*_: object) -> None:
        _exit_soon(0)
        loop.call_soon_threadsafe(stop.set)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
    await serve(settings, Metrics(settings.max_network_series), Health(settings.stuck_after), stop)


async def _first(*tasks: asyncio.Task[object]) -> None:
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()


def _exit_soon(status: int) -> None:
    """Python waits for threads that are still computing. Cutting them short loses nothing."""
    timer = threading.Timer(_EXIT_SECONDS, os._exit, [status])
    timer.daemon = True
    timer.start()


def _loop_factory() -> Callable[[], asyncio.AbstractEventLoop]:
    if sys.platform == "win32":
        return asyncio.new_event_loop
    import uvloop

    return uvloop.new_event_loop
