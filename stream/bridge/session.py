"""The bridge's dealings with devices over one MQTT connection."""

import logging
import time
from collections.abc import Callable

from paho.mqtt.client import MQTTMessage

from stream.bridge import payloads
from stream.bridge.delivery import Delivery, DeviceKey
from stream.bridge.forwarder import Forwarder
from stream.bridge.ledger import CommandRecord, read_command
from stream.bridge.metrics import BridgeMetrics
from stream.bridge.mqtt import MqttConnection
from stream.bridge.settings import BridgeSettings
from stream.bridge.topics import ACK, LEAVE, RANGE, REPORT, device_topic, filters, ids_in
from stream.network.errors import InvalidEvent, quote

log = logging.getLogger(__name__)

_QUIET_SECONDS = 10


class Session:
    """Sorts the messages that come in, and is the outlet for those that a delivery sends."""

    def __init__(
        self,
        settings: BridgeSettings,
        forwarder: Forwarder,
        delivery: Delivery,
        metrics: BridgeMetrics,
    ) -> None:
        self.connection = MqttConnection(settings, self._take, self._note_refused_publish)
        self._settings = settings
        self._forwarder = forwarder
        self._delivery = delivery
        self._metrics = metrics
        self._is_delivering = False
        self._retained: dict[DeviceKey, CommandRecord] = {}
        self._early_acks: dict[DeviceKey, int] = {}
        self._last_time = 0.0
        self._quiet_until: dict[str, float] = {}

    async def start(self, subscribed_networks: frozenset[str] | None) -> None:
        """Connect, learn what the broker has retained, and start the delivery.

        ``subscribed_networks`` are those of the bridge before. Raises ``MqttUnreachable``.
        """
        connection, prefix = self.connection, self._settings.prefix
        networks = self._settings.served_networks
        await connection.open()
        reports = filters(prefix, networks, REPORT, LEAVE)
        # At QoS 0, acknowledgements do not queue behind reports that are waiting for Kafka. One
        # that is lost is made up for when the command is sent again.
        acks, ranges = filters(prefix, networks, ACK), filters(prefix, networks, RANGE)
        await connection.subscribe(
            [(name, 1) for name in reports] + [(name, 0) for name in acks + ranges]
        )
        # The answer to this follows the retained messages. Any that a broker sends later, or
        # drops, only make us publish a command that the device has already.
        obsolete = set(filters(prefix, subscribed_networks, REPORT, LEAVE, ACK)) - {*reports, *acks}
        await connection.unsubscribe([*ranges, *sorted(obsolete)])
        self._is_delivering = True
        self._delivery.resume(self, self._retained, self._early_acks, time.monotonic())
        self._retained, self._early_acks = {}, {}

    def close(self) -> None:
        self._delivery.pause()
        self.connection.close()

    def publish(self, network: str, device: str, payload: bytes) -> None:
        topic = device_topic(self._settings.prefix, network, device)
        self.connection.publish(f"{topic}/{RANGE}", payload)

    def withdraw(self, network: str, device: str, *, range_too: bool = True) -> None:
        # Devices can send stray acknowledgements faster than we can clear them.
        if not (range_too or self.connection.has_room.is_set()):
            return
        topic = device_topic(self._settings.prefix, network, device)
        for kind in (RANGE, ACK) if range_too else (ACK,):
            self.connection.publish(f"{topic}/{kind}", b"")

    def ask_for_resync(self, network: str) -> None:
        log.info("some commands of network %s are no longer in Kafka; asking for a resync", network)
        self._forwarder.add_event(network, payloads.resync_event(network))

    def _take(self, connection: MqttConnection, message: MQTTMessage) -> None:
        topic, network = message.topic, None
        kind = topic.rpartition("/")[2]
        # An empty message on these topics is one of our own, which clears what was retained.
        if kind in (REPORT, LEAVE) or (kind in (ACK, RANGE) and message.payload):
            try:
                network, _ = key = ids_in(topic)
                outcome = _HANDLERS[kind](self, key, topic, message)
            except InvalidEvent as error:
                outcome = self._refuse(network, kind, message, error)
            if outcome is not None:
                self._metrics.messages[kind, outcome] += 1
        self._forwarder.add_receipt(connection, message.mid if message.qos else None)

    def _take_report(self, key: DeviceKey, topic: str, message: MQTTMessage) -> str:
        # A retained report comes again with every subscription, when its device may be long gone.
        # It is news only to a session that was not there to hear it.
        if message.retain and not self.connection.is_new_session:
            return "ignored"
        # A timed network would ignore reports for as long as our clock had stepped back.
        self._last_time = max(self._last_time, time.time())
        event = payloads.join_event(*key, bytes(message.payload), self._last_time)
        self._forwarder.add_event(key[0], event, topic)
        return "forwarded"

    def _take_leave(self, key: DeviceKey, topic: str, message: MQTTMessage) -> str:
        if message.retain:  # An old last will, of a device that may have come back since.
            return "ignored"
        self._forwarder.add_event(key[0], payloads.leave_event(*key), topic)
        return "forwarded"

    def _take_ack(self, key: DeviceKey, topic: str, message: MQTTMessage) -> str | None:
        seq = payloads.acknowledged_seq(bytes(message.payload))
        if self._is_delivering:
            return self._delivery.acknowledge(key, seq, time.monotonic())
        self._early_acks[key] = seq
        return None

    def _take_range(self, key: DeviceKey, topic: str, message: MQTTMessage) -> None:
        record = (
            None if self._is_delivering else read_command(bytes(message.payload), time.monotonic())
        )
        if record is not None and (record.command.network, record.command.device) == key:
            self._retained[key] = record

    def _refuse(
        self, network: str | None, kind: str, message: MQTTMessage, error: InvalidEvent
    ) -> str | None:
        if kind == RANGE or (message.retain and not self.connection.is_new_session):
            return None
        self._forwarder.add_refusal(network, bytes(message.payload), message.topic, error)
        self._warn("refused a message on %s: %s", quote(message.topic), str(error))
        return "rejected"

    def _note_refused_publish(self, topic: str, reason: str) -> None:
        self._metrics.counts["refused"] += 1
        self._warn("the MQTT broker refused our message on %s: %s. Check its ACL.", topic, reason)

    def _warn(self, template: str, *values: str) -> None:
        """Seldom enough that a broken device fills no disk. The metrics count every case."""
        if (now := time.monotonic()) >= self._quiet_until.get(template, 0.0):
            self._quiet_until[template] = now + _QUIET_SECONDS
            log.warning(template, *values)


_HANDLERS: dict[str, Callable[[Session, DeviceKey, str, MQTTMessage], str | None]] = {
    REPORT: Session._take_report,
    LEAVE: Session._take_leave,
    ACK: Session._take_ack,
    RANGE: Session._take_range,
}
