"""Every setting of a worker. Each field is a ``RANGECAST_`` variable and, unless secret, a flag.

Only the standard library is imported here, because ``rangecast --help`` reads these classes.
"""

import re
import ssl
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from stream.protocol.limits import Limits
from stream.service.errors import SettingError as SettingError
from stream.service.security import read_secret, tls_context

LOG_LEVELS = ("debug", "info", "warning", "error")
LOG_FORMATS = ("text", "json")
SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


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


def _setting(default: object, description: str, metavar: str, least: float | None = None) -> Any:
    return field(
        default=default, metadata={"help": description, "metavar": metavar, "least": least}
    )


def _secret() -> Any:
    """It has no flag, since every user of a machine can read a command line."""
    return field(default=None, repr=False, metadata={"secret": True, "least": None})


@dataclass(frozen=True, kw_only=True)
class ConnectionSettings:
    """What every command that talks to Kafka needs."""

    broker: str = _setting(
        "127.0.0.1:9092", "Kafka's address; separate several with commas.", "HOST:PORT"
    )
    prefix: str = _setting("rangecast", "Names the topics and the consumer group.", "NAME")
    tls: bool = _setting(False, "Connect with TLS. Any other --tls flag implies it.", "")
    tls_ca: str | None = _setting(
        None, "Authorities to trust, as PEM. Default: the system's.", "FILE"
    )
    tls_cert: str | None = _setting(None, "Our certificate for mutual TLS, as PEM.", "FILE")
    tls_key: str | None = _setting(None, "Its key, unless that is in the same file.", "FILE")
    tls_key_password_file: str | None = _setting(
        None, "Holds the key's password. Or set RANGECAST_TLS_KEY_PASSWORD.", "FILE"
    )
    tls_key_password: str | None = _secret()
    sasl_mechanism: str | None = _setting(
        None, "Log in with PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512.", "NAME"
    )
    sasl_username: str | None = _setting(None, "The account to log in as.", "NAME")
    sasl_password_file: str | None = _setting(
        None, "Holds its password. Or set RANGECAST_SASL_PASSWORD.", "FILE"
    )
    sasl_password: str | None = _secret()

    def __post_init__(self) -> None:
        self.brokers()
        # Kafka allows 249 characters, and the longest suffix takes 13.
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,236}", self.prefix):
            raise SettingError(
                "--prefix must be 1 to 236 letters, digits, dots, dashes or underscores, "
                f"not {self.prefix!r}"
            )
        for setting in fields(self):
            value, least = getattr(self, setting.name), setting.metadata["least"]
            if least is not None and value is not None and not least <= value < 2**31:
                raise SettingError(
                    f"{flag(setting.name)} must be at least {least} and below 2^31, not {value}"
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
        """SASL's mechanism, user name and password."""
        password = self._secret("sasl_password")
        if self.sasl_mechanism is None and self.sasl_username is None and password is None:
            return None
        mechanism = (self.sasl_mechanism or "").upper()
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
        values = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        return {variable(name): str(value) for name, value in values.items() if value is not None}

    def _secret(self, name: str) -> str | None:
        value: str | None = getattr(self, name)
        path, file_flag = getattr(self, f"{name}_file"), flag(f"{name}_file")
        if path is not None and value is not None:
            raise SettingError(f"give {variable(name)} or {file_flag}, not both")
        return value if path is None else read_secret(path, file_flag)


@dataclass(frozen=True, kw_only=True)
class Settings(ConnectionSettings):
    """All that a worker can be told."""

    partitions: int = _setting(
        8, "Partitions of each topic, if the topics have to be created.", "N", least=1
    )
    replication: int | None = _setting(
        None, "Replicas of a new topic. Default: one per broker, up to 3.", "N", least=1
    )
    http: str = _setting("127.0.0.1:8040", "Where to serve the page, API and metrics.", "HOST:PORT")
    max_devices: int = _setting(Limits().max_devices, "Most devices in a network.", "N", least=1)
    max_networks: int = _setting(
        Limits().max_networks, "Most networks in a partition.", "N", least=1
    )
    max_network_series: int = _setting(
        1000, "Most networks that get metrics of their own.", "N", least=0
    )
    commit_interval: float = _setting(
        0.015, "Time between a partition's transactions while events flow.", "SECONDS"
    )
    session_timeout: float = _setting(
        10.0, "Silence after which the group replaces a worker.", "SECONDS", least=1
    )
    stuck_after: float = _setting(
        300.0, "Time on one step after which /healthz fails.", "SECONDS", least=1
    )
    log_level: str = _setting("info", "One of debug, info, warning and error.", "LEVEL")
    log_format: str = _setting("text", "Either text, or json for one object a line.", "FORMAT")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.http_address()
        # It paces the fetches, so a longer one would slow a backlog down.
        if not 0 <= self.commit_interval <= 0.25:
            raise SettingError(
                f"--commit-interval must be from 0 to 0.25 seconds, not {self.commit_interval}"
            )
        for name, choices in (("log_level", LOG_LEVELS), ("log_format", LOG_FORMATS)):
            if (value := getattr(self, name)).lower() not in choices:
                raise SettingError(
                    f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}"
                )

    def logs_json(self) -> bool:
        return self.log_format.lower() == "json"

    def http_address(self) -> Address:
        return parse_address(self.http, "http")

    def heartbeat_interval(self) -> float:
        """Also how long a worker may take to hear of a rebalance, so it is kept short."""
        return min(1.0, self.session_timeout / 4)

    def limits(self) -> Limits:
        return Limits(max_devices=self.max_devices, max_networks=self.max_networks)
