"""Turns the reports, links and leaves of one MQTT connection into events.

A retained message may be long out of date, and a broker sends it again at each subscription. So
retained reports and links are read only by a new session, which was not there to hear them. Even
then they are left out if the device has a retained will too: MQTT does not say which is newer.
"""

import time
from collections import Counter
from collections.abc import Callable

from paho.mqtt.client import MQTTMessage

from stream.bridge import payloads
from stream.bridge.forwarder import Forwarder
from stream.bridge.ledger import DeviceKey
from stream.bridge.topics import LEAVE, REPORT
from stream.bridge.wills import RetainedWills


class Intake:
    def __init__(
        self,
        forwarder: Forwarder,
        wills: RetainedWills,
        outcomes: Counter[tuple[str, str]],
        sees_retain_flag: bool,
        on_retained: Callable[[], None],
    ) -> None:
        """``sees_retain_flag`` is whether a live leave shows that it was published as retained."""
        self.reads_retained = False
        """Whether this is a new session. It is set before any message comes."""
        self._forwarder = forwarder
        self._wills = wills
        self._outcomes = outcomes
        self._sees_retain_flag = sees_retain_flag
        self._on_retained = on_retained
        self._is_collecting = True
        self._collected: dict[tuple[str, DeviceKey], tuple[bytes, str]] = {}
        self._gone: set[DeviceKey] = set()
        self._heard: set[tuple[str, DeviceKey]] = set()
        self._last_time = 0.0

    def take(self, kind: str, key: DeviceKey, topic: str, message: MQTTMessage) -> None:
        """Raises ``InvalidEvent``."""
        if kind == LEAVE:
            self._take_leave(key, topic, message)
        elif not message.retain:
            self._forward(kind, key, self._event(kind, key, bytes(message.payload)), topic)
        elif self.reads_retained:
            self._on_retained()
            self._collected[kind, key] = self._event(kind, key, bytes(message.payload)), topic
            if not self._is_collecting:
                self.forward_retained()
        else:
            self._outcomes[kind, "ignored"] += 1

    def forward_retained(self) -> None:
        """The broker seems to have sent all its retained messages."""
        # A device has to join before it can have links.
        for kind, key in sorted(self._collected, key=lambda each: each[0] != REPORT):
            if key in self._gone or (kind, key) in self._heard or (LEAVE, key) in self._heard:
                self._outcomes[kind, "ignored"] += 1
            else:
                self._forward(kind, key, *self._collected[kind, key])
        self._collected.clear()
        self._heard.clear()
        self._is_collecting = False

    def _take_leave(self, key: DeviceKey, topic: str, message: MQTTMessage) -> None:
        if message.payload:
            # An MQTT 5 session asks for old retained leaves only while it is new.
            may_be_old = not self._sees_retain_flag or (self.reads_retained and self._is_collecting)
            is_leave = not (message.retain and may_be_old)
            if not self._sees_retain_flag:
                self._wills.add(key)
            if not is_leave and self.reads_retained and key not in self._gone:
                self._gone.add(key)
                self._on_retained()
        else:
            is_leave = not (message.retain or key in self._wills)
            self._wills.discard(key)
        if is_leave:
            self._forward(LEAVE, key, payloads.leave_event(*key), topic)
        else:
            self._outcomes[LEAVE, "ignored"] += 1

    def _event(self, kind: str, key: DeviceKey, payload: bytes) -> bytes:
        if kind != REPORT:
            return payloads.links_event(*key, payload)
        # A timed network would ignore reports for as long as our clock had stepped back.
        self._last_time = max(self._last_time, time.time())
        return payloads.join_event(*key, payload, self._last_time)

    def _forward(self, kind: str, key: DeviceKey, event: bytes, topic: str) -> None:
        if self._is_collecting and self.reads_retained:
            self._heard.add((kind, key))
        self._forwarder.add_event(key[0], event, topic)
        self._outcomes[kind, "forwarded"] += 1
