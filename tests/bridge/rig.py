"""A real MQTT broker, real bridges, and MQTT clients that have none of the bridge's code."""

import json
import logging
import os
import threading
import uuid
from contextlib import ExitStack, contextmanager
from urllib.parse import quote

import pytest
from confluent_kafka import OFFSET_BEGINNING, TopicPartition
from confluent_kafka.admin import NewTopic
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.bridge.brokers import BROKERS, CHOSEN, new_mosquitto
from tests.kafka import PATIENCE, Worker, wait_for
from tests.processes import RANGECAST


@pytest.fixture
def mosquitto():
    with new_mosquitto() as broker:
        yield broker


@pytest.fixture
def rig(service, mosquitto):
    with rig_on(service, mosquitto) as rig:
        yield rig


@pytest.fixture(params=CHOSEN)
def any_rig(service, request):
    """A rig on each kind of broker."""
    with BROKERS[request.param]() as broker, rig_on(service, broker) as rig:
        yield rig


@contextmanager
def rig_on(service, broker):
    with ExitStack() as stack:
        service.create_topics()
        yield Rig(service, broker, stack)


class Listener:
    """An MQTT 3.1.1 client that records what it hears, as topics and payloads."""

    def __init__(self, port, topics, login=None, on_message=None):
        self.heard = []
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(1, 1)
        if login:
            self.client.username_pw_set(*login)
        subscribed = threading.Event()
        self.client.on_connect = lambda client, *_: client.subscribe([(t, 1) for t in topics])
        self.client.on_subscribe = lambda *_: subscribed.set()
        hear = on_message or (lambda topic, payload: self.heard.append((topic, payload)))
        self.client.on_message = lambda _, __, message: hear(message.topic, message.payload)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE)

    def publish(self, topic, payload=b"", retain=False):
        """Returns once the broker has it."""
        data = json.dumps(payload) if isinstance(payload, dict) else payload
        sending = self.client.publish(topic, data, qos=1, retain=retain)
        sending.wait_for_publish(PATIENCE)
        assert sending.is_published()

    def commands(self, topic):
        """The commands heard on one topic so far."""
        return [json.loads(payload) for on, payload in self.heard if on == topic and payload]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Rig:
    def __init__(self, service, broker, stack):
        self.service = service
        self.mqtt = broker
        self.prefix = service.prefix
        self.stack = stack

    def topic(self, device, kind, network="n"):
        return f"{self.prefix}/{quote(network, safe='')}/{quote(device, safe='')}/{kind}"

    def launch_bridge(self, *flags, environment=None, program=RANGECAST):
        command = [*program, "bridge", *self.service.flags, "--mqtt", self.mqtt.address]
        command += self.mqtt.flags
        log = self.service.folder / f"bridge-{uuid.uuid4()}.log"
        bridge = Worker([*command, *map(str, flags)], log, environment or {})
        # pytest shows the log if the test failed.
        self.stack.callback(lambda: logging.getLogger("bridge").warning("%s", bridge.log()))
        self.stack.callback(bridge.kill)
        return bridge

    def start_bridge(self, *flags, **options):
        return self.launch_bridge(*flags, **options).wait_until_ready()

    def listen(self, *topics, **options):
        listener = Listener(self.mqtt.port, topics or [f"{self.prefix}/+/+/range"], **options)
        self.stack.callback(listener.close)
        return listener

    def retained(self):
        """Every retained message under the prefix, by topic."""
        assert self.mqtt.shows_retained_at_once
        fence = f"fence/{os.getpid()}"
        listener = Listener(self.mqtt.port, [f"{self.prefix}/#", fence])
        try:
            listener.publish(fence, b"end")
            wait_for(lambda: (fence, b"end") in listener.heard, "the retained messages")
            found = dict(listener.heard)
        finally:
            listener.close()
        return {topic: data for topic, data in found.items() if data and topic != fence}

    def retained_on(self, topic):
        """Wait for a topic's retained command, and return it."""
        listener = self.listen(topic)
        return wait_for(lambda: listener.commands(topic), f"a message on {topic}")[-1]

    def checkpoint(self):
        """The rows of the bridge's checkpoint, by key."""
        with self.service.consumer(enable_partition_eof=True) as consumer:
            consumer.assign([TopicPartition(self.service.topic("bridge"), 0, OFFSET_BEGINNING)])
            rows = {}
            while not (record := wait_for(lambda: consumer.poll(1), "the checkpoint")).error():
                rows[record.key().decode()] = record.value() and record.value().decode()
        return {key: value for key, value in rows.items() if value}

    def wait_for_checkpoints(self, count):
        """A bridge writes one a second, so this also lets time pass by its own clock."""

        def end():
            where = TopicPartition(self.service.topic("bridge"), 0)
            return consumer.get_watermark_offsets(where, PATIENCE)[1]

        with self.service.consumer() as consumer:
            # An idle one is a row and a transaction's marker.
            target = end() + 2 * count
            wait_for(lambda: end() >= target, "more checkpoints")

    def create_checkpoint_topic(self, **config):
        topic = NewTopic(self.service.topic("bridge"), 1, 1, config=config)
        self.service.admin.create_topics([topic])[topic.topic].result(PATIENCE)
        wait_for(lambda: self.service.describe("bridge"), "the topic")

    def events(self):
        """What the events topic holds, in order for each network."""
        return [json.loads(record.value()) for record in self.service.records("events")]

    def dead_letters(self):
        """The value and the headers of each."""
        return [
            (record.value(), {name: data.decode() for name, data in record.headers()})
            for record in self.service.records("dead-letters")
        ]

    def write_commands(self, *commands, **more):
        """Stand in for a worker. Each is a device, its range, its previous range and the seq."""
        names = ("device", "range", "previous", "seq", "network")
        self.service.send(
            [
                {"network": "n", "event": command[3], "cause": "join"}
                | dict(zip(names, command, strict=False))
                | more
                for command in commands
            ],
            topic="commands",
        )
