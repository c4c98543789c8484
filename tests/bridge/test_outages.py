"""Kills and restarts, with the example's devices, each on a connection of its own."""

import json
import random
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count
from os import kill

import pytest
from confluent_kafka import OFFSET_END, TopicPartition

from examples.device import Device
from tests.bridge.brokers import BROKERS, CHOSEN
from tests.bridge.rig import rig_on
from tests.cli.running import spawn
from tests.kafka import PATIENCE, Service, new_broker, wait_for
from tests.processing import configure

pytestmark = pytest.mark.kafka

NETWORKS = ("north", "south")


class Radio(Device):
    """It numbers its reports, and notes those that Mosquitto has accepted."""

    def __init__(self, prefix, network, name, position):
        super().__init__(prefix, network, name, position)
        self.key, self.reports, self._numbers = (network, name), {}, count()
        self._reporting, self._has_rejoined = threading.Lock(), False
        self.client.reconnect_delay_set(1, 1)
        self.client.on_subscribe = self._rejoin
        self.client.on_disconnect = lambda *_: setattr(self, "_has_rejoined", False)

    def _rejoin(self, *_):
        self.report()
        self._has_rejoined = True

    def is_heard(self):
        """Whether it is connected, and Mosquitto has its latest report."""
        latest = self.reports.get(max(list(self.reports), default=None))
        return self._has_rejoined and (self.position is None or latest.is_published())

    def set_range(self, length):
        pass

    def report(self):
        with self._reporting:
            if self.position is not None and self.client.is_connected():
                number = next(self._numbers)
                report = json.dumps(self.position | {"id": number})
                self.reports[number] = self.client.publish(f"{self.topic}/report", report, qos=1)

    def accepted(self):
        sent = list(self.reports.items())
        return {(*self.key, n) for n, sending in sent if not sending.rc and sending.is_published()}


class Fleet:
    def __init__(self, rig, size):
        self._rig, self._random = rig, random.Random(7)
        self.radios = [Radio(rig.prefix, network, "source", None) for network in NETWORKS]
        self.radios += [
            Radio(rig.prefix, NETWORKS[number % 2], f"d{number}", self._place())
            for number in range(size)
        ]
        self.departed = []
        rig.stack.callback(self._close)
        for radio in self.radios:
            radio.start("127.0.0.1", rig.mqtt.port)
        self.wait_until_heard()

    def _place(self):
        return {"x": self._random.randint(-5000, 5000)}

    def _close(self):
        with ThreadPoolExecutor(64) as pool:
            list(pool.map(lambda radio: radio.client.disconnect(), self.radios))
            list(pool.map(lambda radio: radio.client.loop_stop(), self.radios))

    def wait_until_heard(self):
        wait_for(lambda: all(radio.is_heard() for radio in self.radios), "the devices")

    def move(self, times):
        for radio in self._random.choices(self.radios[len(NETWORKS) :], k=times):
            radio.position = self._place()
            radio.report()
            time.sleep(0.002)

    def lose_one(self):
        """Its connection breaks, so that only its last will tells of it."""
        radio = self.radios.pop()
        radio.client.loop_stop()
        radio.client.socket().close()
        self.departed.append(radio)

    def ranges(self):
        return {radio.key: radio.range for radio in self.radios if radio.range}


def replayed_ranges(events):
    lines = "".join(json.dumps(event) + "\n" for event in events)
    commands = spawn("replay", "-", stdin=lines.encode()).lines()
    last = {(command["network"], command["device"]): command["range"] for command in commands}
    return {key: length for key, length in last.items() if length}


def wait_until_settled(rig, fleet, bridge):
    """Every device holds what a replay of the events in Kafka gives, and has said so."""
    bridge.wait_until_ready()
    fleet.wait_until_heard()
    # This passes through the same queue as all reports before it.
    fence = f"fence-{time.monotonic_ns()}"
    rig.listen().publish(rig.topic(fence, "leave", NETWORKS[0]))
    wait_for(lambda: any(e.get("device") == fence for e in rig.events()), "the reports")
    rig.service.wait_until_served()
    events = rig.events()
    expected = replayed_ranges(events)
    assert len(expected) > len(fleet.radios) / 4
    wait_for(lambda: fleet.ranges() == expected, "the devices to hold their ranges")
    bridge.wait_until(lambda: not bridge.metric("rangecast_bridge_unconfirmed_devices"), "acks")
    topics = {rig.topic(device, "range", network) for network, device in expected}
    if rig.mqtt.shows_retained_at_once:
        wait_for(lambda: {t for t in rig.retained() if t.endswith("/range")} == topics, "leftovers")
    return events


def check_nothing_was_lost(events, fleet):
    """Returns how many reports the broker had accepted."""
    arrived = {(e["network"], e["device"], e["id"]) for e in events if e["type"] == "join"}
    accepted = set().union(*(radio.accepted() for radio in fleet.radios + fleet.departed))
    assert accepted - arrived == set()
    last = {(e["network"], e["device"]): e.get("x") for e in events if "device" in e}
    present = {key: x for key, x in last.items() if x is not None}
    assert present == {r.key: r.position["x"] for r in fleet.radios if r.position}
    return len(accepted)


@pytest.mark.parametrize("name", [name for name in CHOSEN if name != "mosquitto"])
def test_devices_through_kills_of_the_bridge_on_another_broker(service, name):
    with BROKERS[name]() as broker, rig_on(service, broker) as rig:
        service.send([configure(network) for network in NETWORKS])
        service.launch_worker()
        bridge, fleet = rig.start_bridge(), Fleet(rig, 20)
        for _ in range(2):
            threading.Timer(0.2, bridge.kill).start()
            fleet.move(200)
            bridge.wait()
            fleet.lose_one()
            bridge = rig.start_bridge()
        assert check_nothing_was_lost(wait_until_settled(rig, fleet, bridge), fleet) > 400


