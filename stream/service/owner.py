"""Serves one partition for as long as the group assigns it here, through any failure of Kafka."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from aiokafka import AIOKafkaClient, errors

from stream.kafka.connection import BrokerUnreachable, client_options, connected
from stream.kafka.errors import ServiceError, first_cause
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.service.pipeline import Pipeline
from stream.service.restore import restore
from stream.service.settings import Settings
from stream.service.transaction import Writer
from stream.service.turns import Turns

log = logging.getLogger(__name__)

_LAST_COMMIT_SECONDS = 2
_KAFKA_FAILURES = (errors.KafkaError, BrokerUnreachable, OSError)
_NOT_WORTH_RETRYING = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.InvalidTransactionTimeout,
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.CorruptRecordException,
    errors.IncompatibleBrokerVersion,
)


@dataclass(frozen=True)
class Shared:
    """What all the owners of a worker have in common."""

    settings: Settings
    partitions: int
    home: Callable[[bytes], int]
    turns: Turns
    metrics: Metrics
    health: Health
    settled: asyncio.Event
    """Set except during a rebalance."""


class Owner:
    def __init__(self, partition: int, shared: Shared) -> None:
        self.pipeline: Pipeline | None = None
        """None until the state is restored."""
        self._partition = partition
        self._shared = shared
        self._last_failure = ""
        self._log = logging.LoggerAdapter(log, {"partition": partition})
        self.name = f"partition {partition}"

    async def run(self) -> None:
        """Serve until cancelled. Only a bug, or what an operator must mend, is raised."""
        shared = self._shared
        while True:
            await self._serve_until_kafka_fails()
            # If we were fenced because the partition has moved, the next heartbeat says so.
            # Starting again before that would fence its rightful owner.
            await asyncio.sleep(2 * shared.settings.heartbeat_interval())
            await shared.settled.wait()

    async def finish_commit(self) -> None:
        """Call before cancelling :meth:`run`, to give its open transaction a moment to end."""
        if self.pipeline is not None:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.pipeline.hold(), _LAST_COMMIT_SECONDS)

    async def _serve_until_kafka_fails(self) -> None:
        shared = self._shared
        shared.health.set_unready(self.name, "restoring")
        client = AIOKafkaClient(**client_options(shared.settings))
        started = time.monotonic()
        try:
            async with connected(client, shared.settings):
                try:
                    await (await self._restore(client, started)).run()
                finally:
                    self.pipeline = None
                    shared.metrics.released(self._partition)
                    shared.health.set_unready(self.name, "restoring")
        except* _KAFKA_FAILURES as failures:
            if refusals := failures.subgroup(_NOT_WORTH_RETRYING):
                raise ServiceError(
                    f"Kafka refuses the work of {self.name}: {first_cause(refusals)}. "
                    "Check this account's rights and the topics' limits."
                ) from failures
            failure = _describe(first_cause(failures))
            if failure != self._last_failure:
                self._log.warning("%s: will restore again after: %s", self.name, failure)
            self._last_failure = failure

    async def _restore(self, client: AIOKafkaClient, started: float) -> Pipeline:
        shared, partition = self._shared, self._partition
        writer = Writer(client, shared.settings.prefix, partition, shared.partitions)
        await writer.fence()
        processor, offset, bookmarked, state_end = await restore(
            client, shared.settings, partition, shared.partitions, shared.home, shared.turns
        )
        writer.resume(processor.next_offset, state_end)
        processor.ration = shared.metrics.optimum_ration
        summaries = await shared.turns.run(f"restoring {self.name}", processor.summaries)
        seconds = time.monotonic() - started
        self.pipeline = Pipeline(
            partition, processor, offset, bookmarked, writer, shared.turns, shared.metrics
        )
        shared.metrics.restored(partition, summaries, seconds, self.pipeline.processor)
        shared.health.set_ready(self.name)
        self._last_failure = ""
        self._log.info(
            "%s: restored %d networks in %.2f s, going on from offset %d",
            self.name,
            len(summaries),
            seconds,
            offset,
        )
        return self.pipeline


def _describe(failure: BaseException) -> str:
    # aiokafka wraps the errors that it does not expect in one that says nothing.
    if type(failure) is errors.KafkaError and failure.__cause__ is not None:
        failure = failure.__cause__
    if isinstance(failure, errors.ProducerFenced):
        return "another worker has taken it, or its transaction has timed out"
    return str(failure) or type(failure).__name__
