"""Puts a bridge together, starts it again whenever Kafka fails it, and stops it."""

import asyncio
import gc
import logging
import signal
import time
from contextlib import AsyncExitStack

from aiokafka import AIOKafkaProducer, errors

from stream.bridge.active import ActiveBridge
from stream.bridge.checkpoint import Checkpoints, UnreadableCheckpoint
from stream.bridge.forwarder import Forwarder
from stream.bridge.ledger import Ledger
from stream.bridge.metrics import BridgeMetrics, bridge_app
from stream.bridge.mqtt import MqttRefusal
from stream.bridge.settings import BridgeSettings
from stream.bridge.status import Status
from stream.kafka.client import KafkaClient
from stream.kafka.connection import BrokerUnreachable, client_options, connected
from stream.kafka.error_codes import describe
from stream.kafka.errors import ServiceError, first_cause
from stream.kafka.topics import (
    RECORD_BATCH_BYTES,
    Topics,
    ensure_compacted_topic,
    ensure_topics,
    home_partitioner,
)
from stream.kafka.waiting import may_pass
from stream.monitoring.server import ListenError, listening
from stream.service.logs import set_up_logging

log = logging.getLogger(__name__)

STANDBY_SECONDS = 10
"""A standby takes over when the active bridge has written no checkpoint for this long."""

_STANDING_BY = "standing by, while another bridge is active"
_RETRY_SECONDS = 1
_STOP_SECONDS = 3
_KAFKA_FAILURES = (errors.KafkaError, TimeoutError, ServiceError)
_DENIED = (
    errors.TopicAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.ClusterAuthorizationFailedError,
)


def run(settings: BridgeSettings) -> None:
    """Be a bridge process until SIGINT or SIGTERM. Raises :class:`ServiceError`."""

    async def serve_until_signal() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(
                number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set)
            )
        await serve(settings, BridgeMetrics(), stop)

    set_up_logging(settings.logging())
    # The ledger is long-lived and messages are short-lived, so frequent collections find nothing.
    gc.set_threshold(50_000, 20, 100)
    asyncio.run(serve_until_signal())


async def serve(settings: BridgeSettings, metrics: BridgeMetrics, stop: asyncio.Event) -> None:
    """Carry messages and serve HTTP on the running loop until ``stop`` is set."""
    status = Status(metrics.health)
    try:
        async with listening(bridge_app(metrics), *settings.http_address()) as url:
            log.info("serving metrics and health at %s", url)
            working = asyncio.create_task(_keep_working(settings, metrics, status, stop))
            stopping = asyncio.create_task(stop.wait())
            try:
                await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
                if not metrics.health.unready():
                    await asyncio.wait([working], timeout=_STOP_SECONDS)
            finally:
                working.cancel()
                stopping.cancel()
                await asyncio.wait([working])
            if not working.cancelled():
                working.result()
    except ListenError as error:
        raise ServiceError(str(error)) from error


async def _keep_working(
    settings: BridgeSettings, metrics: BridgeMetrics, status: Status, stop: asyncio.Event
) -> None:
    is_standby = False
    while not stop.is_set():
        try:
            async with AsyncExitStack() as clients:
                checkpoints, bridge = await _assemble(settings, clients, metrics, status)
                if is_standby:
                    status.wait_for("kafka", _STANDING_BY)
                    await checkpoints.wait_for_silence(STANDBY_SECONDS)
                    log.info("the active bridge has fallen silent; taking over")
                    is_standby = False
                await checkpoints.take_over(time.monotonic())
                await bridge.run(stop)
        except Exception as failure:
            if not isinstance(error := first_cause(failure), _KAFKA_FAILURES):
                raise
            is_standby = is_standby or isinstance(error, errors.ProducerFenced)
            status.wait_for("kafka", _reason_to_wait(error, settings, status))
        # A standby shows no devices: they are the active bridge's.
        metrics.ledger = Ledger()
        status.start_over()
        if not stop.is_set():
            await asyncio.sleep(_RETRY_SECONDS)


async def _assemble(
    settings: BridgeSettings, clients: AsyncExitStack, metrics: BridgeMetrics, status: Status
) -> tuple[Checkpoints, ActiveBridge]:
    partitions = await ensure_topics(settings)
    await ensure_compacted_topic(settings, settings.checkpoint_topic())
    for_checkpoints, for_commands = [
        await clients.enter_async_context(connected(KafkaClient(settings), settings))
        for _ in range(2)
    ]
    producer = AIOKafkaProducer(
        **client_options(settings), enable_idempotence=True, max_batch_size=RECORD_BATCH_BYTES
    )
    await clients.enter_async_context(connected(producer, settings))
    home = home_partitioner(partitions)
    checkpoints = Checkpoints(for_checkpoints, settings, metrics.ledger)
    forwarder = Forwarder(producer, Topics.of(settings.prefix), home, checkpoints, metrics.counts)
    bridge = ActiveBridge(
        settings, for_commands, partitions, forwarder, checkpoints, metrics, status
    )
    return checkpoints, bridge


def _reason_to_wait(error: BaseException, settings: BridgeSettings, status: Status) -> str:
    """Raises :class:`ServiceError` where waiting would not help."""
    if isinstance(error, MqttRefusal | UnreadableCheckpoint):
        raise error
    if isinstance(error, _DENIED):
        raise ServiceError(
            f"Kafka denies this account what a bridge needs: {describe(error)}. Check its rights."
        ) from error
    if isinstance(error, errors.ProducerFenced):
        return _STANDING_BY
    if not isinstance(error, ServiceError):
        return f"{settings.broker} has failed: {describe(error)}; connecting again"
    is_down = isinstance(error, BrokerUnreachable) and error.cause is None
    is_awaited = is_down or (settings.wait_for_kafka and may_pass(error))
    if not is_awaited and not status.has_reached("kafka"):
        raise error
    return str(error)
