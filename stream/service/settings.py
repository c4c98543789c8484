"""Every setting of a worker. Each field is also a flag and a ``RANGECAST_`` variable.

Only the standard library is imported here, because ``rangecast --help`` reads these classes.
"""

import re
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from stream.protocol.limits import Limits

LOG_LEVELS = ("debug", "info", "warning", "error")


class SettingError(ValueError):
    """A setting cannot be used. The message names its flag."""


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


@dataclass(frozen=True, kw_only=True)
class ConnectionSettings:
    """What every command that talks to Kafka needs."""

    broker: str = _setting(
        "127.0.0.1:9092", "Kafka's address; separate several with commas.", "HOST:PORT"
    )
    prefix: str = _setting("rangecast", "Names the topics and the consumer group.", "NAME")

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

    def brokers(self) -> list[Address]:
        return [parse_address(part, "broker") for part in self.broker.split(",")]

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        values = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        return {variable(name): str(value) for name, value in values.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Settings(ConnectionSettings):
    """All that a worker can be told."""

    partitions: int = _setting(
        8, "Partitions of each topic, if the topics have to be created.", "N", least=1
    )
    replication: int | None = _setting(
        None, "Replicas of a new topic. Default: one per broker, up to 3.", "N", least=1
    )
    http: str = _setting("127.0.0.1:8040", "Where to serve metrics and health.", "HOST:PORT")
    max_devices: int = _setting(Limits().max_devices, "Most devices in a network.", "N", least=1)
    max_networks: int = _setting(
        Limits().max_networks, "Most networks in a partition.", "N", least=1
    )
    max_network_series: int = _setting(
        1000, "Most networks that get metrics of their own.", "N", least=0
    )
    session_timeout: float = _setting(
        10.0, "Silence after which the group replaces a worker.", "SECONDS", least=1
    )
    stuck_after: float = _setting(
        300.0, "Time on one step after which /healthz fails.", "SECONDS", least=1
    )
    log_level: str = _setting("info", "One of debug, info, warning and error.", "LEVEL")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.http_address()
        if self.log_level.lower() not in LOG_LEVELS:
            raise SettingError(
                f"--log-level must be one of {', '.join(LOG_LEVELS)}, not {self.log_level!r}"
            )

    def http_address(self) -> Address:
        return parse_address(self.http, "http")

    def heartbeat_interval(self) -> float:
        """Also how long a worker may take to hear of a rebalance, so it is kept short."""
        return min(1.0, self.session_timeout / 4)

    def limits(self) -> Limits:
        return Limits(max_devices=self.max_devices, max_networks=self.max_networks)
