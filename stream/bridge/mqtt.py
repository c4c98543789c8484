"""One connection to the MQTT broker: paho's client, driven by the asyncio loop.

A connection is used once. When it is lost, the bridge makes a new one, so paho never sends a
message again by itself: the bridge works out afresh what the devices need.
"""

import asyncio
import math
import os
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from stream.bridge.client import NEVER_EXPIRE, BridgeClient
from stream.bridge.packet_limit import PacketLimit, packet_size
from stream.bridge.settings import BridgeSettings
from stream.bridge.subscriptions import Subscription, in_packets
from stream.kafka.errors import ServiceError

_ANSWER_SECONDS = 30
_CHECK_SECONDS, _ASK_AGAIN_SECONDS = 2, 10
_MOST_IN_FLIGHT = 100
_FULL_OUTBOX = 1000
_READS_AT_ONCE = 200
_ADVICE = {
    "Unsupported protocol version": "Try --mqtt-version 3.1.1.",
    "Client identifier not valid": "Try a shorter --prefix or --name.",
    "Bad user name or password": "Check --mqtt-username and its password.",
    "Not authorized": "Check --mqtt-username and its password.",
}
_NEEDED = {
    "RetainAvailable": "retained messages",
    "MaximumQoS": "QoS 1",
    "WildcardSubscriptionAvailable": "wildcard subscriptions",
}


class MqttUnreachable(ServiceError):
    """The broker is down, or the connection broke. Trying again may help."""


class MqttRefusal(MqttUnreachable):
    """The broker is there and turns us away. A setting is probably wrong."""


