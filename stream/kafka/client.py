"""aiokafka's client, changed to find its way back to a cluster by itself.

- It asks all addresses at once, so one that never answers delays nothing.
- When no known broker answers, it starts again from ``--broker``. When those addresses are gone, it
  tries the brokers that any client of this process has heard of.
- Its connections are :class:`Link` objects, which notice silence.
- Its errors name the address that failed, and it reports a quota's throttling.
"""

import asyncio
import random
import ssl
import time
from collections import defaultdict
from collections.abc import Coroutine, Iterable
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaClient, TopicPartition, errors
from aiokafka.client import ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.error_codes import describe
from stream.kafka.link import Link, security_options
from stream.kafka.notices import warn_seldom
from stream.kafka.oauth import TokenError
from stream.kafka.settings import Address, ConnectionSettings

Result = TypeVar("Result")

_HEAD_START_SECONDS = 0.25
"""How long the addresses in ``--broker`` get before remembered ones are tried too."""
_AVOID_SECONDS = 10
"""How long a broker that could not be reached is passed over where any broker will do."""
_LINK_FAILURES = (OSError, errors.KafkaError)


class NoBrokerAnswers(errors.KafkaConnectionError):  # type: ignore[misc]
    def __init__(self, advice: str | None = None) -> None:
        super().__init__(advice or "no broker answers")
        self.advice = advice
        """The cause and what to check; None where nothing answered at all."""


class _KnownCluster(NamedTuple):
    id: str | None
    addresses: frozenset[Address]


class _LinkFailure(NamedTuple):
    time: float
    advice: str


_known_clusters: dict[str, _KnownCluster] = {}
"""What this process last heard of the cluster behind each value of ``--broker``."""


def client_options(settings: ConnectionSettings) -> dict[str, Any]:
    """Keywords that aiokafka's producer, consumer and admin client all accept."""
    return {
        "bootstrap_servers": [str(address) for address in settings.brokers()],
        "client_id": settings.prefix,
        **security_options(settings),
    }


