"""Topics, payloads and settings, with no broker."""

import json
import re
from dataclasses import fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream import InvalidEvent
from stream.bridge.payloads import acknowledged_seq, join_event, links_event
from stream.bridge.settings import BridgeSettings
from stream.bridge.topics import device_topic, ids_in
from stream.kafka.errors import SettingError
from stream.kafka.settings import ConnectionSettings, flag, variable
from stream.network.declarations import PLAIN_DEVICE
from stream.protocol.events import decode_event
from tests.processes import ROOT

IDS = st.text(min_size=1, max_size=64)


@given(IDS, IDS)
def test_any_id_makes_the_round_trip_through_a_plain_topic(network, device):
    topic = device_topic("p", network, device) + "/report"
    assert re.fullmatch(r"p(/[-\w.~%]+){2}/report", topic, re.ASCII)
    assert ids_in(topic) == (network, device)


@pytest.mark.parametrize(
    ("level", "words"),
    [
        ("car%2D1", "must be written car-1"),
        ("a%2fb", "must be written a%2Fb"),
        ("aa:bb", "must be written aa%3Abb"),
        ("é", "must be written %C3%A9"),
        ("100%", "must be written 100%25"),
        ("a%2Eb", "start the bridge with --mqtt-escape-dots"),
        ("%FF", "not percent-encoded UTF-8"),
        ("", "non-empty"),
        ("x" * 257, "the most is 256"),
    ],
)
def test_an_id_has_one_spelling_in_a_topic(level, words):
    with pytest.raises(InvalidEvent, match=words):
        ids_in(f"p/n/{level}/report")


def test_with_escaped_dots_a_plain_dot_is_the_wrong_spelling():
    assert device_topic("p.q", "a.b", "c.d", escape_dots=True) == "p%2Eq/a%2Eb/c%2Ed"
    assert ids_in("p/a%2Eb/c%2Ed/report", escape_dots=True) == ("a.b", "c.d")
    with pytest.raises(InvalidEvent, match="must be written c%2Ed"):
        ids_in("p/n/c.d/report", escape_dots=True)


def test_links_pass_as_they_are_and_are_always_the_topic_s_device_s_own():
    links = {"heard": [{"from": "gw", "rssi_dbm": -81}], "complete": False, "id": 7}
    payload = json.dumps(links | {"type": "set", "device": "you", "source": []}).encode()
    expected = {"type": "links", "network": "n", "device": "me"} | links
    assert json.loads(links_event("n", "me", payload)) == expected
    for wrong in (b"[]", b'{"x":1}'):
        with pytest.raises(InvalidEvent, match="must be a list of links"):
            links_event("n", "me", wrong)


def event_of(report):
    return json.loads(join_event("n", "me", json.dumps(report).encode(), 1700000000.25))


def test_payload_cannot_choose_the_type_the_network_or_the_device():
    report = {"type": "drop", "network": "other", "device": "you", "source": {}, "x": "1.5"}
    expected = {"type": "join", "network": "n", "device": "me", "x": 1.5, "time": 1700000000.25}
    assert event_of(report) == event_of(report | {"time": None}) == expected


def test_role_level_and_battery_pass_and_null_resets_them_but_no_device_becomes_a_source():
    def report(**fields):
        return event_of({"x": 5} | fields)

    given = {"role": "listener", "max_dbm": -7, "battery": 0.5}
    assert report(**given).items() >= given.items()
    assert report(battery=None)["battery"] is None
    assert not report().keys() & given.keys()

    takeover = report(role="source", source={"device": "me", "x": 5}, type="set")
    assert (takeover["type"], "source" in takeover) == ("join", False)
    with pytest.raises(InvalidEvent, match="role must be one of"):
        PLAIN_DEVICE.updated(decode_event(json.dumps(takeover).encode()).device_fields())


def test_time_velocity_and_id_pass_as_they_are():
    report = {"lat": 0, "lon": 8.0, "time": "2023-11-14T22:14:00Z", "speed": 3, "heading": 90}
    report |= {"vx": "fast", "vy": [], "id": "r-1"}
    assert event_of(report) == {"type": "join", "network": "n", "device": "me"} | report


@pytest.mark.parametrize(
    ("payload", "reason", "words"),
    [
        (b"", "malformed", "must be a position"),
        (b"12.5", "malformed", "must be a position"),
        (b'{"x":1}\xff', "malformed", "must be a position"),
        (b'{"x":1,"time":' + b"[" * 60_000, "malformed", "must be a position"),
        (b'{"type":"drop"}', "invalid", "it has no x"),
        (b'{"lat":1}', "invalid", "nor lat and lon"),
        (b'{"x":"east"}', "invalid", r"\$.x"),
        (b'{"x":true}', "invalid", r"\$.x"),
        (b'{"x":1,"y":"nan"}', "invalid", "y must be a finite number"),
        (b'{"x":1}' + b" " * 65_536, "limit", "65,543 bytes"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_payload_that_is_no_position_is_refused_with_its_cause(payload, reason, words):
    with pytest.raises(InvalidEvent, match=words) as refused:
        join_event("n", "d", payload, 0.0)
    assert refused.value.reason == reason


@pytest.mark.parametrize("payload", [b"7", b"{}", b'{"seq":"7"}', b'{"seq":true}', b'{"seq":7.5}'])
def test_acknowledgement_is_an_object_with_a_whole_seq(payload):
    assert acknowledged_seq(b'{"seq":7,"battery":0.5}') == 7
    with pytest.raises(InvalidEvent, match="must be an acknowledgement"):
        acknowledged_seq(payload)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mqtt", "mqtt://broker"),
        ("mqtt", "broker:0"),
        ("mqtt_version", "4"),
        ("ack_timeout", -1),
        ("ack_timeout", float("nan")),
        ("networks", "a,,b"),
        ("networks", "%FF"),
        ("name", "north/east"),
        ("name", "n" * 240),
        ("http", "8050"),
        ("log_level", "loud"),
        ("mqtt_tls_ca", "absent.pem"),
        ("mqtt_password_file", "absent"),
    ],
)
def test_wrong_setting_is_refused_under_the_name_of_its_flag(name, value):
    with pytest.raises(SettingError, match=f"^{flag(name)}( must|: cannot read)"):
        BridgeSettings(**{name: value})


def test_documentation_names_every_setting():
    manual = (ROOT / "docs" / "mqtt.md").read_text()
    named = set(re.findall(r"`([-\w]+)", manual))
    own = {each.name for each in fields(BridgeSettings)}
    own -= {each.name for each in fields(ConnectionSettings)}
    assert [name for name in own if not {flag(name), variable(name)} & named] == []
