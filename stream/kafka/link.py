"""One connection to one broker, which notices when the broker has gone silent.

A firewall or a load balancer may drop a connection without telling either end. So a connection is
checked twice a second. An idle one sends a small request, which keeps it alive and tests it. One
that waits for an answer, and has moved no byte for too long, is closed.

Silence is counted in checks, not by the clock, so a pause of our own process is not taken for it.
"""

import asyncio
import contextlib
import math
import time
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, CloseReason
from aiokafka.protocol.admin import ApiVersionRequest, SaslAuthenticateRequest
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.oauth import BearerLogin, shared_tokens
from stream.kafka.settings import Address, ConnectionSettings

_CHECK_SECONDS = 0.5
_SLOWEST_BYTES_PER_SECOND = 50_000
# Requests by their API keys. Writes wait for replicas: Produce, InitProducerId, AddPartitionsToTxn,
# AddOffsetsToTxn, EndTxn and TxnOffsetCommit.
_PRODUCE = 0
_WRITES = {_PRODUCE, 22, 24, 25, 26, 28}
# A broker holds these for as long as they ask it to: JoinGroup, SyncGroup and CreateTopics.
_HELD = {11, 14, 19}


def security_options(settings: ConnectionSettings) -> dict[str, Any]:
    """The keywords for TLS and logins that all of aiokafka's classes take."""
    transport = "SSL" if settings.tls_context else "PLAINTEXT"
    options = {"security_protocol": transport, "ssl_context": settings.tls_context}
    if settings.login is None:
        return options
    mechanism, username, password = settings.login
    return options | {
        "security_protocol": f"SASL_{transport}",
        "sasl_mechanism": mechanism,
        "sasl_plain_username": username,
        "sasl_plain_password": password,
        "sasl_oauth_token_provider": shared_tokens(settings),
    }


class Link(AIOKafkaConnection):  # type: ignore[misc]
    def __init__(
        self, address: Address, settings: ConnectionSettings, held_seconds: float, **options: Any
    ) -> None:
        """``held_seconds`` is the timeout of the requests that a broker holds on purpose."""
        super().__init__(
            *address, client_id=settings.prefix, **security_options(settings), **options
        )
        self.address = address
        self.throttled_until = 0.0
        """Until then the broker reads nothing from this connection, to enforce a quota."""
        self.replace_at = math.inf
        """From then on new requests should go over a new connection."""
        self.keep_alive: asyncio.Task[None] | None = None
        """The request that is testing an idle connection, until it is answered or fails."""
        self._request_timeout = None  # The checks replace aiokafka's timer for each request.
        self._timeout = settings.request_timeout
        self._held_seconds = held_seconds
        self._activity: tuple[float, ...] = ()
        self._quiet_seconds = 0.0

    async def open(self, seconds: float) -> None:
        """Connect and log in."""
        async with asyncio.timeout(seconds):
            await self.connect()
        self._loop.call_later(_CHECK_SECONDS, self._check)

    def send(self, request: Any, expect_response: bool = True) -> Any:
        if type(request) is MetadataRequest:
            # A broker would make a missing topic with its own defaults, such as no compaction.
            request._allow_auto_topic_creation = False
        elif type(request) is SaslAuthenticateRequest:
            return self._log_in(request)
        return super().send(request, expect_response)

    def connected(self) -> bool:
        return bool(super().connected() and not self._writer.is_closing())

    def is_due_for_replacement(self) -> bool:
        return not self._requests and time.monotonic() >= self.replace_at

    def close(self, reason: CloseReason | None = None, exc: BaseException | None = None) -> Any:
        # An orderly close would wait for a silent peer, and go on sending abandoned requests.
        if self._writer is not None:
            self._writer.transport.abort()
        return super().close(reason, exc)

    def authenticator_oauth(self) -> BearerLogin:
        return BearerLogin(self._sasl_oauth_token_provider)

    async def _log_in(self, request: SaslAuthenticateRequest) -> Any:
        response = await super().send(request)
        # Once the login has expired, the broker answers a request by closing the connection.
        if lifetime_ms := getattr(response, "session_lifetime_ms", 0):
            self.replace_at = time.monotonic() + 0.8 * lifetime_ms / 1000
        return response

    def _check(self) -> None:
        if self._writer is None:
            return
        self._loop.call_later(_CHECK_SECONDS, self._check)
        unsent = self._writer.transport.get_write_buffer_size()
        activity = (self._last_action, bool(self._requests), len(self._reader._buffer), unsent)
        if activity != self._activity or time.monotonic() < self.throttled_until:
            self._activity, self._quiet_seconds = activity, 0.0
            return
        self._quiet_seconds += _CHECK_SECONDS
        if self._requests:
            if self._quiet_seconds >= self._allowed_silence(self._requests[0][1]):
                self._give_up()
        elif self.is_due_for_replacement():
            self.close(CloseReason.IDLE_DROP)
        elif self._quiet_seconds >= self._timeout / 10:
            self.keep_alive = asyncio.create_task(self._test())

    def _allowed_silence(self, request: Any) -> float:
        if request.API_KEY in _HELD:
            return self._held_seconds
        if request.API_KEY == _PRODUCE:
            # We cannot see the system sending what it has taken from us, so allow for a slow line.
            size = sum(len(batch) for _, batches in request.topics for _, batch in batches)
            return self._timeout + size / _SLOWEST_BYTES_PER_SECOND
        # Giving up on a read costs only a new connection. Giving up on a write costs a restore.
        return self._timeout if request.API_KEY in _WRITES else self._timeout / 2

    def _give_up(self) -> None:
        message = f"{self.address} was silent for {self._quiet_seconds:g} s; see --request-timeout"
        for *_, answer in self._requests:
            if not answer.done():
                answer.set_exception(errors.KafkaConnectionError(message))
        self.close(CloseReason.CONNECTION_TIMEOUT)

    async def _test(self) -> None:
        with contextlib.suppress(errors.KafkaError):
            await self.send(ApiVersionRequest())
        self.keep_alive = None
