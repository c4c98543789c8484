"""What MQTT leaves to each broker: the order of retained messages, limits, and sessions."""

import json
import os
import time
from contextlib import closing
from itertools import count

import pytest

from tests.bridge import tap
from tests.bridge.brokers import new_mosquitto
from tests.bridge.rig import rig_on
from tests.kafka import wait_for

pytestmark = pytest.mark.kafka

PATIENT = ("--ack-timeout", 600)


def tapped(rig, **hooks):
    """The flags that send a bridge through a tap."""
    return "--mqtt", rig.stack.enter_context(closing(tap.Tap(rig.mqtt.port, **hooks))).address


def ranges(radio, topic):
    return [command["range"] for command in radio.commands(topic)]


def test_held_decrease_outlives_a_kill_and_a_restart(any_rig):
    rig, radio = any_rig, any_rig.listen()
    a = rig.topic("a", "range")
    bridge = rig.start_bridge(*PATIENT)
    # Aedes sends a few retained messages before its next answer, but not hundreds.
    rig.write_commands(*[(f"d{seq}", 1, 0, seq, "other") for seq in range(1, 301)])
    wait_for(lambda: len(radio.heard) >= 300, "the other network's commands")
    rig.write_commands(("a", 10, 0, 1))
    wait_for(lambda: radio.commands(a), "the first command")
    radio.publish(rig.topic("a", "ack"), {"seq": 1}, retain=True)
    # From 3 to 5 looks like an increase, but the device is still at 10.
    rig.write_commands(("b", 6, 0, 2), ("a", 3, 10, 3), ("a", 5, 3, 4))
    bridge.wait_until(lambda: bridge.metric("rangecast_bridge_held_devices"), "the hold")

    for end in ("kill", "stop"):
        getattr(bridge, end)()
        bridge = rig.start_bridge(*PATIENT)
        assert bridge.metric("rangecast_bridge_held_devices") == 1
        assert not bridge.metric("rangecast_bridge_sessions_lost_total")
    assert set(ranges(radio, a)) == {10}
    # A device answers again when it hears its command again.
    for device, seq in (("a", 1), ("b", 2)):
        radio.publish(rig.topic(device, "ack"), {"seq": seq})
    wait_for(lambda: ranges(radio, a)[-1] == 5, "the decrease")
    assert rig.retained_on(a)["range"] == 5


def test_old_retained_messages_neither_remove_a_live_device_nor_add_a_gone_one(any_rig):
    rig, radio = any_rig, any_rig.listen()

    def publish(device, kind, payload=b"", retain=True):
        radio.publish(rig.topic(device, kind), payload, retain=retain)

    def wait_for_events(*expected):
        wait_for(lambda: any(e["device"] == expected[-1][1] for e in rig.events()), "the events")
        assert [(e["type"], e["device"]) for e in rig.events()] == list(expected)

    publish("early", "links", {"heard": []})
    publish("early", "report", {"x": 1})
    publish("gone", "report", {"x": 2})
    publish("gone", "leave", b"offline")
    bridge = rig.start_bridge()
    expected = [("join", "early"), ("links", "early")] if rig.mqtt.shows_retained else []

    publish("live", "leave", b"offline")
    publish("live", "report", {"x": 3}, retain=False)
    publish("live", "leave")
    publish("plain", "leave", retain=False)
    expected += [("leave", "live"), ("join", "live"), ("leave", "plain")]
    wait_for_events(*expected)

    assert bridge.stop() == 0
    rig.start_bridge()
    publish("gone", "report", {"x": 4}, retain=False)
    publish("gone", "leave")
    publish("last", "report", {"x": 5}, retain=False)
    wait_for_events(*expected, ("join", "gone"), ("join", "last"))


