"""The bridge as a process, between a real Kafka and a real Mosquitto."""

import json
import random
import signal
import subprocess
import threading
from collections import Counter
from itertools import pairwise, product

import pytest

from tests.kafka import PATIENCE, wait_for
from tests.oracles import unreached
from tests.processing import configure
from tests.requirements import require

pytestmark = pytest.mark.kafka

ODD_NETWORK, ODD_DEVICE = "lane/1 +#", "车%2F$é"


def test_reports_become_commands_and_bad_input_becomes_dead_letters_with_its_topic(rig):
    rig.service.send([configure(ODD_NETWORK)])
    rig.service.launch_worker()
    bridge, radio = rig.start_bridge(), rig.listen()

    def topic(device, kind):
        return rig.topic(device, kind, ODD_NETWORK)

    bad = [
        (topic("a", "report"), b"\xff not JSON", "malformed"),
        (topic("b", "report"), b'{"type":"drop"}', "invalid"),
        (topic("c", "report"), b'{"x":1,"note":"%b"}' % (b"x" * 2_000_000), "limit"),
        (topic("d", "report"), b'{"x":1,"y":2}', "invalid"),
        (topic("e", "ack"), b"ok", "malformed"),
        (rig.topic("a", "report", "nowhere"), b'{"x":1}', "unknown_network"),
        (f"{rig.prefix}/n/car%2D1/report", b'{"x":1}', "invalid"),
    ]
    for on, payload, _ in bad:
        radio.publish(on, payload)
    radio.publish(topic(ODD_DEVICE, "report"), {"x": 30, "device": "source", "network": "n"})
    radio.publish(topic("far", "report"), {"x": 70})

    wait_for(lambda: radio.commands(topic(ODD_DEVICE, "range")), "the command")
    written = [record.value() for record in rig.service.records("commands")]
    assert [(c["device"], c["range"]) for c in map(json.loads, written)] == [
        ("source", 30),
        (ODD_DEVICE, 40),
    ]
    assert rig.retained() == {
        topic("source", "range"): written[0],
        topic(ODD_DEVICE, "range"): written[1],
    }
    rig.service.wait_until_served()
    letters = {headers["mqtt_topic"]: (value, headers) for value, headers in rig.dead_letters()}
    assert {on: headers["reason"] for on, (_, headers) in letters.items()} == {
        on: reason for on, _, reason in bad
    }
    assert letters[topic("c", "report")][0] == bad[2][1][:65_536]

    # Nobody has answered, so both are sent again, and the bridge says who owes it.
    bridge.wait_until(lambda: len(radio.commands(topic("source", "range"))) > 1, "a resend")
    assert bridge.metric("rangecast_bridge_commands_resent_total") >= 1
    radio.publish(topic(ODD_DEVICE, "ack"), {"seq": 1})
    radio.publish(topic("source", "ack"), {"seq": 1}, retain=True)
    bridge.wait_until(lambda: bridge.metric("rangecast_bridge_ack_seconds_count"), "the ack")
    assert bridge.metric("rangecast_bridge_messages_total", outcome="unexpected") == 1
    assert bridge.metric("rangecast_bridge_unconfirmed_devices") == 1
    (owing,) = json.loads(bridge.get("/unconfirmed")[1])["devices"]
    assert (owing["network"], owing["device"], owing["seq"]) == (ODD_NETWORK, ODD_DEVICE, 2)

    for device in ("far", ODD_DEVICE):
        radio.publish(topic(device, "leave"), b"anything")
    wait_for(lambda: not rig.retained(), "the retained messages to be cleared")
    assert bridge.metric("rangecast_bridge_devices") == 0
    assert bridge.stop() == 0
    assert "Traceback" not in bridge.log()


def test_mesh_with_two_sources_follows_the_links_and_roles_that_devices_report(rig):
    sources = [{"device": "west", "x": 0, "y": 0}, {"device": "east", "x": 4000, "y": 0}]
    model = {"levels_dbm": [-7, 0], "sensitivity_dbm": -101, "loss_at_1m_db": 40}
    rig.service.send(
        [configure("n", "plane", source=sources, algorithm="mesh", alpha=3, radio=model)]
    )
    rig.service.launch_worker()
    rig.start_bridge("--ack-timeout", 0)
    radio = rig.listen()

    def level(device):
        heard = [payload for on, payload in radio.heard if on == rig.topic(device, "range")]
        return json.loads(heard[-1])["power_dbm"] if heard and heard[-1] else None

    radio.publish(rig.topic("a", "report"), {"x": 5, "y": 0, "role": "relay", "max_dbm": -7})
    radio.publish(rig.topic("b", "report"), {"x": 3995, "y": 0, "battery": 0.5})
    wait_for(lambda: [*map(level, ("west", "east", "a"))] == [-7, -7, -7], "the first levels")
    radio.publish(rig.topic("a", "report"), {"x": 5, "y": 0, "max_dbm": None})
    wait_for(lambda: level("a") == 0, "the limit to be reset, and the role to be kept")
    radio.publish(rig.topic("b", "links"), {"heard": [{"from": "east", "rssi_dbm": -97}]})
    wait_for(lambda: level("east") == 0, "the weak link to raise its source")

    radio.publish(rig.topic("b", "report"), {"x": 3995, "y": 0, "role": "source"})
    ((_, headers),) = wait_for(rig.dead_letters, "the refusal")
    assert headers["mqtt_topic"] == rig.topic("b", "report")
    assert headers["message"].startswith("role must be one of")


