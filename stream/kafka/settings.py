"""How to reach Kafka. Each field is a ``RANGECAST_`` variable and, unless secret, a flag.

Nothing slow is imported here, because ``rangecast --help`` reads these classes.
"""

import re
import ssl
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from stream.kafka.errors import SettingError
from stream.kafka.security import check_token_url, read_secret, tls_context

DEFAULT_PARTITIONS = 8
SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
COMPRESSIONS = ("none", "gzip", "snappy", "lz4", "zstd")
"""In the order of their numbers in a record batch."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: str, name: str) -> Address:
    """Read ``HOST:PORT``, with an IPv6 host in brackets, as the value of the setting ``name``."""
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):([0-9]{1,5})", text.strip())
    if match is None or int(match[3]) > 65535:
        raise SettingError(f"{flag(name)} must be HOST:PORT with a port up to 65535, not {text!r}")
    return Address(match[1] or match[2], int(match[3]))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable(name: str) -> str:
    return "RANGECAST_" + name.upper()


def setting(
    default: object,
    description: str,
    metavar: str,
    least: float | None = None,
    panel: str = "Worker",
) -> Any:
    """``panel`` is the flag's heading in ``--help``, unless it is one of Kafka's."""
    metadata = {"help": description, "metavar": metavar, "least": least, "panel": panel}
    return field(default=default, metadata=metadata)


def secret() -> Any:
    """It has no flag, since every user of a machine can read a command line."""
    return field(default=None, repr=False, metadata={"secret": True, "least": None})


def waiting_setting(panel: str = "Worker") -> Any:
    """The field ``wait_for_kafka``, of a process that serves until it is stopped."""
    description = "At the start, stay unready until Kafka is up. A refused login still ends it."
    return setting(False, description, "", panel=panel)


@dataclass(frozen=True, kw_only=True)
class ConnectionSettings:
    """What every command that talks to Kafka needs."""

    broker: str = setting(
        "127.0.0.1:9092", "Kafka's address; separate several with commas.", "HOST:PORT"
    )
    prefix: str = setting("rangecast", "Names the topics and the consumer group.", "NAME")
    request_timeout: float = setting(
        10.0, "Silence after which a write is given up; a read gets half.", "SECONDS", least=2
    )
    tls: bool = setting(False, "Connect with TLS. Any other --tls flag implies it.", "")
    tls_ca: str | None = setting(
        None, "Authorities to trust, as PEM. Default: the system's.", "FILE"
    )
    tls_cert: str | None = setting(None, "Our certificate for mutual TLS, as PEM.", "FILE")
    tls_key: str | None = setting(None, "Its key, unless that is in the same file.", "FILE")
    tls_key_password_file: str | None = setting(
        None, "Holds the key's password. Or set RANGECAST_TLS_KEY_PASSWORD.", "FILE"
    )
    tls_key_password: str | None = secret()
    sasl_mechanism: str | None = setting(
        None, "Log in with PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER.", "NAME"
    )
    sasl_username: str | None = setting(None, "The account, or OAuth client id.", "NAME")
    sasl_password_file: str | None = setting(
        None, "Holds its password. Or set RANGECAST_SASL_PASSWORD.", "FILE"
    )
    sasl_password: str | None = secret()
    oauth_token_url: str | None = setting(
        None, "Where to get OAuth tokens for that account and password.", "URL"
    )
    oauth_scope: str | None = setting(None, "The scope to ask for there.", "SCOPE")
    oauth_token_file: str | None = setting(
        None, "Holds an OAuth token. It is read again for each connection.", "FILE"
    )

    def __post_init__(self) -> None:
        self.brokers()
        # Kafka allows 249 characters, and the longest suffix takes 13.
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,236}", self.prefix):
            raise SettingError(
                "--prefix must be 1 to 236 letters, digits, dots, dashes or underscores, "
                f"not {self.prefix!r}"
            )
        for each in fields(self):
            value, least = getattr(self, each.name), each.metadata["least"]
            if least is not None and value is not None and not least <= value < 2**31:
                raise SettingError(
                    f"{flag(each.name)} must be at least {least} and below 2^31, not {value}"
                )
        # Both are read now, so that a mistake shows before anything connects.
        _ = self.tls_context, self.login

    @cached_property
    def tls_context(self) -> ssl.SSLContext | None:
        password = self._secret("tls_key_password")
        if self.tls_cert is None and (self.tls_key is not None or password is not None):
            raise SettingError("a TLS key or its password needs --tls-cert too")
        if not self.tls and self.tls_ca is None and self.tls_cert is None:
            return None
        return tls_context(self.tls_ca, self.tls_cert, self.tls_key, password)

    @cached_property
    def login(self) -> tuple[str, str, str] | None:
        """SASL's mechanism, user name and password. With a token file the last two are empty."""
        password = self._secret("sasl_password")
        mechanism = (self.sasl_mechanism or "").upper()
        self._check_oauth(mechanism, password)
        if self.oauth_token_file is not None:
            return mechanism, "", ""
        if self.sasl_mechanism is None and self.sasl_username is None and password is None:
            return None
        if mechanism not in SASL_MECHANISMS:
            found = f", not {self.sasl_mechanism!r}" if mechanism else " to log in"
            raise SettingError(
                f"--sasl-mechanism must be one of {', '.join(SASL_MECHANISMS)}{found}"
            )
        if not self.sasl_username or not password:
            raise SettingError(
                "--sasl-mechanism needs --sasl-username, and a password in "
                "RANGECAST_SASL_PASSWORD or --sasl-password-file"
            )
        return mechanism, self.sasl_username, password

    def brokers(self) -> list[Address]:
        return [parse_address(part, "broker") for part in self.broker.split(",")]

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {variable(name): str(value) for name, value in values.items() if value is not None}

    def _check_oauth(self, mechanism: str, password: str | None) -> None:
        url, path = self.oauth_token_url, self.oauth_token_file
        if mechanism != "OAUTHBEARER":
            if (url, path, self.oauth_scope) != (None, None, None):
                raise SettingError("the --oauth flags need --sasl-mechanism OAUTHBEARER")
        elif url is not None and path is None:
            check_token_url(url)
        elif url is not None or path is None:
            raise SettingError("OAUTHBEARER needs either --oauth-token-url or --oauth-token-file")
        elif self.sasl_username or password or self.oauth_scope:
            raise SettingError("--oauth-token-file takes no user name, password or scope")
        else:
            read_secret(path, "--oauth-token-file")

    def _secret(self, name: str) -> str | None:
        value: str | None = getattr(self, name)
        path, file_flag = getattr(self, f"{name}_file"), flag(f"{name}_file")
        if path is not None and value is not None:
            raise SettingError(f"give {variable(name)} or {file_flag}, not both")
        return value if path is None else read_secret(path, file_flag)