class KafkaClient(AIOKafkaClient):  # type: ignore[misc]
    def __init__(self, settings: ConnectionSettings) -> None:
        super().__init__(**client_options(settings))
        self._set_up(settings)

    @classmethod
    def convert(cls, client: AIOKafkaClient, settings: ConnectionSettings) -> None:
        """Turn a client that has not started into one of these.

        aiokafka's consumer, producer and admin client each make their own, and take no other.
        """
        if not isinstance(client, cls):
            client.__class__ = cls
            client._set_up(settings)

    def _set_up(self, settings: ConnectionSettings) -> None:
        self.settings = settings
        self.throttled_until = 0.0
        """When the latest pause that a quota has imposed ends, by ``time.monotonic``."""
        self._failures: dict[int, _LinkFailure] = {}
        self._connecting: defaultdict[tuple[int, int], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._closed = False

    async def bootstrap(self) -> None:
        """Find the brokers, and connect to one. Raises :class:`NoBrokerAnswers`."""
        self._learn(self.cluster, await self._ask_everywhere(MetadataRequest([])))
        timeout = self.settings.request_timeout
        try:
            await _first_success(
                self._connect(broker.nodeId, ConnectionGroup.DEFAULT, timeout)
                for broker in self.cluster.brokers()
            )
        except ExceptionGroup as failures:
            raise NoBrokerAnswers(describe(failures.exceptions[0])) from failures
        if self._sync_task is None:  # type: ignore[has-type]
            self._sync_task = asyncio.create_task(self._md_synchronizer())

    async def close(self) -> None:
        self._closed = True
        await super().close()

    async def send(
        self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT
    ) -> Any:
        """``NodeNotReadyError`` means that nothing was sent. After any other error, it may be."""
        try:
            response = await super().send(node_id, request, group=group)
        except errors.NodeNotReadyError:
            if node_id in self._failures:
                raise errors.NodeNotReadyError(self._failures[node_id].advice) from None
            raise
        if milliseconds := getattr(response, "throttle_time_ms", 0):
            self._note_throttle(self._conns.get((node_id, group)), milliseconds / 1000)
        return response

    def by_leader(self, partitions: Iterable[TopicPartition]) -> dict[int, list[TopicPartition]]:
        """Group partitions by their leaders. Those with none are left out, and looked up again."""
        led = defaultdict(list)
        for partition in partitions:
            if (leader := self.cluster.leader_for_partition(partition)) in (None, -1):
                self.add_topic(partition.topic)
                self.force_metadata_update()
            else:
                led[leader].append(partition)
        return led

    def get_random_node(self) -> int:
        recently = time.monotonic() - _AVOID_SECONDS
        failed = {node for node, failure in self._failures.items() if failure.time > recently}
        nodes: set[int] = {broker.nodeId for broker in self.cluster.brokers()}
        return random.choice([*(nodes - failed or nodes)])

    async def _get_conn(
        self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> Link | None:
        link: Link | None = self._conns.get((node_id, group))
        if link is not None:
            if link.keep_alive is not None:
                # If the test fails, the request goes over a new connection and is never in doubt.
                await asyncio.wait([link.keep_alive])
            if link.is_due_for_replacement():
                link.close(CloseReason.IDLE_DROP)
            elif link.connected():
                return link
        try:
            return await self._connect(node_id, group, self.settings.request_timeout / 2)
        except errors.NodeNotReadyError:
            self.force_metadata_update()
            return None

    async def _connect(self, node: int, group: int, seconds: float) -> Link:
        async with self._connecting[node, group]:
            link: Link | None = self._conns.get((node, group))
            if link is not None and link.connected():
                return link
            if self._closed or (broker := self.cluster.broker_metadata(node)) is None:
                raise errors.NodeNotReadyError(f"broker {node} is not in the cluster")
            link = self._new_link(Address(broker.host, broker.port), self._on_connection_closed)
            try:
                await link.open(seconds)
            except _LINK_FAILURES as error:
                advice = self._advice(error) or (
                    "it does not answer there. If it is running, check its advertised.listeners."
                )
                advice = f"broker {node} gives its address as {link.address}, but {advice}"
                self._failures[node] = _LinkFailure(time.monotonic(), advice)
                raise errors.NodeNotReadyError(advice) from error
            if self._closed:
                link.close()
                raise errors.NodeNotReadyError("the client is closed")
            self._failures.pop(node, None)
            self._conns[node, group] = link
            return link

    def _new_link(self, address: Address, on_close: Any = None) -> Link:
        return Link(address, self.settings, self._request_timeout_ms / 1000, on_close=on_close)

    async def _metadata_update(self, cluster_metadata: Any, topics: Iterable[str] | None) -> bool:
        request, now = MetadataRequest([*topics] if topics else None), time.monotonic()
        usable = [
            link
            for (_, group), link in self._conns.items()
            if group == ConnectionGroup.DEFAULT
            and link.connected()
            and link.throttled_until < now < link.replace_at
        ]
        try:
            if usable:
                metadata = await random.choice(usable).send(request)
            if not usable or not metadata.brokers:
                metadata = await self._ask_everywhere(request)
        except _LINK_FAILURES:
            return False
        self._learn(cluster_metadata, metadata)
        return True

    def _learn(self, cluster: Any, metadata: Any) -> None:
        cluster.update_metadata(metadata)
        addresses = {node: Address(host, port) for node, host, port, *_ in metadata.brokers}
        known = _KnownCluster(getattr(metadata, "cluster_id", None), frozenset(addresses.values()))
        _known_clusters[self.settings.broker] = known
        for (node, _), link in self._conns.items():
            if link.address != addresses.get(node, link.address):
                link.replace_at = 0.0

    async def _ask_everywhere(self, request: MetadataRequest) -> Any:
        """The first answer from any address, over a connection of its own."""
        given = self.settings.brokers()
        known = _known_clusters.get(self.settings.broker, _KnownCluster(None, frozenset()))

        async def ask(address: Address) -> Any:
            if address not in given:
                await asyncio.sleep(_HEAD_START_SECONDS)
            link = self._new_link(address)
            try:
                await link.open(self.settings.request_timeout)
                metadata = await link.send(request)
            finally:
                link.close()
            # An address that we only remember may have passed to another cluster.
            is_stranger = address not in given and getattr(metadata, "cluster_id", None) != known.id
            if is_stranger or not metadata.brokers:
                raise ConnectionRefusedError
            return metadata

        try:
            return await _first_success(map(ask, known.addresses.union(given)))
        except ExceptionGroup as failures:
            advice = next(filter(None, map(self._advice, failures.exceptions)), None)
            raise NoBrokerAnswers(advice) from failures

    def _note_throttle(self, link: Link | None, seconds: float) -> None:
        until = time.monotonic() + seconds
        self.throttled_until = max(self.throttled_until, until)
        if link is not None:
            link.throttled_until = until
        warn_seldom(
            "quota",
            f"a quota in Kafka throttles the client id {self.settings.prefix} or its user: "
            f"requests are held back for {seconds:.1f} s",
        )

    def _advice(self, error: Exception) -> str | None:
        """Why a broker turned us away. None where nothing answered."""
        match error:
            case ssl.SSLCertVerificationError():
                cause = error.verify_message.rstrip(".")
                return (
                    f"its certificate is not trusted ({cause}). "
                    "Check --tls-ca and the name in --broker."
                )
            case TokenError():
                return describe(error)
            case errors.SaslAuthenticationFailed():
                return f"it refuses the name {self.settings.sasl_username!r} or its password."
            case errors.UnsupportedSaslMechanismError():
                return f"it does not offer {self.settings.sasl_mechanism}. Check --sasl-mechanism."
            case errors.IllegalSaslStateError():
                return "it takes no login on this port. Leave out the --sasl flags."
            case errors.KafkaError() | ssl.SSLError() | ConnectionResetError():
                return (
                    "it closed the connection. Check whether this port needs --tls, a certificate "
                    "that it trusts (--tls-cert) or a login (--sasl-mechanism)."
                )
        return None


async def _first_success(attempts: Iterable[Coroutine[Any, Any, Result]]) -> Result:
    """Run them side by side, and cancel the rest once one succeeds. Else raise all the failures."""
    tasks = [asyncio.create_task(attempt) for attempt in attempts]
    failures: list[Exception] = []
    try:
        pending = set(tasks)
        while pending:
            done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                try:
                    return task.result()
                except _LINK_FAILURES as error:
                    failures.append(error)
        raise ExceptionGroup("every attempt failed", failures)
    finally:
        for task in tasks:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
