"""OAUTHBEARER, on a broker that takes unsigned tokens and ends each login after a few seconds."""

import base64
import json
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest

from stream.kafka.errors import SettingError
from stream.kafka.settings import ConnectionSettings
from stream.local.kafka import free_port
from tests.faults.checker import check
from tests.kafka import Service, new_broker
from tests.processing import configure, event

SECRET = "made-up: secret"
LOGIN_SECONDS = 4
EVENTS = [configure(), event("join", "a", 3)]
OAUTH = {"RANGECAST_SASL_MECHANISM": "OAUTHBEARER"}


def token(lifetime):
    def encoded(fields):
        return base64.urlsafe_b64encode(json.dumps(fields).encode()).decode().rstrip("=")

    claims = {"sub": "worker", "iat": time.time() - 1000, "exp": time.time() + lifetime}
    return f"{encoded({'alg': 'none'})}.{encoded(claims)}."


@pytest.fixture(scope="module")
def kafka():
    ports = {name: free_port() for name in ("PLAINTEXT", "CONTROLLER", "OAUTH")}
    ours = "listener.name.oauth"
    properties = {
        "listeners": ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items()),
        "listener.security.protocol.map": (
            "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,OAUTH:SASL_PLAINTEXT"
        ),
        f"{ours}.sasl.enabled.mechanisms": "OAUTHBEARER",
        f"{ours}.oauthbearer.connections.max.reauth.ms": str(LOGIN_SECONDS * 1000),
        f"{ours}.oauthbearer.sasl.jaas.config": (
            "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker";'
        ),
    }
    with new_broker(properties, port=ports["PLAINTEXT"], controller_port=ports["CONTROLLER"]) as it:
        it.oauth_address = f"127.0.0.1:{ports['OAUTH']}"
        yield it


@pytest.fixture
def service(kafka, tmp_path):
    with closing(Service(kafka.address, tmp_path, partitions=1)) as service:
        service.connect_to(kafka.oauth_address)
        yield service


@pytest.fixture
def issuer():
    """A token server. Its ``variables`` log in through it, and ``forms`` has what it was asked."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"])).decode()
            server.forms.append(parse_qs(form))
            # RFC 6749, section 2.3.1: both parts are form-encoded first.
            expected = "Basic " + base64.b64encode(b"the+client:made-up%3A+secret").decode()
            self.send_response(server.status if self.headers["Authorization"] == expected else 401)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": token(600), "expires_in": 600}).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.forms, server.status = [], 200
        server.variables = OAUTH | {
            "RANGECAST_OAUTH_TOKEN_URL": f"http://127.0.0.1:{server.server_port}/token",
            "RANGECAST_OAUTH_SCOPE": "kafka",
            "RANGECAST_SASL_USERNAME": "the client",
            "RANGECAST_SASL_PASSWORD": SECRET,
        }
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_client_credentials_get_one_token_for_each_process_and_show_no_secret(service, issuer):
    worker = service.start_worker("--log-level", "debug", environment=issuer.variables)
    sent = service.run("send", "-", events=EVENTS, environment=issuer.variables)
    assert sent.returncode == 0, sent.stderr
    service.wait_until_served()
    tailed = service.run("tail", "--no-follow", environment=issuer.variables)
    assert json.loads(tailed.stdout)["range"] == 3, tailed.stderr
    assert issuer.forms == [{"grant_type": ["client_credentials"], "scope": ["kafka"]}] * 3
    assert "made-up" not in worker.log()
    assert token(0).partition(".")[0] not in worker.log()


@pytest.mark.soak
def test_a_token_file_is_read_again_and_expiring_logins_cost_no_restore(service, tmp_path):
    path = tmp_path / "token"
    path.write_text(token(600) + "\n")
    worker = service.start_worker(environment=OAUTH | {"RANGECAST_OAUTH_TOKEN_FILE": str(path)})
    events, until = [configure()], time.monotonic() + 2 * LOGIN_SECONDS
    service.send(events)
    while time.monotonic() < until:
        events.append(event("join", "a", len(events)))
        service.send(events[-1:])
        time.sleep(0.2)
    check(service, events)
    assert "restore again" not in worker.log()

    path.write_text(token(-10))
    worker.wait_until(lambda: "refuses the OAuth token" in worker.get("/readyz")[1], "a refusal")
    path.write_text(token(600))
    events.append(event("join", "b", 1000))
    service.send(events[-1:])
    check(service, events)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"RANGECAST_SASL_PASSWORD": "made-up-wrong"}, "gives no token (HTTP 401)"),
        ({"RANGECAST_OAUTH_TOKEN_URL": "http://127.0.0.1:{closed}"}, "Check --oauth-token-url"),
    ],
)
def test_getting_no_token_ends_with_one_line(service, issuer, change, advice):
    change = {name: value.format(closed=free_port()) for name, value in change.items()}
    done = service.run("tail", "--no-follow", environment=issuer.variables | change)
    [line] = done.stderr.splitlines()
    assert (done.returncode, advice in line, "made-up" in line) == (1, True, False), line


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({}, "either --oauth-token-url or --oauth-token-file"),
        ({"oauth_token_url": "https://a.invalid", "oauth_token_file": "f"}, "either"),
        ({"oauth_token_url": "http://a.invalid/token"}, "must start with https://"),
        ({"oauth_token_url": "https://name:secret@a.invalid"}, "no login in it"),
        ({"oauth_token_url": "https://a.invalid"}, "needs --sasl-username"),
        ({"oauth_token_file": "absent"}, "--oauth-token-file: cannot read"),
        ({"oauth_token_file": "f", "sasl_username": "u"}, "takes no user name"),
        ({"oauth_token_file": "f", "sasl_mechanism": "PLAIN"}, "need --sasl-mechanism OAUTHBEARER"),
    ],
)
def test_a_mistake_in_the_settings_shows_before_connecting(settings, advice):
    with pytest.raises(SettingError, match=advice):
        ConnectionSettings(**{"sasl_mechanism": "OAUTHBEARER"} | settings)
