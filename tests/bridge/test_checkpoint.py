"""The checkpoint: its topic, the rows of the last release, and what a crash can hide from it."""

import json
from pathlib import Path

import pytest

from stream.bridge.send_limits import SendLimits
from tests.kafka import wait_for

STORED = json.loads((Path(__file__).parent / "stored" / "checkpoint-64b5d25.json").read_text())
"""That release's bridge wrote these rows when it had read these commands. All devices but ``b`` had
answered their first command, so the decrease of ``a`` was being held."""


@pytest.mark.kafka
def test_checkpoint_of_the_last_release_opens_whole_with_no_help_from_the_mqtt_broker(rig):
    rig.service.send(
        [(json.loads(each)["network"].encode(), each.encode()) for each in STORED["commands"]],
        topic="commands",
    )
    rig.create_checkpoint_topic(**{"cleanup.policy": "compact"})
    rig.service.send([(k.encode(), v.encode()) for k, v in STORED["rows"].items()], topic="bridge")
    radio = rig.listen()
    bridge = rig.start_bridge("--ack-timeout", 600)
    owing = json.loads(bridge.get("/unconfirmed")[1])["devices"]
    assert {each["device"]: each["held"] for each in owing} == {"a": True, "b": False}
    wait_for(lambda: len(dict(radio.heard)) >= 3, "the commands")
    assert sorted(set(dict(radio.heard).values())) == sorted(
        each.encode() for each in STORED["commands"] if json.loads(each)["device"] != "a"
    )
    # That release reads a row's first fields and passes over the rest.
    for key, value in rig.checkpoint().items():
        old = json.loads(STORED["rows"][key])
        assert json.loads(value)[: len(old)] == old

    radio.publish(rig.topic("b", "ack"), {"seq": 3})
    assert rig.retained_on(rig.topic("a", "range"))["range"] == 4
    assert rig.events() == []


@pytest.mark.kafka
def test_checkpoint_topic_that_is_not_compacted_is_refused(rig):
    rig.create_checkpoint_topic()
    words = rig.launch_bridge().last_words()
    assert f"{rig.prefix}.bridge has cleanup.policy=delete" in words
    assert "Set cleanup.policy=compact" in words


def store(limits, now):
    stored = limits.to_store(now)
    limits.note_stored()
    return stored


def test_no_command_may_go_out_before_a_stored_checkpoint_allows_for_it():
    limits = SendLimits(offsets := {0: 100})
    limits.tighten()
    assert store(limits, 1) == {0: 100}
    assert not limits.ask_for(0, 110)
    assert limits.to_store(1.1) == {0: 130}
    assert not limits.ask_for(0, 110)
    limits.note_stored()
    assert limits.ask_for(0, 110)
    offsets[0] = 110

    # When traffic stops the room is given up, as soon as the checkpoint that says so is begun.
    store(limits, 2)
    assert limits.to_store(3) == {0: 110}
    assert not limits.ask_for(0, 111)


def test_steady_flow_soon_stops_waiting_for_checkpoints():
    limits, waits = SendLimits(offsets := {0: 0}), []
    limits.tighten()
    for step in range(1000):
        if step % 100 == 0:
            store(limits, step / 100)
        if not limits.ask_for(0, offsets[0] + 50):
            waits.append(step / 100)
            store(limits, step / 100)
        offsets[0] += 50
    assert max(waits) < 2
