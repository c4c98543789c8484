"""A bare client that only forwards: reports to Kafka as they are, and commands to their devices.

It uses the bridge's MQTT library and settings, and librdkafka. It reads no report, acknowledges
before Kafka has stored anything, holds nothing back and keeps no state.

python mqtt_forwarder.py KAFKA MQTT_PORT PREFIX PARTITIONS
"""

import json
import socket
import sys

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
    | {"queue.buffering.max.messages": 0}
)


def forward(client, userdata, message):
    _, network, device, _ = message.topic.split("/")
    head = f'{{"type":"join","network":"{network}","device":"{device}",'.encode()
    producer.produce(f"{prefix}.events", head + message.payload[1:], network)


properties = Properties(PacketTypes.CONNECT)
properties.ReceiveMaximum = 4096
client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
client.on_message = forward
client.connect("127.0.0.1", int(port), properties=properties)
client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.subscribe(f"{prefix}/+/+/report", qos=1)
client.loop_start()

consumer = Consumer(kafka | {"group.id": prefix, "fetch.queue.backoff.ms": 10})
consumer.assign(
    [TopicPartition(f"{prefix}.commands", n, OFFSET_BEGINNING) for n in range(int(partitions))]
)
while True:
    producer.poll(0)
    if (record := consumer.poll(0.1)) is not None and not record.error():
        command = json.loads(record.value())
        topic = f"{prefix}/{command['network']}/{command['device']}/range"
        client.publish(topic, record.value(), qos=1, retain=True)