def test_200_devices_through_kills_of_the_bridge_and_a_restart_of_each_broker(mosquitto, tmp_path):
    with (
        new_broker() as kafka,
        closing(Service(kafka.address, tmp_path)) as service,
        rig_on(service, mosquitto) as rig,
    ):
        service.send([configure(network) for network in NETWORKS])
        service.launch_worker()
        bridge = rig.start_bridge()
        fleet = Fleet(rig, 200)

        for version in ("3.1.1", "5"):
            threading.Timer(0.2, bridge.kill).start()
            fleet.move(300)
            bridge.wait()
            fleet.lose_one()
            bridge = rig.start_bridge("--mqtt-version", version)

        threading.Timer(0.2, kafka.kill).start()
        fleet.move(300)
        bridge.wait_until(lambda: "kafka: " in bridge.get("/readyz")[1], "Kafka to be missed")
        assert bridge.get("/healthz")[0] == 200
        fleet.move(300)
        kafka.start()
        bridge.wait_until_ready()

        threading.Timer(0.2, mosquitto.stop).start()
        fleet.move(300)
        bridge.wait_until(lambda: "mqtt: " in bridge.get("/readyz")[1], "Mosquitto to be missed")
        wait_for(lambda: mosquitto.pid is None, "Mosquitto to stop")
        mosquitto.start()
        fleet.wait_until_heard()
        fleet.move(100)

        assert check_nothing_was_lost(wait_until_settled(rig, fleet, bridge), fleet) > 1500


def test_ranges_come_back_when_mosquitto_and_kafka_have_both_forgotten_them(rig):
    rig.service.send([configure(network) for network in NETWORKS])
    rig.service.launch_worker()
    bridge = rig.start_bridge()
    fleet = Fleet(rig, 10)
    wait_until_settled(rig, fleet, bridge)
    assert bridge.stop() == 0

    # Commands that the bridge never read expire, a leaver's among them.
    rig.service.send(
        {"type": "leave", "network": network, "device": device}
        for network, device in [fleet.radios[-1].key, fleet.radios[-3].key]
    )
    fleet.radios[-1].position = fleet.radios[-3].position = None
    rig.service.wait_until_served()
    everything = [
        TopicPartition(rig.service.topic("commands"), partition, OFFSET_END)
        for partition in range(rig.service.partitions)
    ]
    for deleted in rig.service.admin.delete_records(everything).values():
        deleted.result(PATIENCE)
    rig.mqtt.kill()
    rig.mqtt.start()

    bridge = rig.start_bridge()
    wait_until_settled(rig, fleet, bridge)
    assert bridge.metric("rangecast_bridge_sessions_lost_total") == 1
    # The other network had no new commands, so only the checkpoint knew its ranges.
    assert [event["network"] for event in rig.events() if event["type"] == "resync"] == ["south"]


def test_devices_do_not_relive_a_commands_topic_that_has_become_shorter(rig):
    bridge, radio = rig.start_bridge(), rig.listen()
    rig.write_commands(*[("a", seq, seq - 1, seq) for seq in range(1, 21)])
    wait_for(lambda: len(radio.heard) >= 20, "the commands")
    radio.publish(rig.topic("a", "ack"), {"seq": 20})
    bridge.wait_until(lambda: not bridge.metric("rangecast_bridge_unconfirmed_devices"), "the ack")
    assert bridge.stop() == 0
    name = rig.service.topic("commands")
    rig.service.admin.delete_topics([name])[name].result(PATIENCE)
    wait_for(lambda: not rig.service.describe("commands"), "the topic to go")
    rig.service.create_topics(["commands"])
    rig.write_commands(*[("a", 100 + seq, 0, seq) for seq in range(1, 6)])
    rig.start_bridge()
    wait_for(lambda: radio.commands(rig.topic("a", "range"))[-1]["range"] == 105, "the latest")
    assert {c["range"] for c in radio.commands(rig.topic("a", "range"))} == {*range(1, 21), 105}


@pytest.mark.soak
def test_while_kafka_stands_still_the_bridge_is_unready_and_holds_little(rig, kafka):
    impatient = "import stream.bridge.checkpoint as c; c.KAFKA_PATIENCE_SECONDS = 8"
    program = (sys.executable, "-c", f"{impatient}; import stream.cli; stream.cli.main()")
    bridge, radio = rig.start_bridge(program=program), rig.listen()
    before = bridge.metric("process_resident_memory_bytes")
    padding = "x" * 50_000
    kill(kafka.pid, signal.SIGSTOP)
    try:
        for x in range(3000):
            radio.publish(rig.topic("a", "report"), {"x": x, "id": padding})
        bridge.wait_until(lambda: bridge.get("/readyz")[0] == 503, "the bridge to be unready")
        growth = bridge.metric("process_resident_memory_bytes") - before
        bridge.wait_until(lambda: "connecting again" in bridge.log(), "the bridge to start over")
    finally:
        kill(kafka.pid, signal.SIGCONT)
    assert growth < 3000 * len(padding) / 3
    bridge.wait_until_ready()
    written = "rangecast_bridge_records_written_total"
    bridge.wait_until(lambda: bridge.metric(written) >= 3000, "every report")
    places = [event["x"] for event in rig.events()]
    assert places[-3000:] == list(range(3000))