class MqttConnection:
    def __init__(
        self,
        settings: BridgeSettings,
        limit: PacketLimit,
        on_message: Callable[["MqttConnection", MQTTMessage], None],
        on_refused_publish: Callable[[str, str], None],
    ) -> None:
        """``on_refused_publish`` takes the topic and the broker's reason."""
        self.is_new_session = False
        """Whether the broker had kept nothing for this client id."""
        self.session_expiry: int | None = None
        """The seconds for which the broker will keep the session. Only MQTT 5 tells."""
        self.has_room = asyncio.Event()
        """Set unless many messages are waiting to be sent."""
        self.has_room.set()
        self._settings = settings
        self._limit = limit
        self._on_message = on_message
        self._on_refused_publish = on_refused_publish
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[BaseException] = self._loop.create_future()
        self._answer: asyncio.Future[Sequence[ReasonCode]] = self._loop.create_future()
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._in_flight: dict[int, tuple[str, int]] = {}
        """The topic and the size of each message that the broker has yet to answer."""
        self._asked: set[int | None] = set()
        self._lacking: list[str] = []
        self._window = _MOST_IN_FLIGHT
        self._descriptor: int | None = None
        self._is_reading = self._is_finishing = self._was_accepted = False
        self._packets = self._retained = 0
        self._client = BridgeClient(settings)

    async def open(self) -> None:
        """Connect to the session that the broker keeps for us. Raises :class:`MqttUnreachable`."""
        try:
            await asyncio.to_thread(self._client.connect_to_session)
        except ssl.SSLCertVerificationError as error:
            raise self._failure(
                f"its certificate is not trusted ({error.verify_message.rstrip('.')}). "
                "Check --mqtt-tls-ca and the name in --mqtt.",
                MqttRefusal,
            ) from error
        except (ssl.SSLError, ConnectionResetError) as error:
            raise self._closed_on_us() from error
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number).lower() if number > 0 else str(error)
            raise self._failure(f"{cause}. Check --mqtt, and that the broker runs.") from error
        client, connection = self._client, self._socket()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._descriptor = connection.fileno()
        client.on_connect = self._connected
        client.on_disconnect = self._disconnected
        client.on_message = self._received
        client.on_publish = self._published
        client.on_subscribe = client.on_unsubscribe = self._answered
        client.on_socket_close = lambda *_: self._stop_watching()
        client.on_socket_register_write = self._write_soon
        self.resume_reading()
        self._write()
        self._keep_alive()
        (verdict,) = await self._next_answer()
        if verdict.is_failure:
            advice = _ADVICE.get(str(verdict))
            cause = f"it answers {str(verdict)!r}. {advice or ''}".strip()
            raise self._failure(cause, MqttRefusal if advice else MqttUnreachable)
        if self._lacking:
            cause = f"it does not offer {' or '.join(self._lacking)}. Turn that on in the broker."
            raise self._failure(cause, MqttRefusal)

    async def subscribe(self, wanted: Sequence[Subscription]) -> list[str]:
        """Returns the refusals that can be borne. Retained messages may come before or after."""
        by_filter, refusals = {each.filter: each for each in wanted}, []
        for names in in_packets(by_filter, self._limit.announced):
            packet = [by_filter[name] for name in names]
            verdicts = await self._next_answer(partial(self._client.subscribe_to, packet))
            for each, verdict in zip(packet, verdicts, strict=False):
                if verdict.is_failure or verdict.value < each.qos:
                    refusals.append(
                        f"answers {str(verdict)!r} to a subscription to {each.filter} at QoS "
                        f"{each.qos}. Check this account's rights."
                    )
                    if each.is_needed:
                        raise self._failure(f"it {refusals[-1]}", MqttRefusal)
        return refusals

    async def unsubscribe(self, filters: Sequence[str]) -> None:
        def ask(names: list[str]) -> int | None:
            return self._client.unsubscribe(names)[1]

        for names in in_packets(filters, self._limit.announced):
            await self._next_answer(partial(ask, names))

    def spare_room(self) -> int:
        """How many messages that are in no hurry can be added without holding up others."""
        return max(0, 2 * _MOST_IN_FLIGHT - len(self._outbox))

    def publish(self, topic: str, payload: bytes) -> None:
        """Send a retained message at QoS 1, after those before it. An empty one clears a topic."""
        self._outbox.append((topic, payload))
        self._send_waiting()

    def acknowledge(self, mid: int) -> None:
        """Tell the broker that it may forget a message. It expects this in order of arrival."""
        if not self._ended.done():
            self._client.ack(mid, 1)

    def pause_reading(self) -> None:
        if self._is_reading and self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
        self._is_reading = False

    def stop_reading(self) -> None:
        """For good, so that what has been read can be finished."""
        self._is_finishing = True
        self.pause_reading()

    def resume_reading(self) -> None:
        if not (self._is_reading or self._is_finishing) and self._descriptor is not None:
            self._is_reading = True
            self._loop.add_reader(self._descriptor, self._read)
            self._loop.call_soon(self._read)

    async def wait_until_lost(self) -> None:
        """Raises :class:`MqttUnreachable`, or the error of a bug in a callback."""
        raise await asyncio.shield(self._ended)

    def close(self) -> None:
        """The broker keeps the session, and sends again what we have not acknowledged."""
        self._is_finishing = True
        if self._descriptor is not None:
            self._client.disconnect()
            self._client.loop_write()
        self._end(self._failure("the connection was closed"))
        if (connection := self._client.socket()) is not None:
            connection.close()

    def _socket(self) -> socket.socket:
        connection = self._client.socket()
        assert isinstance(connection, socket.socket)
        return connection

    async def _next_answer(
        self, ask: Callable[[], int | None] = lambda: None
    ) -> Sequence[ReasonCode]:
        """``ask`` sends the request and returns its packet id.

        Mosquitto drops an answer that would overfill its queue for us, so the request is repeated.
        That makes a broker send its retained messages again, so it waits until none are coming,
        and longer while other messages are, since the answer may be behind them.
        """
        either: list[asyncio.Future[Any]] = [self._answer, self._ended]
        self._asked, silent_seconds, calm_seconds = {ask()}, 0, 0
        while silent_seconds < _ANSWER_SECONDS and not any(each.done() for each in either):
            if silent_seconds == _CHECK_SECONDS or calm_seconds >= _ASK_AGAIN_SECONDS:
                self._asked.add(ask())
                calm_seconds = 0
            packets, retained = self._packets, self._retained
            await asyncio.wait(either, timeout=_CHECK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
            silent_seconds = silent_seconds + _CHECK_SECONDS if packets == self._packets else 0
            calm_seconds = calm_seconds + _CHECK_SECONDS if retained == self._retained else 0
        if self._answer.done():
            answer, self._answer = self._answer.result(), self._loop.create_future()
            return answer
        if self._ended.done():
            raise self._ended.result()
        raise self._failure(f"it has not answered for {_ANSWER_SECONDS} s")

    def _read(self) -> None:
        """paho reads about one packet a call, and does not say when none is left."""
        try:
            for _ in range(_READS_AT_ONCE):
                if not self._is_reading:
                    return
                before = self._packets
                self._client.loop_read()
                if self._packets == before and not self._has_decrypted_bytes():
                    return
        except Exception as error:
            self._end(error)
        else:
            self._loop.call_soon(self._read)

    def _has_decrypted_bytes(self) -> bool:
        """TLS may hold bytes that the socket no longer shows as readable."""
        connection = self._client.socket()
        return isinstance(connection, ssl.SSLSocket) and connection.pending() > 0

    def _write_soon(self, *_: object) -> None:
        self._loop.call_soon(self._write)

    def _write(self) -> None:
        if self._descriptor is not None:
            self._client.loop_write()
        if self._descriptor is not None:
            if self._client.want_write():
                self._loop.add_writer(self._descriptor, self._write)
            else:
                self._loop.remove_writer(self._descriptor)

    def _keep_alive(self) -> None:
        if self._descriptor is not None:
            self._client.loop_misc()
            self._loop.call_later(1, self._keep_alive)

    def _send_waiting(self) -> None:
        if self._ended.done():
            self._outbox.clear()
        while self._outbox and len(self._in_flight) < self._window:
            topic, payload = self._outbox.popleft()
            mid = self._client.publish(topic, payload, qos=1, retain=True).mid
            self._in_flight[mid] = topic, packet_size(topic, payload)
        if len(self._outbox) < _FULL_OUTBOX:
            self.has_room.set()
        else:
            self.has_room.clear()

    def _connected(
        self, _: Client, __: Any, flags: ConnectFlags, verdict: ReasonCode, properties: Any
    ) -> None:
        self.is_new_session = not flags.session_present
        self._was_accepted = not verdict.is_failure
        self._window = min(self._window, getattr(properties, "ReceiveMaximum", self._window))
        self._lacking = [what for name, what in _NEEDED.items() if not getattr(properties, name, 1)]
        self._limit.start(getattr(properties, "MaximumPacketSize", math.inf), time.monotonic())
        if self._settings.mqtt_version == "5":
            self.session_expiry = getattr(properties, "SessionExpiryInterval", NEVER_EXPIRE)
        self._answer.set_result([verdict])

    def _answered(self, _: Client, __: Any, mid: int, verdicts: list[ReasonCode], ___: Any) -> None:
        self._packets += 1
        self._client.forget_ping()
        if mid in self._asked:
            self._asked = set()
            self._answer.set_result(verdicts)

    def _received(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._packets += 1
        if message.retain and not message.qos:
            self._retained += 1
        self._on_message(self, message)

    def _published(self, _: Client, __: Any, mid: int, verdict: ReasonCode, ___: Any) -> None:
        self._packets += 1
        topic, size = self._in_flight.pop(mid)
        self._limit.note_accepted(size)
        if verdict.is_failure:
            self._on_refused_publish(topic, str(verdict))
        self._send_waiting()

    def _disconnected(self, _: Client, __: Any, flags: Any, verdict: ReasonCode, ___: Any) -> None:
        if self._in_flight and not self._is_finishing:
            largest = max(size for _, size in self._in_flight.values())
            self._limit.note_loss(largest, time.monotonic())
            self._in_flight.clear()
        if not self._was_accepted:
            self._end(self._closed_on_us())
        elif flags.is_disconnect_packet_from_server:
            self._end(self._failure(f"it ended the connection: {verdict}"))
        else:
            self._end(self._failure("the connection was lost"))

    def _end(self, cause: BaseException) -> None:
        self._stop_watching()
        if not self._ended.done():
            self._ended.set_result(cause)
        self._send_waiting()

    def _stop_watching(self) -> None:
        self.pause_reading()
        if self._descriptor is not None:
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None

    def _closed_on_us(self) -> MqttUnreachable:
        return self._failure(
            "it closed the connection. Check whether this port needs --mqtt-tls, a certificate "
            "that it trusts (--mqtt-tls-cert) or --mqtt-version 3.1.1."
        )

    def _failure(
        self, cause: str, kind: type[MqttUnreachable] = MqttUnreachable
    ) -> MqttUnreachable:
        return kind(f"cannot reach the MQTT broker at {self._settings.mqtt}: {cause}")
