"""Which failures at the start are waited out, and a token server that falters."""

import asyncio
import socket
import ssl
import threading

import pytest

from stream.kafka import oauth
from stream.kafka.client import KafkaClient
from stream.kafka.connection import BrokerUnreachable, connected
from stream.kafka.errors import ServiceError
from stream.kafka.settings import ConnectionSettings
from stream.kafka.waiting import may_pass, when_kafka_is_up
from tests.kafka import wait_for
from tests.kafka_client.test_oauth import SECRET, issuer  # noqa: F401 (a fixture)


def test_port_that_closes_each_connection_is_waited_out_and_a_wrong_topic_is_not():
    reasons = []

    async def attempt():
        if reasons:
            raise ServiceError("a wrong topic")
        async with connected(KafkaClient(settings), settings):
            pass

    with socket.create_server(("127.0.0.1", 0)) as proxy:
        threading.Thread(target=lambda: proxy.accept()[0].close(), daemon=True).start()
        settings = ConnectionSettings(broker=f"127.0.0.1:{proxy.getsockname()[1]}")
        with pytest.raises(ServiceError, match="a wrong topic"):
            asyncio.run(when_kafka_is_up(attempt, reasons.append))
    (reason,) = reasons
    assert "it closed the connection" in reason


def test_refusal_by_any_broker_is_not_waited_out():
    error = BrokerUnreachable(ConnectionSettings())
    error.__cause__ = ExceptionGroup("", [ConnectionRefusedError(), ssl.SSLCertVerificationError()])
    assert not may_pass(error)


def test_token_is_used_until_it_expires_while_its_server_answers_503(issuer, monkeypatch, caplog):  # noqa: F811
    class Clock:
        now = 1000.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(oauth, "time", clock := Clock())
    settings = ConnectionSettings(
        sasl_mechanism="OAUTHBEARER",
        oauth_token_url=issuer.variables["RANGECAST_OAUTH_TOKEN_URL"],
        sasl_username="the client",
        sasl_password=SECRET,
    )
    tokens = oauth.Tokens(settings)
    first = asyncio.run(tokens.token())
    issuer.status, clock.now = 503, 1400.0
    assert asyncio.run(tokens.token()) == first
    wait_for(lambda: "200 s that it has left" in caplog.text, "the warning")
    assert asyncio.run(tokens.token()) == first

    clock.now = 1600.0
    with pytest.raises(oauth.TokenError, match=r"HTTP 503\)\. That server is down or busy\.$"):
        asyncio.run(tokens.token())
    issuer.status, clock.now = 200, 1602.0
    assert asyncio.run(tokens.token()) != first
