"""Serves one partition for as long as the group assigns it here, through any failure of Kafka."""

import asyncio
import contextlib
import logging
import time
from typing import NamedTuple

from aiokafka import errors

from stream.kafka.client import KafkaClient
from stream.kafka.connection import BrokerUnreachable, connected
from stream.kafka.error_codes import INVALID_RECORD, UNSUPPORTED_COMPRESSION_TYPE, describe
from stream.kafka.errors import ServiceError, first_cause
from stream.service.context import WorkerContext
from stream.service.pipeline import MAX_OUTPUTS, Pipeline
from stream.service.restore import restore
from stream.service.transaction import ThrottledTransaction, Writer

log = logging.getLogger(__name__)

_LAST_COMMIT_SECONDS = 2
_BRIEF_FAILURE_SECONDS = 2
"""Fetches may fail for this long, as when a leader changes, before the worker is unready."""
_KAFKA_FAILURES = (errors.KafkaError, BrokerUnreachable, OSError)
_NOT_WORTH_RETRYING = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.InvalidTransactionTimeout,
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.InvalidTimestampError,
    errors.InvalidTopicError,
    errors.for_code(UNSUPPORTED_COMPRESSION_TYPE),
    errors.UnsupportedForMessageFormatError,
    errors.UnsupportedVersionError,
    errors.IncompatibleBrokerVersion,
    errors.for_code(INVALID_RECORD),
)
"""Kafka would say the same to a new producer. After any other error, a restore may help."""


class _FailedCommit(NamedTuple):
    offset: int
    cause: str


class Owner:
    def __init__(self, partition: int, context: WorkerContext) -> None:
        self.name = f"partition {partition}"
        self.pipeline: Pipeline | None = None
        """None until the state is restored."""
        self._partition = partition
        self._context = context
        self._committed: int | None = None
        self._failed_commit: _FailedCommit | None = None
        self._max_outputs = MAX_OUTPUTS
        self._last_failure = ""
        self._obstacles: set[str] = set()
        self._log = logging.LoggerAdapter(log, {"partition": partition})

    @property
    def committed(self) -> int | None:
        """Every event below this offset is known to be committed. None before the first restore."""
        return self._committed if self.pipeline is None else self.pipeline.committed

    async def run(self) -> None:
        """Serve until cancelled. Only a bug, or what an operator must mend, is raised."""
        context = self._context
        while True:
            await self._serve_until_kafka_fails()
            # If we were fenced because the partition has moved, the next heartbeat says so.
            # Starting again before that would fence its rightful owner.
            await asyncio.sleep(2 * context.settings.heartbeat_interval())
            await context.settled.wait()

    async def finish_commit(self) -> None:
        """Call before cancelling :meth:`run`, to give its open transaction a moment to end."""
        if self.pipeline is not None:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.pipeline.stop_committing(), _LAST_COMMIT_SECONDS)

    def update_readiness(self) -> None:
        """Make the worker unready, and say why, while this partition cannot fetch or commit."""
        obstacles = {"fetching": self._fetch_obstacle(), "committing": self._commit_obstacle()}
        for work, cause in obstacles.items():
            part = f"{work} {self.name}"
            if cause is None:
                if part in self._obstacles:
                    self._obstacles.remove(part)
                    self._context.health.set_ready(part)
                    self._log.info("%s: %s is no longer held up", self.name, work)
            else:
                self._context.health.set_unready(part, cause)
                if part not in self._obstacles:
                    self._obstacles.add(part)
                    self._log.warning("%s: %s is held up: %s", self.name, work, cause)

    def withdraw_from_readiness(self) -> None:
        """Call once :meth:`run` has ended."""
        for part in (self.name, *self._obstacles):
            self._context.health.set_ready(part)

    def _fetch_obstacle(self) -> str | None:
        failure = self._context.fetch_failures.get(self._partition)
        if failure and self.pipeline and time.monotonic() - failure.since > _BRIEF_FAILURE_SECONDS:
            return failure.cause
        return None

    def _commit_obstacle(self) -> str | None:
        # A restore alone does not show that the transaction which failed can now be committed.
        if self._failed_commit and (self.committed or 0) < self._failed_commit.offset:
            return self._failed_commit.cause
        if self.pipeline and (since := self.pipeline.writer.open_since) is not None:
            seconds = time.monotonic() - since
            if seconds > self._context.settings.request_timeout:
                return f"no commit for {seconds:.0f} s: {self.pipeline.writer.cause_of_delay()}"
        return None

    async def _serve_until_kafka_fails(self) -> None:
        context = self._context
        context.health.set_unready(self.name, "restoring")
        started, pipeline = time.monotonic(), None
        try:
            async with connected(KafkaClient(context.settings), context.settings) as client:
                try:
                    pipeline = await self._restore(client, started)
                    await pipeline.run()
                finally:
                    self._committed, self.pipeline = self.committed, None
                    context.metrics.released(self._partition)
                    context.health.set_unready(self.name, "restoring")
        except* _KAFKA_FAILURES as failures:
            if refusals := failures.subgroup(_NOT_WORTH_RETRYING):
                raise ServiceError(
                    f"Kafka refuses the work of {self.name}: {describe(first_cause(refusals))}. "
                    "Check this account's rights and the topics' limits."
                ) from failures
            self._note_failure(first_cause(failures), pipeline)

    def _note_failure(self, error: BaseException, pipeline: Pipeline | None) -> None:
        cause = describe(error)
        if isinstance(error, errors.ProducerFenced):
            cause = "another worker has taken it, or its transaction has timed out"
        if cause != self._last_failure:
            self._log.warning("%s: will restore again after: %s", self.name, cause)
        self._last_failure = cause
        if pipeline is not None:
            self._failed_commit = _FailedCommit(pipeline.attempted, cause)
        if isinstance(error, ThrottledTransaction):
            # A backlog's events need not share a transaction, and fewer of them may fit in time.
            self._max_outputs = max(1, self._max_outputs // 8)

    async def _restore(self, client: KafkaClient, started: float) -> Pipeline:
        context, partition = self._context, self._partition
        writer = Writer(client, context.settings, partition, context.layout.partitions)
        await writer.fence()
        processor, progress, must_store, bookmarked, state_end, feeds = await restore(
            client, context, partition
        )
        offset = progress.next_offset
        await writer.resume(progress, must_store, state_end)
        processor.ration = context.metrics.optimum_ration
        summaries = await context.turns.run(f"restoring {self.name}", processor.summaries)
        seconds = time.monotonic() - started
        self.pipeline = Pipeline(
            partition,
            processor,
            offset,
            bookmarked,
            writer,
            context.turns,
            context.metrics,
            self._max_outputs,
        )
        context.metrics.restored(partition, summaries, seconds, self.pipeline.processor, feeds)
        context.fetch_failures.pop(partition, None)
        self.update_readiness()
        context.health.set_ready(self.name)
        self._last_failure = ""
        self._log.info(
            "%s: restored %d networks in %.2f s, going on from offset %d",
            self.name,
            len(summaries),
            seconds,
            offset,
        )
        return self.pipeline
