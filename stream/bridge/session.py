"""The bridge's dealings with devices over one MQTT connection."""

import asyncio
import logging
import time

from paho.mqtt.client import MQTTMessage

from stream.bridge import payloads
from stream.bridge.checkpoint import Checkpoints
from stream.bridge.client import NEVER_EXPIRE
from stream.bridge.delivery import Delivery
from stream.bridge.forwarder import Forwarder
from stream.bridge.intake import Intake
from stream.bridge.ledger import CommandRecord, DeviceKey, read_command
from stream.bridge.metrics import BridgeMetrics
from stream.bridge.mqtt import MqttConnection
from stream.bridge.packet_limit import PacketLimit, packet_size
from stream.bridge.settings import BridgeSettings
from stream.bridge.subscriptions import needless_filters, subscriptions
from stream.bridge.topics import ACK, LEAVE, LINKS, RANGE, REPORT, device_topic, ids_in
from stream.bridge.wills import RetainedWills
from stream.network.errors import InvalidEvent, quote

log = logging.getLogger(__name__)

_QUIET_SECONDS = 10
_RETAINED_SECONDS = 0.5
"""MQTT does not mark the last retained message, so a pause of this length has to."""


class Session:
    """Sorts the messages that come in, and is the outlet for those that a delivery sends."""

    def __init__(
        self,
        settings: BridgeSettings,
        forwarder: Forwarder,
        delivery: Delivery,
        metrics: BridgeMetrics,
        limit: PacketLimit,
        wills: RetainedWills,
    ) -> None:
        """``limit`` and ``wills`` hold what earlier connections have learnt."""
        self.connection = MqttConnection(settings, limit, self._take, self._note_refused_publish)
        self._settings = settings
        self._forwarder = forwarder
        self._delivery = delivery
        self._metrics = metrics
        self._limit = limit
        is_version_5 = settings.mqtt_version == "5"
        self._intake = Intake(forwarder, wills, metrics.messages, is_version_5, self._note_retained)
        self._is_delivering = False
        self._retained: dict[DeviceKey, CommandRecord] = {}
        self._early_acks: dict[DeviceKey, int] = {}
        self._retained_at = 0.0
        self._quiet_until: dict[str, float] = {}

    async def start(self, checkpoints: Checkpoints) -> None:
        """Connect, read what the broker has retained, and start the delivery.

        Raises ``MqttUnreachable``.
        """
        connection, intake = self.connection, self._intake
        # A session that is half made has retained messages queued, which come with the CONNACK.
        intake.reads_retained = checkpoints.session == "new"
        await connection.open()
        self._check_session(was_kept=checkpoints.session == "kept")
        if connection.is_new_session:
            intake.reads_retained, checkpoints.session = True, "new"
            await checkpoints.save()
        wanted = subscriptions(self._settings, intake.reads_retained)
        for refusal in await connection.subscribe(wanted):
            log.warning("the bridge goes on without a topic, since the MQTT broker %s", refusal)
        self._note_retained()
        while (left := self._retained_at + _RETAINED_SECONDS - time.monotonic()) > 0:
            await asyncio.sleep(left)
        # Retained commands that a broker sends later, or never, are only published once more.
        await connection.unsubscribe(needless_filters(self._settings, checkpoints.earlier_networks))
        intake.forward_retained()
        if checkpoints.session != "kept":
            await self._forwarder.flush()
            checkpoints.session = "kept"
            await checkpoints.save()
        self._is_delivering = True
        self._delivery.resume(self, self._retained, self._early_acks, time.monotonic())
        self._retained, self._early_acks = {}, {}

    def close(self) -> None:
        self._delivery.pause()
        self.connection.close()

    def publish(self, network: str, device: str, payload: bytes) -> None:
        topic, limit = self._topic(network, device, RANGE), self._limit
        if (size := packet_size(topic, payload)) > limit.comfortable:
            limit.drop_old_guess(time.monotonic())
        if size > limit.comfortable:
            cause = (
                f"the MQTT broker's maximum packet size is {limit.announced:,}"
                if size > limit.announced
                else "the MQTT broker closes the connection as if that were over its packet size"
            )
            shorter = payloads.without_event_id(payload)
            if packet_size(topic, shorter) > limit.most:
                self._metrics.counts["refused"] += 1
                self._warn(
                    "cannot send a command on %s: it takes %s bytes, and %s", topic, size, cause
                )
                return
            if shorter is not payload:
                template = "left event_id out of a command on %s: it took %s bytes, and %s"
                self._warn(template, topic, size, cause)
            payload = shorter
        self.connection.publish(topic, payload)

    def withdraw(self, network: str, device: str, *, range_too: bool = True) -> None:
        # Devices can send stray acknowledgements faster than we can clear them.
        if not (range_too or self.connection.has_room.is_set()):
            return
        for kind in (RANGE, ACK) if range_too else (ACK,):
            if packet_size(topic := self._topic(network, device, kind), b"") <= self._limit.most:
                self.connection.publish(topic, b"")

    def ask_for_resync(self, network: str) -> None:
        log.info("some commands of network %s are no longer in Kafka; asking for a resync", network)
        self._forwarder.add_event(network, payloads.resync_event(network))

    def _topic(self, network: str, device: str, kind: str) -> str:
        prefix, escape_dots = self._settings.prefix, self._settings.mqtt_escape_dots
        return f"{device_topic(prefix, network, device, escape_dots=escape_dots)}/{kind}"

    def _check_session(self, was_kept: bool) -> None:
        metrics, expiry = self._metrics, self.connection.session_expiry
        if was_kept and self.connection.is_new_session:
            metrics.counts["sessions_lost"] += 1
            log.warning(
                "the MQTT broker has lost the bridge's session, and any reports and leaves that "
                "were queued in it. Check that broker's persistence and session expiry"
            )
        if expiry is not None and expiry < NEVER_EXPIRE and expiry != metrics.session_expiry:
            metrics.counts["sessions_shortened"] += 1
            log.warning(
                "the MQTT broker has shortened the expiry of the bridge's session to %d s. If the "
                "bridge is away for longer, the queued reports and leaves are lost",
                expiry,
            )
        metrics.session_expiry = expiry

    def _take(self, connection: MqttConnection, message: MQTTMessage) -> None:
        topic, network = message.topic, None
        kind = topic.rpartition("/")[2]
        # An empty message on these topics only clears what was retained.
        if kind in (REPORT, LEAVE) or (kind in (LINKS, ACK, RANGE) and message.payload):
            try:
                network, _ = key = ids_in(topic, escape_dots=self._settings.mqtt_escape_dots)
                if kind == ACK:
                    self._take_ack(key, message)
                elif kind == RANGE:
                    self._take_range(key, message)
                else:
                    self._intake.take(kind, key, topic, message)
            except InvalidEvent as error:
                self._refuse(network, kind, message, error)
        self._forwarder.add_receipt(connection, message.mid if message.qos else None)

    def _take_ack(self, key: DeviceKey, message: MQTTMessage) -> None:
        seq = payloads.acknowledged_seq(bytes(message.payload))
        if self._is_delivering:
            self._metrics.messages[ACK, self._delivery.acknowledge(key, seq, time.monotonic())] += 1
            return
        if message.retain:
            self._note_retained()
        self._early_acks[key] = seq

    def _take_range(self, key: DeviceKey, message: MQTTMessage) -> None:
        if message.retain and not self._is_delivering:
            self._note_retained()
            record = read_command(bytes(message.payload), time.monotonic())
            if record is not None and (record.command.network, record.command.device) == key:
                self._retained[key] = record

    def _note_retained(self) -> None:
        self._retained_at = time.monotonic()

    def _refuse(
        self, network: str | None, kind: str, message: MQTTMessage, error: InvalidEvent
    ) -> None:
        if kind == RANGE or (message.retain and not self._intake.reads_retained):
            return
        self._forwarder.add_refusal(network, bytes(message.payload), message.topic, error)
        self._metrics.messages[kind, "rejected"] += 1
        self._warn("refused a message on %s: %s", quote(message.topic), error)

    def _note_refused_publish(self, topic: str, reason: str) -> None:
        self._metrics.counts["refused"] += 1
        self._warn("the MQTT broker refused our message on %s: %s. Check its ACL.", topic, reason)

    def _warn(self, template: str, *values: object) -> None:
        """Seldom enough that a broken device fills no disk. The metrics count every case."""
        if (now := time.monotonic()) >= self._quiet_until.get(template, 0.0):
            self._quiet_until[template] = now + _QUIET_SECONDS
            log.warning(template, *values)
