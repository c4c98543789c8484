"""TLS, logins, and the example's ACL, on a Mosquitto that has a port for each."""

import json
import subprocess
import sys

import pytest

from stream.local.kafka import free_port
from tests.bridge.brokers import new_mosquitto
from tests.bridge.rig import rig_on
from tests.kafka import wait_for
from tests.kafka_client.test_security import KEY_PASSWORD, PASSWORD, files  # noqa: F401 (a fixture)
from tests.processes import ROOT
from tests.requirements import require

pytestmark = pytest.mark.kafka

LOGIN = ("--mqtt-username", "rangecast-bridge")


@pytest.fixture
def secured(service, files, tmp_path):  # noqa: F811
    """Its ``tls`` is the address of a port that also wants a client's certificate."""
    require("mosquitto_passwd")
    passwords, acl, port = tmp_path / "passwords", tmp_path / "acl", free_port()
    passwords.touch()
    for name in ("rangecast-bridge", "n/a", "n/b"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, name, PASSWORD], check=True)
    program = [sys.executable, ROOT / "examples" / "mosquitto_acl.py"]
    acl.write_bytes(subprocess.check_output([*program, passwords, "--prefix", service.prefix]))
    settings = [
        "allow_anonymous false",
        f"password_file {passwords}",
        f"acl_file {acl}",
        "use_username_as_clientid true",
        f"listener {port} 127.0.0.1",
        f"cafile {files / 'ca.pem'}",
        f"certfile {files / 'broker.pem'}",
        f"keyfile {files / 'broker.key'}",
        "require_certificate true",
    ]
    with new_mosquitto(*settings) as mosquitto, rig_on(service, mosquitto) as rig:
        rig.tls, rig.files = f"127.0.0.1:{port}", files
        yield rig


def test_over_mutual_tls_with_the_acl_a_device_has_only_its_own_topics(secured):
    rig, folder = secured, secured.files
    bridge = rig.start_bridge(
        *("--mqtt", rig.tls, *LOGIN, "--mqtt-password-file", folder / "password"),
        *("--mqtt-tls-ca", folder / "ca.pem", "--mqtt-tls-cert", folder / "client.pem"),
        *("--mqtt-tls-key", folder / "client.key", "--log-level", "debug"),
        environment={"RANGECAST_MQTT_TLS_KEY_PASSWORD": KEY_PASSWORD},
    )
    a, b = (rig.listen(login=(f"n/{name}", PASSWORD)) for name in "ab")
    rig.write_commands(("b", 5, 0, 1), ("a", 0, 5, 2))
    wait_for(lambda: b.heard, "b's command")
    a.publish(rig.topic("b", "report"), {"x": 1})
    a.publish(rig.topic("b", "leave"))
    a.publish(rig.topic("b", "links"), {"heard": []})
    a.publish(rig.topic("b", "ack"), {"seq": 1})
    a.publish(rig.topic("b", "range"), {"range": 999, "seq": 999})
    a.publish(rig.topic("a", "report", "other"), {"x": 1})
    # Enough at once that several packets share a TLS record.
    for x in range(500):
        a.client.publish(rig.topic("a", "report"), json.dumps({"x": x}), qos=1)
    a.publish(rig.topic("a", "links"), {"heard": []})
    wait_for(lambda: len(rig.events()) >= 501, "the reports")
    assert [(e["network"], e["device"], e.get("x", e["type"])) for e in rig.events()] == [
        ("n", "a", x) for x in (*range(500), "links")
    ]
    wait_for(lambda: (rig.topic("a", "range"), b"") in a.heard, "a's range to be cleared")
    assert {topic for topic, _ in a.heard} == {rig.topic("a", "range")}
    assert {command["range"] for command in b.commands(rig.topic("b", "range"))} == {5}
    assert bridge.metric("rangecast_bridge_unconfirmed_devices") == 1
    assert bridge.metric("rangecast_bridge_publishes_refused_total") == 0
    assert PASSWORD not in bridge.log()


def test_acl_names_each_device_since_mosquitto_2_1_matches_no_slash_in_a_pattern(tmp_path):
    """The test above shows this only where the Mosquitto on ``PATH`` is 2.1."""
    (passwords := tmp_path / "passwords").write_text("rangecast-bridge:hash\nn/a:hash\n")
    program = [sys.executable, ROOT / "examples" / "mosquitto_acl.py", passwords]
    acl = subprocess.check_output(program, text=True)
    assert "%u" not in acl
    assert set(acl.partition("user n/a\n")[2].splitlines()) == {
        *(f"topic write rangecast/n/a/{kind}" for kind in ("report", "links", "leave", "ack")),
        "topic read rangecast/n/a/range",
    }


def test_bridge_that_is_turned_away_says_why(secured):
    rig, password = secured, {"RANGECAST_MQTT_PASSWORD": PASSWORD}
    bridge = rig.launch_bridge(*LOGIN, environment={"RANGECAST_MQTT_PASSWORD": "wrong"})
    assert "Check --mqtt-username and its password" in bridge.last_words()
    bridge = rig.launch_bridge("--mqtt", rig.tls, "--mqtt-tls-ca", rig.files / "stranger.pem")
    assert "its certificate is not trusted" in bridge.last_words()

    # A broker that closes the connection may only be starting, so that is waited out.
    bridge = rig.launch_bridge("--mqtt", rig.tls, *LOGIN, environment=password)
    bridge.wait_until(lambda: "needs --mqtt-tls" in bridge.get("/readyz")[1], "the advice")
    assert bridge.stop() == 0

    bridge = rig.start_bridge("--mqtt-username", "n/a", environment=password)
    rig.write_commands(("b", 5, 0, 1))
    bridge.wait_until(lambda: "Check its ACL" in bridge.log(), "the refusal")
    assert bridge.metric("rangecast_bridge_publishes_refused_total") >= 1