class SlowRadios:
    """Each obeys a while after it hears, and answers a while after that."""

    def __init__(self, rig, network):
        self.positions, self.ranges, self.cuts = {"source": 0}, Counter(), 0
        self.protected = set()
        """Those that were reached before the present joins."""
        self._rig, self._network = rig, network
        self._random, self._seqs, self._lock = random.Random(1), Counter(), threading.Lock()
        self.link = rig.listen(f"{rig.prefix}/{network}/+/range", on_message=self._hear)

    def _hear(self, topic, payload):
        if payload:
            self._later(self._obey, json.loads(payload))

    def _later(self, action, *arguments):
        threading.Timer(self._random.uniform(0, 0.15), action, arguments).start()

    def _obey(self, command):
        device = command["device"]
        with self._lock:
            if command["seq"] < self._seqs[device]:
                return
            self._seqs[device], self.ranges[device] = command["seq"], command["range"]
            missed = unreached(dict(self.positions), self.ranges, "source")
            self.cuts += bool(self.protected & set(missed))
        answer = self._rig.topic(device, "ack", self._network), json.dumps({"seq": command["seq"]})
        self._later(self.link.client.publish, *answer)

    def join(self, device, x):
        with self._lock:
            self.positions[device] = x
        self.link.publish(self._rig.topic(device, "report", self._network), {"x": x})

    def hold_the_chain(self):
        """Whether each reaches just its next neighbour, as 2-stable has it on one side."""
        chain = sorted(self.positions, key=self.positions.get)
        gaps = {a: self.positions[b] - self.positions[a] for a, b in pairwise(chain)}
        with self._lock:
            return +self.ranges == gaps


def test_on_the_air_no_join_cuts_anyone_off_unless_the_timeout_is_0(rig):
    timeouts = {"careful": 60, "hasty": 0}
    rig.service.send([configure(name, algorithm="2-stable") for name in timeouts])
    rig.service.launch_worker()
    bridges = [
        rig.launch_bridge("--name", name, "--networks", name, "--ack-timeout", timeout)
        for name, timeout in timeouts.items()
    ]
    for bridge in bridges:
        bridge.wait_until_ready()
    networks = [SlowRadios(rig, name) for name in timeouts]
    places = [1000, *random.Random(2).sample(range(1, 1000), 39)]
    for start in range(0, len(places), 5):
        for radios in networks:
            radios.protected = set(radios.positions)
            for x in places[start : start + 5]:
                radios.join(f"d{x}", x)
        for radios in networks:
            wait_for(radios.hold_the_chain, "the ranges to settle")
    careful, hasty = networks
    assert (careful.cuts, hasty.cuts > 0) == (0, True)
    # Each bridge has carried its own network alone.
    assert Counter(event["network"] for event in rig.events()) == {"careful": 41, "hasty": 41}
    assert [b.metric("rangecast_bridge_devices") for b in bridges] == [40, 40]


def test_second_bridge_takes_over_and_the_first_stands_by_until_it_is_gone(rig):
    first, radio = rig.start_bridge("--mqtt-version", "3.1.1"), rig.listen()
    second = rig.start_bridge()
    first.wait_until(lambda: "standing by" in first.get("/readyz")[1], "the first to stand by")
    radio.publish(rig.topic("a", "report"), {"x": 1})
    wait_for(rig.events, "the report")
    rig.wait_for_checkpoints(3)
    assert (first.get("/readyz")[0], second.get("/readyz")[0]) == (503, 200)
    assert first.get("/healthz")[0] == 200

    second.kill()
    radio.publish(rig.topic("a", "report"), {"x": 2})
    rig.write_commands(("a", 10, 0, 1))
    first.wait_until(lambda: radio.commands(rig.topic("a", "range")), "the first to take over")
    wait_for(lambda: [event["x"] for event in rig.events()] == [1, 2], "each report once")

    # A bridge that wakes up after it was replaced must not write the old report that it had.
    first.process.send_signal(signal.SIGSTOP)
    radio.publish(rig.topic("a", "report"), {"x": 3})
    rig.start_bridge()
    radio.publish(rig.topic("a", "report"), {"x": 4})
    wait_for(lambda: rig.events()[-1]["x"] == 4, "the third bridge to forward")
    # A bridge trusts its own last checkpoint for 2 s.
    rig.wait_for_checkpoints(3)
    first.process.send_signal(signal.SIGCONT)
    first.wait_until(lambda: "standing by" in first.get("/readyz")[1], "the first to stand by")
    assert rig.events()[-1]["x"] == 4


def test_bridge_waits_for_a_broker_at_the_start_and_no_mqtt_5_property_stops_it(rig):
    require("mosquitto_pub")
    rig.mqtt.stop()
    bridge = rig.launch_bridge()
    bridge.wait_until(lambda: "connection refused" in bridge.get("/readyz")[1], "the reason")
    rig.mqtt.start()
    bridge.wait_until_ready()
    publish = ["mosquitto_pub", "-V", "5", "-h", "127.0.0.1", "-p", str(rig.mqtt.port)]
    odd = [("user-property", "note", "\ufeff" * 100), ("content-type", "\ufeffjson")]
    for x, (qos, given) in enumerate(product("21", odd)):
        message = ["-q", qos, "-t", rig.topic("a", "report"), "-m", json.dumps({"x": x})]
        subprocess.run([*publish, *message, "-D", "publish", *given], check=True, timeout=PATIENCE)
    wait_for(lambda: [event["x"] for event in rig.events()] == [0, 1, 2, 3], "the reports")


def test_bridge_can_wait_for_a_kafka_whose_port_is_open_before_it_is_up(rig, proxy):
    starting = proxy.on(None, lambda _: None, times=10**6)
    bridge = rig.launch_bridge("--wait-for-kafka")
    bridge.wait_until(lambda: "closed the connection" in bridge.get("/readyz")[1], "the reason")
    assert bridge.get("/healthz")[0] == 200
    starting.end()
    bridge.wait_until_ready()
