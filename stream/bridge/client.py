"""paho's client, set up for the bridge's lasting session."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties, VariableByteIntegers
from paho.mqtt.subscribeoptions import SubscribeOptions

from stream.bridge.settings import BridgeSettings
from stream.bridge.subscriptions import Subscription

RECEIVE_MAXIMUM = 4096
"""The most messages that an MQTT 5 broker may send ahead of our acknowledgements."""

NEVER_EXPIRE = 2**32 - 1
"""The session expiry interval that stands for none."""

_KEEP_ALIVE_SECONDS = 10
_LARGEST_PACKET = 2**28 - 1
_QOS_BITS = 0x06


class _AnnouncedProperties(Properties):
    """A broker may announce a packet size of up to 2^32 - 1, but paho refuses one of 256 MiB."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name.replace(" ", "") == "MaximumPacketSize":
            value = min(value, _LARGEST_PACKET)
        super().__setattr__(name, value)  # type: ignore[no-untyped-call]


class BridgeClient(Client):
    def __init__(self, settings: BridgeSettings) -> None:
        self._is_version_5 = settings.mqtt_version == "5"
        self._broker_address = settings.mqtt_address()
        super().__init__(
            CallbackAPIVersion.VERSION2,
            settings.identity(),
            clean_session=None if self._is_version_5 else False,
            protocol=MQTTv5 if self._is_version_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        # The connection keeps the window: paho's ignores the broker's limit, and is slow when full.
        self.max_inflight_messages = 0
        if settings.mqtt_tls_context is not None:
            self.tls_set_context(settings.mqtt_tls_context)
        if settings.mqtt_login is not None:
            self.username_pw_set(*settings.mqtt_login)

    def connect_to_session(self) -> None:
        """It blocks while the name is looked up and TLS is agreed. Raises ``OSError``."""
        options: dict[str, Any] = {}
        if self._is_version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = NEVER_EXPIRE
            properties.ReceiveMaximum = RECEIVE_MAXIMUM
            options = {"clean_start": False, "properties": properties}
        if self.connect(*self._broker_address, _KEEP_ALIVE_SECONDS, **options):
            raise ConnectionResetError

    def subscribe_to(self, wanted: Sequence[Subscription]) -> int | None:
        """Send one SUBSCRIBE, and return its packet id."""
        if not self._is_version_5:
            return self.subscribe([(each.filter, each.qos) for each in wanted])[1]
        return self.subscribe([(each.filter, _options(each)) for each in wanted])[1]

    def forget_ping(self) -> None:
        """The broker is known to be alive, though it may have dropped its answer to a ping."""
        self._ping_t = 0.0

    def _handle_connack(self) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        if self._is_version_5 and len(packet) > 2:
            properties: Any = _AnnouncedProperties(PacketTypes.CONNACK)  # type: ignore[no-untyped-call]
            # paho reports properties that are malformed when it reads them in its turn.
            with suppress(Exception):
                properties.unpack(packet[2:])
                packet[2:] = properties.pack()
        return super()._handle_connack()

    def _handle_publish(self) -> MQTTErrorCode:
        """Cut a message's MQTT 5 properties out before paho reads them. We use none of them.

        A broker passes on what a device wrote there, and paho drops the connection at some of it,
        such as a byte order mark. That message would come again on every new connection.
        """
        packet = self._in_packet["packet"]
        if self._is_version_5:
            has_id = self._in_packet["command"] & _QOS_BITS
            start = 2 + int.from_bytes(packet[:2]) + (2 if has_id else 0)
            if packet[start]:
                length, size = VariableByteIntegers.decode(packet[start : start + 4])  # type: ignore[no-untyped-call]
                packet[start : start + size + length] = b"\0"
        return super()._handle_publish()


def _options(wanted: Subscription) -> SubscribeOptions:
    send, withhold = SubscribeOptions.RETAIN_SEND_ON_SUBSCRIBE, SubscribeOptions.RETAIN_DO_NOT_SEND
    return SubscribeOptions(
        wanted.qos,
        retainAsPublished=wanted.keeps_retain_flag,
        retainHandling=send if wanted.wants_retained else withhold,
    )
