"""A bare client that only forwards: reports to Kafka as they are, and commands to their devices.

It uses the bridge's MQTT library and settings, and librdkafka. It reads no report, acknowledges
before Kafka has stored anything, holds nothing back and keeps no state.

python mqtt_forwarder.py KAFKA MQTT_PORT PREFIX PARTITIONS
"""

import json
import os
import select
import socket
import sys
import threading
from collections import deque

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

broker, port, prefix, partitions = sys.argv[1:]
kafka = {"bootstrap.servers": broker, "log_level": 0}
producer = Producer(
    kafka
    | {"partitioner": "murmur2", "enable.idempotence": True, "linger.ms": 1}
    | {"delivery.report.only.error": True}
)
commands = deque()
awakened, awaken = os.pipe()


def forward(client, userdata, message):
    _, network, device, _ = message.topic.split("/")
    head = f'{{"type":"join","network":"{network}","device":"{device}",'.encode()
    producer.produce(f"{prefix}.events", head + message.payload[1:], network)


def consume():
    consumer = Consumer(kafka | {"group.id": prefix, "fetch.queue.backoff.ms": 10})
    topic = f"{prefix}.commands"
    consumer.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in range(int(partitions))])
    while True:
        if records := consumer.consume(1, 1):
            commands.extend(r.value() for r in records + consumer.consume(999, 0) if not r.error())
            os.write(awaken, b"!")


properties = Properties(PacketTypes.CONNECT)
properties.ReceiveMaximum = 4096
client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
client.on_message = forward
client.connect("127.0.0.1", int(port), keepalive=600, properties=properties)
connection = client.socket()
connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.subscribe(f"{prefix}/+/+/report", qos=1)
threading.Thread(target=consume, daemon=True).start()

# paho's own thread would wake itself through a socket for each packet, which is much slower.
while True:
    writing = [connection] if client.want_write() else []
    if awakened in select.select([connection, awakened], writing, [])[0]:
        os.read(awakened, 4096)
    while commands:
        command = json.loads(payload := commands.popleft())
        topic = f"{prefix}/{command['network']}/{command['device']}/range"
        client.publish(topic, payload, qos=1, retain=True)
    client.loop_read()
    client.loop_write()
