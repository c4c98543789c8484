"""``demo --mqtt``: the feed's devices report through Mosquitto and a bridge, and answer commands.

They behave as ``examples/device.py`` does, but share one connection, as devices behind a gateway
would. Events that no device may send, such as ``configure``, go straight to Kafka.
"""

import asyncio
import json
from collections.abc import AsyncIterator
from dataclasses import fields
from itertools import groupby
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from stream.bridge.metrics import BridgeMetrics
from stream.bridge.run import serve
from stream.bridge.settings import BridgeSettings
from stream.bridge.topics import ACK, LEAVE, LINKS, RANGE, REPORT, device_topic, encode_id, filters
from stream.files.items import FileEvent
from stream.kafka.errors import ServiceError
from stream.kafka.publisher import Publisher
from stream.kafka.settings import ConnectionSettings
from stream.local.mosquitto import LocalMosquitto
from stream.local.server import HOST
from stream.network.errors import InvalidEvent
from stream.network.fields import identifier

_KINDS = {"join": REPORT, "move": REPORT, "leave": LEAVE, "links": LINKS}
_POLL_SECONDS = 0.005


class MqttDemo:
    def __init__(self, kafka: ConnectionSettings, mosquitto: LocalMosquitto, port: int) -> None:
        """``port`` is for the bridge's metrics."""
        shared = {each.name: getattr(kafka, each.name) for each in fields(ConnectionSettings)}
        self._settings = BridgeSettings(**shared, mqtt=mosquitto.address, http=f"{HOST}:{port}")
        self._mosquitto = mosquitto
        self._metrics = BridgeMetrics()
        self._networks: set[str] = set()
        """The feed's, as they are spelled in topics. A user's own devices answer for themselves."""
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = self._acknowledge

    def description(self) -> str:
        return (
            f"Devices speak MQTT to {self._mosquitto.address}. To watch them: mosquitto_sub -v "
            f"-p {self._mosquitto.port} -t '{self._settings.prefix}/#'\n"
            f"The bridge's metrics are at http://{self._settings.http}/metrics\n"
        )

    async def play(self, blocks: AsyncIterator[list[FileEvent]]) -> None:
        """Run the bridge and the devices until cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(serve(self._settings, self._metrics, asyncio.Event()))
                while self._metrics.health.unready():
                    await asyncio.sleep(0.05)
                self._client.connect(HOST, self._mosquitto.port)
                self._client.subscribe(filters(self._settings.prefix, None, RANGE)[0], qos=1)
                self._client.loop_start()
                tasks.create_task(Publisher(self._settings).publish(self._divert(blocks)))
                while self._mosquitto.pid is not None:
                    await asyncio.sleep(0.5)
                raise ServiceError("the local Mosquitto has stopped")
        finally:
            self._client.disconnect()
            self._client.loop_stop()

    async def _divert(
        self, blocks: AsyncIterator[list[FileEvent]]
    ) -> AsyncIterator[list[FileEvent]]:
        """Publish what devices would, and yield the rest, all in the feed's order."""
        counts = self._metrics.counts
        async for block in blocks:
            pairs = [(event, self._as_message(event)) for event in block]
            for is_direct, group in groupby(pairs, lambda pair: pair[1] is None):
                run = list(group)
                if is_direct:
                    yield [event for event, _ in run]
                    continue
                target = counts["written"] + len(run)
                for _, message in run:
                    assert message is not None
                    self._client.publish(*message, qos=1)
                while counts["written"] < target:
                    await asyncio.sleep(_POLL_SECONDS)

    def _as_message(self, event: FileEvent) -> tuple[str, bytes] | None:
        """The topic and the payload, unless no device could send this event."""
        try:
            content = json.loads(event.value)
            network = identifier(content["network"], "network")
            self._networks.add(encode_id(network))
            device, kind = identifier(content["device"], "device"), _KINDS[content["type"]]
        except (InvalidEvent, ValueError, LookupError, TypeError):
            return None
        report = {
            key: at for key, at in content.items() if key not in ("type", "network", "device")
        }
        topic = f"{device_topic(self._settings.prefix, network, device)}/{kind}"
        return topic, json.dumps(report).encode()

    def _acknowledge(self, client: Client, _: Any, message: MQTTMessage) -> None:
        if message.payload and message.topic.split("/")[1] in self._networks:
            try:
                answer = json.dumps({"seq": json.loads(message.payload)["seq"]})
            except (ValueError, LookupError, TypeError):
                return  # Somebody is trying out mosquitto_pub.
            client.publish(message.topic.removesuffix(RANGE) + ACK, answer)
