"""Logging in with OAUTHBEARER: where the token comes from, and the exchange with the broker.

No message here holds a token or a secret.
"""

import asyncio
import base64
import http.client
import json
import re
import ssl
import threading
import time
import urllib.error
import urllib.request
from functools import cache
from urllib.parse import quote_plus, urlencode

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from stream.kafka.error_codes import describe
from stream.kafka.errors import SettingError
from stream.kafka.notices import warn_seldom
from stream.kafka.security import is_loopback_url, read_secret
from stream.kafka.settings import ConnectionSettings

_ASSUMED_LIFETIME_SECONDS = 60
"""For a server that does not say how long its token lasts."""
_RETRY_SECONDS = 1
"""The least time between two requests for a token after a failure."""
_LONGEST_ANSWER_BYTES = 1024 * 1024
_BUSY_STATUSES = (408, 429)


class TokenError(KafkaConnectionError):  # type: ignore[misc]
    """No token could be had, or the broker refused it. A later attempt may succeed."""


class TokenRefusal(TokenError):
    """A server is there and turns us away. A setting is probably wrong."""


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Gives each new connection a token. It may be used from several threads."""

    def __init__(self, settings: ConnectionSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._token = ""
        self._failure: TokenError | None = None
        self._asked_at = self._renew_at = self._expires_at = 0.0

    async def token(self) -> str:
        if (path := self._settings.oauth_token_file) is None:
            return await asyncio.to_thread(self._from_server)
        try:
            return _checked(read_secret(path, "--oauth-token-file").strip(), path)
        except SettingError as error:
            raise TokenError(str(error)) from None

    def refused(self) -> None:
        """The broker has refused the latest token, so do not keep it for its whole lifetime."""
        self._renew_at = min(self._renew_at, self._asked_at + _RETRY_SECONDS)
        self._expires_at = 0.0

    def _from_server(self) -> str:
        """A token that cannot be renewed is used until it expires."""
        if time.monotonic() < self._expires_at:
            # A server that hangs must not use up the time that a connection has for its login.
            if time.monotonic() >= self._renew_at and not self._lock.locked():
                threading.Thread(target=self._renew_if_due, daemon=True).start()
            return self._token
        self._renew_if_due()
        if (failure := self._failure) is not None:
            raise type(failure)(*failure.args)
        return self._token

    def _renew_if_due(self) -> None:
        with self._lock:
            if time.monotonic() < self._renew_at:
                return
            self._asked_at = time.monotonic()
            try:
                self._token, lifetime = self._request()
            except TokenError as error:
                self._failure, self._renew_at = error, time.monotonic() + _RETRY_SECONDS
                if (left := self._expires_at - time.monotonic()) > 0:
                    kept = f"The present token is used for the {left:.0f} s that it has left."
                    warn_seldom("token", f"{describe(error)} {kept}")
            else:
                self._failure, self._renew_at = None, self._asked_at + lifetime / 2
                self._expires_at = self._asked_at + lifetime

    def _request(self) -> tuple[str, float]:
        """A token and its lifetime in seconds, by the client credentials grant of RFC 6749."""
        settings = self._settings
        url = settings.oauth_token_url or ""
        _, client, secret = settings.login or ("", "", "")
        form = {"grant_type": "client_credentials"}
        if settings.oauth_scope:
            form["scope"] = settings.oauth_scope
        basic = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
        request = urllib.request.Request(url, urlencode(form).encode())
        request.add_header("Accept", "application/json")
        # A redirect must not take the secret to another server.
        request.add_unredirected_header("Authorization", f"Basic {basic}")
        trust = ssl.create_default_context()
        if settings.tls_ca is not None:
            trust.load_verify_locations(settings.tls_ca)
        opener = urllib.request.build_opener(
            urllib.request.HTTPSHandler(context=trust),
            urllib.request.ProxyHandler({} if is_loopback_url(url) else None),
        )
        try:
            with opener.open(request, timeout=settings.request_timeout / 2) as response:
                answer = json.loads(response.read(_LONGEST_ANSWER_BYTES))
            lifetime = float(answer.get("expires_in") or _ASSUMED_LIFETIME_SECONDS)
            return _checked(answer["access_token"], url), lifetime
        except urllib.error.HTTPError as error:
            error.close()
            if error.code >= 500 or error.code in _BUSY_STATUSES:
                raise TokenError(
                    f"{url} gives no token (HTTP {error.code}). That server is down or busy."
                ) from None
            raise TokenRefusal(
                f"{url} gives no token (HTTP {error.code}). "
                "Check --sasl-username, its password and --oauth-scope."
            ) from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            raise TokenError(f"{url} gives no token ({cause}). Check --oauth-token-url.") from None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise TokenError(
                f"the answer from {url} has no access_token. Check --oauth-token-url."
            ) from None


@cache
def shared_tokens(settings: ConnectionSettings) -> Tokens:
    """All clients with these settings share a token, so that the server is seldom asked."""
    return Tokens(settings)


class BearerLogin:
    """The client's side of RFC 7628. aiokafka's own takes a refusal for success."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    async def step(self, answer: bytes | None) -> tuple[bytes, bool] | None:
        if answer is None:
            return f"n,,\x01auth=Bearer {await self._tokens.token()}\x01\x01".encode(), True
        if answer:
            self._tokens.refused()
            raise TokenRefusal("it refuses the OAuth token. Check its expiry, audience and scope.")
        return None


def _checked(token: str, origin: str) -> str:
    if not re.fullmatch(r"[!-~]+", token):
        raise TokenError(f"the token from {origin} is empty, or is not one word of ASCII.")
    return token
