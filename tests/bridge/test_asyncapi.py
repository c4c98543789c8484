"""The MQTT topics in the AsyncAPI document, held to what the bridge takes."""

import json

import pytest
from jsonschema import Draft7Validator

from schemas.generate import FOLDER, documents
from stream import InvalidEvent
from stream.bridge.payloads import acknowledged_seq, join_event, links_event
from stream.bridge.topics import device_topic

DOCUMENT = json.loads(documents()[FOLDER / "asyncapi.json"])
READERS = {
    "report": lambda payload: join_event("n", "d", payload, 0.0),
    "links": lambda payload: links_event("n", "d", payload),
    "ack": acknowledged_seq,
}


@pytest.mark.parametrize(
    ("kind", "good", "bad"),
    [
        ("report", {"x": 1, "battery": None, "role": "relay"}, {"lat": 1}),
        ("links", {"heard": [{"from": "a", "rssi_dbm": -80}]}, {"complete": True}),
        ("ack", {"seq": 7}, {"seq": "7"}),
    ],
)
def test_document_and_bridge_agree_on_a_topic_and_its_payloads(kind, good, bad):
    channel = DOCUMENT["channels"][f"mqtt-{kind}"]
    address = channel["address"].format(prefix="p", network="n", device="d")
    assert address == f"{device_topic('p', 'n', 'd')}/{kind}"
    schema = channel["messages"][kind]["payload"] | {"components": DOCUMENT["components"]}
    assert [Draft7Validator(schema).is_valid(each) for each in (good, bad)] == [True, False]
    READERS[kind](json.dumps(good).encode())
    with pytest.raises(InvalidEvent):
        READERS[kind](json.dumps(bad).encode())


def test_each_channel_is_on_the_one_server_that_speaks_its_protocol():
    for name, channel in DOCUMENT["channels"].items():
        (server,) = channel["servers"]
        protocol = DOCUMENT["servers"][server["$ref"].rpartition("/")[2]]["protocol"]
        assert protocol == ("mqtt" if name.startswith("mqtt-") else "kafka")