def test_ids_with_dots_work_where_they_are_escaped(any_rig):
    rig, radio = any_rig, any_rig.listen()
    rig.start_bridge("--mqtt-escape-dots", "--networks", "hall.1")
    topic = f"{rig.prefix}/hall%2E1/10%2E0%2E0%2E7"
    radio.publish(f"{topic}/report", {"x": 1})
    rig.write_commands(("10.0.0.7", 5, 0, 1, "hall.1"))
    wait_for(lambda: radio.commands(f"{topic}/range"), "the command")
    (event,) = wait_for(rig.events, "the report")
    assert (event["network"], event["device"]) == ("hall.1", "10.0.0.7")


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_command_over_the_packet_size_loses_its_id_and_holds_up_no_other(service, version):
    with new_mosquitto("max_packet_size 300") as broker, rig_on(service, broker) as rig:
        bridge, radio = rig.start_bridge("--mqtt-version", version), rig.listen()
        rig.write_commands(("a", 5, 0, 1), event_id="x" * 250)
        wait_for(lambda: ranges(radio, rig.topic("a", "range")), "the range")
        assert "event_id" not in radio.commands(rig.topic("a", "range"))[0]
        assert "left event_id out" in bridge.log()

        rig.write_commands(("d" * 200, 5, 0, 2), ("b", 7, 0, 3), ("c", 7, 0, 1, "other"))
        for topic in (rig.topic("b", "range"), rig.topic("c", "range", "other")):
            wait_for(lambda topic=topic: radio.commands(topic), "the other commands")
        assert "cannot send a command" in bridge.log()
        assert bridge.metric("rangecast_bridge_publishes_refused_total") >= 1


def test_limits_that_a_broker_announces_and_an_answer_that_it_drops(rig):
    filters, answers = [], count()
    # Property 0x27 is the maximum packet size, here 256 MiB. 0x11 is the session's expiry.
    announce = tap.announcing(b"\x27\x10\x00\x00\x00" + b"\x11" + (3600).to_bytes(4))

    def to_broker(kind, body):
        if kind in (tap.SUBSCRIBE, tap.UNSUBSCRIBE):
            filters.append(body.count(f"{rig.prefix}/".encode()))
        return body

    def to_bridge(kind, body):
        return None if kind == tap.UNSUBACK and not next(answers) else announce(kind, body)

    through = tapped(rig, to_broker=to_broker, to_bridge=to_bridge)
    bridge = rig.start_bridge(*through, "--networks", "l,m,n")
    assert max(filters) == 8
    assert "shortened the expiry of the bridge's session to 3600 s" in bridge.log()
    assert bridge.metric("rangecast_bridge_session_expiry_seconds") == 3600
    assert bridge.metric("rangecast_bridge_sessions_shortened_total") == 1

    rig.write_commands(("a", 5, 0, 1))
    assert rig.retained_on(rig.topic("a", "range"))["range"] == 5
    rig.listen().publish(rig.topic("a", "ack"), {"seq": 1})
    bridge.wait_until(lambda: not bridge.metric("rangecast_bridge_unconfirmed_devices"), "the ack")
    rig.mqtt.kill()
    rig.mqtt.start()
    assert rig.retained_on(rig.topic("a", "range"))["range"] == 5
    assert "has lost the bridge's session" in bridge.log()
    assert bridge.metric("rangecast_bridge_sessions_lost_total") == 1


def test_broker_without_retained_messages_is_refused_by_name(service):
    with new_mosquitto("retain_available false") as broker, rig_on(service, broker) as rig:
        assert "does not offer retained messages" in rig.launch_bridge().last_words()


@pytest.mark.skipif("MQTT_BROKERS" not in os.environ, reason="long; set MQTT_BROKERS to run it")
def test_bridge_gets_ready_behind_60000_retained_commands_on_a_slow_link(service):
    packets = count()

    def slowly(_, body):
        if next(packets) % 100 == 0:
            time.sleep(0.05)
        return body

    with new_mosquitto("max_queued_messages 1000") as broker, rig_on(service, broker) as rig:
        commands = [(f"d{seq}", 5, 0, seq) for seq in range(1, 60_001)]
        rig.write_commands(*commands)
        radio = rig.listen("none")
        for number, record in enumerate(service.records("commands")):
            topic = rig.topic(json.loads(record.value())["device"], "range")
            if number % 20:
                radio.client.publish(topic, record.value(), retain=True)
            else:
                radio.publish(topic, record.value(), retain=True)
        bridge = rig.start_bridge(*tapped(rig, to_bridge=slowly))
        assert bridge.metric("rangecast_bridge_devices") == 60_000
        radio.publish(rig.topic("a", "report"), {"x": 1})
        wait_for(rig.events, "a report")
