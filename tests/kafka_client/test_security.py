"""Every command that connects, on a broker with a port for each way to secure it."""

import json
import subprocess
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from stream.kafka.errors import SettingError
from stream.kafka.settings import ConnectionSettings
from stream.local.kafka import free_port
from tests.bridge.brokers import new_mosquitto
from tests.bridge.rig import Rig
from tests.kafka import PATIENCE, Service, new_broker, wait_for
from tests.processes import RANGECAST, run_to_end
from tests.processing import configure, event
from tests.requirements import require

PASSWORD, KEY_PASSWORD = "made-up-password", "made-up-key-password"
EVENTS = "".join(json.dumps(each) + "\n" for each in (configure(), event("join", "a", 3)))
LISTENERS = {"TLS": "SSL", "MUTUAL": "SSL", "LOGIN": "SASL_PLAINTEXT", "BOTH": "SASL_SSL"}
RIGHTS = {
    "serving": [
        ("TOPIC", "{}.", "PREFIXED", "READ"),
        ("TOPIC", "{}.", "PREFIXED", "WRITE"),
        ("TOPIC", "{}.", "PREFIXED", "CREATE"),
        ("GROUP", "{}", "LITERAL", "READ"),
        ("TRANSACTIONAL_ID", "{}-", "PREFIXED", "WRITE"),
    ],
    "sending": [
        ("TOPIC", "{}.events", "LITERAL", "WRITE"),
        ("TOPIC", "{}.", "PREFIXED", "DESCRIBE"),
    ],
    "tailing": [("TOPIC", "{}.commands", "LITERAL", "READ")],
    "bridging": [
        ("TOPIC", "{}.", "PREFIXED", "DESCRIBE"),
        ("TOPIC", "{}.commands", "LITERAL", "READ"),
        ("TOPIC", "{}.events", "LITERAL", "WRITE"),
        ("TOPIC", "{}.dead-letters", "LITERAL", "WRITE"),
        *[("TOPIC", "{}.bridge", "PREFIXED", right) for right in ("READ", "WRITE", "CREATE")],
        ("TRANSACTIONAL_ID", "{}-bridge", "PREFIXED", "WRITE"),
    ],
}
"""What the documentation asks for."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A throwaway authority, and what it has signed."""
    require("openssl")
    folder = tmp_path_factory.mktemp("tls")

    def issue(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", f"{name}.key"]
        command = ["openssl", "req", "-x509", "-days", "2", "-subj", f"/CN={name}", *key]
        command += ["-out", f"{name}.pem", *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    signed = ("-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    issue("ca", "-nodes", "-addext", "keyUsage=keyCertSign")
    issue("stranger", "-nodes")
    issue("broker", "-nodes", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("client", "-passout", f"pass:{KEY_PASSWORD}", *signed)
    both = (folder / "broker.key").read_text() + (folder / "broker.pem").read_text()
    (folder / "keystore.pem").write_text(both)
    (folder / "password").write_text(PASSWORD + "\n")
    return folder


@pytest.fixture(scope="module")
def secured(files):
    """The address of each listener."""
    ports = {name: free_port() for name in (*LISTENERS, "PLAINTEXT", "CONTROLLER")}
    at = {name: f"127.0.0.1:{port}" for name, port in ports.items()}
    properties = {
        "listeners": ",".join(f"{name}://{address}" for name, address in at.items()),
        "listener.security.protocol.map": ",".join(
            f"{name}:{LISTENERS.get(name, 'PLAINTEXT')}" for name in at
        ),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(files / "keystore.pem"),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(files / "ca.pem"),
        "listener.name.mutual.ssl.client.auth": "required",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:CN=client;User:worker",
    }
    modules = "org.apache.kafka.common.security"
    accounts = " ".join(f'user_{name}="{PASSWORD}"' for name in ("worker", *RIGHTS))
    plain = f"{modules}.plain.PlainLoginModule required {accounts};"
    scram = f"{modules}.scram.ScramLoginModule required;"
    for listener, logins in {
        "login": {"scram-sha-256": scram},
        "both": {"plain": plain, "scram-sha-512": scram},
    }.items():
        properties[f"listener.name.{listener}.sasl.enabled.mechanisms"] = ",".join(logins).upper()
        for mechanism, login in logins.items():
            properties[f"listener.name.{listener}.{mechanism}.sasl.jaas.config"] = login
    with new_broker(properties, port=ports["PLAINTEXT"], controller_port=ports["CONTROLLER"]):
        admin = AdminClient({"bootstrap.servers": at["PLAINTEXT"]})
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            info = ScramCredentialInfo(mechanism, 4096)
            account = UserScramCredentialUpsertion("worker", info, PASSWORD.encode())
            admin.alter_user_scram_credentials([account])["worker"].result(PATIENCE)
        yield SimpleNamespace(**at)


def variables(files, **settings):
    """Settings as variables. A value that names one of the files becomes its path."""
    return {
        f"RANGECAST_{name.upper()}": str(files / value) if (files / value).exists() else value
        for name, value in settings.items()
    }


def run(*arguments, environment, stdin=""):
    return run_to_end([*RANGECAST, *arguments], stdin.encode(), environment, PATIENCE)


TRUST = {"tls_ca": "ca.pem"}
CERTIFICATE = {"tls_cert": "client.pem", "tls_key": "client.key", "tls_key_password": KEY_PASSWORD}


def login(mechanism, **password):
    password = password or {"sasl_password": PASSWORD}
    return {"sasl_mechanism": mechanism, "sasl_username": "worker", **password}


@pytest.mark.parametrize(
    ("listener", "settings"),
    [
        ("TLS", TRUST),
        ("MUTUAL", TRUST | CERTIFICATE),
        ("LOGIN", login("SCRAM-SHA-256")),
        ("BOTH", TRUST | login("PLAIN")),
        ("BOTH", TRUST | login("scram-sha-512", sasl_password_file="password")),
    ],
    ids=["TLS", "mutual TLS", "SCRAM-SHA-256", "PLAIN over TLS", "SCRAM-SHA-512 over TLS"],
)
def test_send_worker_and_tail_connect_and_show_no_secret(
    secured, files, tmp_path, listener, settings
):
    with closing(Service(secured.PLAINTEXT, tmp_path, partitions=1)) as service:
        service.create_topics()
        service.flags = ["--broker", getattr(secured, listener), "--prefix", service.prefix]
        environment = variables(files, **settings)
        worker = service.launch_worker("--log-level", "debug", environment=environment)
        sent = run("send", "-", *service.flags, environment=environment, stdin=EVENTS)
        assert sent.returncode == 0, sent.stderr
        service.wait_until_served()
        tailed = run("tail", "--no-follow", *service.flags, environment=environment)
        assert json.loads(tailed.stdout)["range"] == 3, tailed.stderr
        worker.wait_until_ready()
        assert "made-up" not in worker.log() + sent.stderr + tailed.stderr


@pytest.mark.parametrize(
    ("listener", "settings", "advice"),
    [
        ("TLS", {}, "needs --tls"),
        ("TLS", {"tls_ca": "stranger.pem"}, "its certificate is not trusted"),
        ("PLAINTEXT", TRUST, "needs --tls"),
        ("MUTUAL", TRUST, "--tls-cert"),
        ("LOGIN", {}, "--sasl-mechanism"),
        ("LOGIN", login("PLAIN"), "does not offer PLAIN"),
        ("LOGIN", login("SCRAM-SHA-256", sasl_password="made-up-wrong"), "or its password"),
        ("BOTH", TRUST | login("PLAIN", sasl_password="made-up-wrong"), "or its password"),
    ],
)
def test_being_turned_away_gets_one_line_with_the_cause(secured, files, listener, settings, advice):
    flags = ["--no-follow", "--broker", getattr(secured, listener)]
    done = run("tail", *flags, environment=variables(files, **settings))
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert advice in line
    assert "made-up" not in line


@pytest.fixture
def guarded(secured, tmp_path):
    with closing(Service(secured.PLAINTEXT, tmp_path, partitions=1)) as service:
        service.flags = ["--broker", secured.BOTH, "--prefix", service.prefix]
        yield service


def account(service, files, name, lacking=None):
    """Grant an account its rights, and return the variables that log it in."""
    bindings = [
        AclBinding(kind, pattern.format(service.prefix), how, f"User:{name}", "*", right, "ALLOW")
        for kind, pattern, how, right in RIGHTS[name]
        if lacking not in (kind, (kind, right))
    ]
    for granted in service.admin.create_acls(bindings).values():
        granted.result(PATIENCE)
    return variables(files, **TRUST | login("PLAIN") | {"sasl_username": name})


def test_the_documented_rights_are_enough(guarded, files):
    serving, sending, tailing, bridging = (account(guarded, files, name) for name in RIGHTS)
    guarded.start_worker(environment=serving)
    sent = run("send", "-", *guarded.flags, environment=sending, stdin=EVENTS)
    assert sent.returncode == 0, sent.stderr
    guarded.wait_until_served()
    tailed = run("tail", "--no-follow", *guarded.flags, environment=tailing)
    assert json.loads(tailed.stdout)["range"] == 3, tailed.stderr
    with new_mosquitto() as mosquitto, ExitStack() as stack:
        rig = Rig(guarded, mosquitto, stack)
        rig.start_bridge(environment=bridging)
        radio = rig.listen()
        radio.publish(rig.topic("b", "report"), b"bad")
        radio.publish(rig.topic("b", "report"), {"x": 5})
        wait_for(lambda: radio.commands(rig.topic("a", "range")), "a command")
        assert len(rig.dead_letters()) == 1
        lacking = rig.launch_bridge(environment=sending)
        assert "rights" in lacking.last_words()


@pytest.mark.parametrize(
    "lacking",
    ["TOPIC", "GROUP", "TRANSACTIONAL_ID", ("TOPIC", "READ"), ("TOPIC", "WRITE")],
    ids=str,
)
def test_a_worker_that_lacks_a_right_says_so(guarded, files, lacking):
    guarded.create_topics()
    guarded.send([configure()])
    worker = guarded.launch_worker(environment=account(guarded, files, "serving", lacking))
    assert "rights" in worker.last_words()


def test_a_certificate_for_another_name_is_refused(secured, files):
    flags = ["--no-follow", "--broker", secured.TLS.replace("127.0.0.1", "localhost")]
    done = run("tail", *flags, environment=variables(files, **TRUST))
    assert "not trusted (Hostname mismatch" in done.stderr


def test_a_secret_has_no_flag_and_shows_in_neither_help_nor_repr(files):
    secrets = {"sasl_password": PASSWORD, "tls_key_password": KEY_PASSWORD}
    shown = run("worker", "--help", environment=variables(files, **secrets) | {"COLUMNS": "200"})
    assert "--sasl-password-file" in shown.stdout
    assert "--sasl-password " not in shown.stdout
    assert "made-up" not in shown.stdout + repr(ConnectionSettings(**login("PLAIN")))


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"tls_ca": "absent.pem"}, "--tls-ca: cannot read"),
        ({"tls_ca": "password"}, "holds no certificate"),
        (CERTIFICATE | {"tls_key_password": "wrong"}, "needs another RANGECAST_TLS_KEY_PASSWORD"),
        ({"tls_key": "client.key"}, "needs --tls-cert"),
        (login("GSSAPI"), "must be one of PLAIN"),
        ({"sasl_mechanism": "PLAIN"}, "needs --sasl-username"),
        (login("PLAIN", sasl_password="a", sasl_password_file="password"), "not both"),
    ],
)
def test_a_mistake_in_the_settings_shows_before_connecting(files, monkeypatch, settings, advice):
    monkeypatch.chdir(files)
    with pytest.raises(SettingError, match=advice):
        ConnectionSettings(**settings)
