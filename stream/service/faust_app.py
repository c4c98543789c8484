"""The Faust app. All use of Faust's internals is in this file.

Faust keeps the worker in its consumer group, from a thread of its own, and carries fetches to the
agent. It is changed in three ways:

- One message is all that a poll has fetched. Faust spends two tasks on each message.
- The consumer reads committed records only, from the offsets that the partitions ask for, through
  a :class:`Reader` in place of aiokafka's fetcher.
- Tables, their recovery, the leader topic, Faust's producer and its web server never start.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any, Protocol, cast

import faust
import mode
from aiokafka import AIOKafkaConsumer, errors
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, StreamT
from faust.types.tuples import ConsumerMessage

from stream.kafka.client import KafkaClient, client_options
from stream.kafka.error_codes import describe
from stream.kafka.errors import ServiceError
from stream.kafka.reader import Reader
from stream.kafka.records import Fetch
from stream.kafka.topics import Topics
from stream.service.assignor import StickyAssignor
from stream.service.context import WorkerContext

log = logging.getLogger("stream.service.fetching")

# A poll returns after this long at the latest, so that a change of demand is soon seen.
_POLL_SECONDS = 0.05
_GROUP_REFUSALS = (
    errors.GroupAuthorizationFailedError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidSessionTimeoutError,
)


class Member(Protocol):
    """The side of the worker that Faust talks to."""

    def rebalancing(self) -> None: ...
    def assign(self, partitions: set[int]) -> None: ...
    def demand(self) -> Mapping[int, int]: ...
    def offer(self, fetch: Fetch) -> None: ...


def create_app(context: WorkerContext, member: Member) -> faust.App:
    """Build the app, inside the loop that will run it."""
    settings = context.settings
    app = _App(
        settings.prefix,
        broker=[f"kafka://{address}" for address in settings.brokers()],
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        stream_wait_empty=False,
        loop=asyncio.get_running_loop(),
    )
    app.context, app.member = context, member
    events = app.topic(Topics.of(settings.prefix).events, schema=_PassThrough(), acks=False)

    @app.agent(events, name="ranges", supervisor_strategy=mode.CrashingSupervisor)
    async def ranges(polls: StreamT[Any]) -> None:
        async for fetches, delivered in polls:
            for fetch in fetches:
                member.offer(fetch)
            delivered.set_result(None)

    return app


class _PassThrough(faust.Schema):  # type: ignore[type-arg]
    def loads_key(self, app: Any, message: Any, **options: Any) -> Any:
        return None

    def loads_value(self, app: Any, message: Any, **options: Any) -> Any:
        return message.value


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    _reader: Reader | None = None

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        settings = cast(_App, self.app).context.settings
        consumer = AIOKafkaConsumer(
            **client_options(settings),
            group_id=settings.prefix,
            partition_assignment_strategy=[StickyAssignor(Topics.of(settings.prefix).events)],
            enable_auto_commit=False,
            session_timeout_ms=int(settings.session_timeout * 1000),
            rebalance_timeout_ms=int(settings.session_timeout * 1000),
            heartbeat_interval_ms=int(settings.heartbeat_interval() * 1000),
            # A request to join is answered only when the rebalance is over.
            request_timeout_ms=int(settings.session_timeout * 1000) + 20_000,
        )
        KafkaClient.convert(consumer._client, settings)
        return consumer

    async def poll(self, demand: Mapping[int, int]) -> list[Fetch]:
        """Fetch the wanted partitions from the wanted offsets. Runs in the consumer's thread."""
        consumer = self._ensure_consumer()
        if self._reader is None:
            await consumer._fetcher.close()
            context = cast(_App, self.app).context
            events = Topics.of(context.settings.prefix).events
            self._reader = Reader(
                consumer._client,
                events,
                # Each fetch leads to a transaction, so one interval paces both.
                poll_interval=context.settings.commit_interval,
                expected_id=context.layout.ids[events],
                failures=context.fetch_failures,
            )
        try:
            # aiokafka leaves the group if this context is not entered for five minutes.
            with consumer._subscription.fetch_context():
                self._check_group(consumer)
                return await self._reader.poll(demand, _POLL_SECONDS)
        except errors.TopicAuthorizationFailedError as error:
            raise ServiceError(
                f"Kafka denies this account reading {error.args[0]}. Check its rights."
            ) from error
        except errors.KafkaError as error:
            raise ServiceError(f"cannot read the events: {describe(error)}") from error

    @staticmethod
    def _check_group(consumer: AIOKafkaConsumer) -> None:
        coordinator = consumer._coordinator
        try:
            coordinator.check_errors()
        except _GROUP_REFUSALS as error:
            raise ServiceError(
                f"Kafka keeps this worker out of the group {coordinator.group_id}: {error}. Check "
                "this account's rights, --session-timeout, and that only workers use the group."
            ) from error
        except errors.KafkaError as error:
            if coordinator._coordination_task.done():
                raise
            # After an error that it does not know, aiokafka sends no heartbeat until it rejoins.
            log.warning("joining the group again after: %s", error)
            coordinator.request_rejoin()


class _Consumer(driver.Consumer):
    _thread: _ConsumerThread

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, ConsumerMessage]]:
        app = cast(_App, self.app)
        topic = Topics.of(app.context.settings.prefix).events
        with app.context.health.step("fetching events"):
            fetches = await self._thread.call_thread(self._thread.poll, app.member.demand())
        if not fetches:
            return
        delivered = self.loop.create_future()
        # The offset is always 0, or Faust would drop what a restore asks for again.
        message = ConsumerMessage(
            topic,
            fetches[0].partition,
            offset=0,
            timestamp=0.0,
            timestamp_type=0,
            headers=None,
            key=None,
            value=cast(bytes, (fetches, delivered)),
            checksum=None,
            serialized_key_size=0,
            serialized_value_size=0,
            generation_id=app.consumer_generation_id,
        )
        yield message.tp, message
        # The demand is out of date until the agent has these. A rebalance may discard them.
        await asyncio.wait([delivered], timeout=timeout)

    async def verify_all_partitions_active(self) -> None:
        """Faust takes a paused partition for a fault."""


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Boot(BootStrategy):
    def server(self) -> Iterable[mode.ServiceT]:
        app = cast(_App, self.app)
        return [app.consumer, app.agents, app.topics, app._fetcher]


class _App(faust.App):
    BootStrategy = _Boot
    context: WorkerContext
    member: Member

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    async def on_first_start(self) -> None:
        # Faust would make a data folder here, and its table service would do these two.
        cast(Any, self.tables)._tables_registered.set()
        self.flow_control.resume()

    async def on_started(self) -> None:
        """There is no table recovery to wait for."""

    async def on_stop(self) -> None:
        """There is no table, producer or acknowledgement to flush."""

    def on_rebalance_start(self) -> None:
        """Faust's own bookkeeping is ended only by table recovery."""

    def on_rebalance_return(self) -> None:
        """See :meth:`on_rebalance_start`."""

    async def _on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.member.rebalancing()

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        try:
            await self.topics.on_partitions_assigned(assigned)
            self.member.assign({tp.partition for tp in assigned})
        except Exception as error:  # aiokafka would log it and carry on.
            await self.crash(error)
