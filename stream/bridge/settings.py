"""Every setting of a bridge. Each field is a ``RANGECAST_`` variable and, unless secret, a flag.

Nothing slow is imported here, because ``rangecast --help`` reads this class.
"""

import re
import ssl
from dataclasses import dataclass
from functools import cached_property, partial
from urllib.parse import unquote

from stream.kafka.errors import SettingError
from stream.kafka.security import tls_context
from stream.kafka.settings import (
    Address,
    ConnectionSettings,
    parse_address,
    secret,
    setting,
    waiting_setting,
)
from stream.service.settings import WorkerSettings

MQTT_VERSIONS = ("5", "3.1.1")
_LONGEST_TOPIC = 249

_mqtt = partial(setting, panel="MQTT")
_own = partial(setting, panel="Bridge")


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(ConnectionSettings):
    """All that a bridge can be told."""

    mqtt: str = _mqtt("127.0.0.1:1883", "The MQTT broker's address.", "HOST:PORT")
    mqtt_version: str = _mqtt("5", "Either 5 or 3.1.1.", "VERSION")
    mqtt_escape_dots: bool = _mqtt(False, "Write a dot in a topic as %2E, as RabbitMQ needs.", "")
    mqtt_tls: bool = _mqtt(False, "Connect with TLS. Any other --mqtt-tls flag implies it.", "")
    mqtt_tls_ca: str | None = _mqtt(
        None, "Authorities to trust, as PEM. Default: the system's.", "FILE"
    )
    mqtt_tls_cert: str | None = _mqtt(None, "Our certificate for mutual TLS, as PEM.", "FILE")
    mqtt_tls_key: str | None = _mqtt(None, "Its key, unless that is in the same file.", "FILE")
    mqtt_tls_key_password_file: str | None = _mqtt(
        None, "Holds the key's password. Or set RANGECAST_MQTT_TLS_KEY_PASSWORD.", "FILE"
    )
    mqtt_tls_key_password: str | None = secret()
    mqtt_username: str | None = _mqtt(None, "The account to log in as.", "NAME")
    mqtt_password_file: str | None = _mqtt(
        None, "Holds its password. Or set RANGECAST_MQTT_PASSWORD.", "FILE"
    )
    mqtt_password: str | None = secret()

    ack_timeout: float = _own(
        2.0,
        "How long a decrease waits for earlier increases to be acknowledged. 0 turns that off.",
        "SECONDS",
        least=0,
    )
    networks: str | None = _own(
        None, "Serve only these networks, separated by commas. Default: all.", "IDS"
    )
    name: str | None = _own(None, "Tells apart bridges that serve different --networks.", "NAME")
    wait_for_kafka: bool = waiting_setting("Bridge")
    http: str = _own("127.0.0.1:8050", "Where to serve metrics and health.", "HOST:PORT")
    log_level: str = _own("info", "One of debug, info, warning and error.", "LEVEL")
    log_format: str = _own("text", "Either text, or json for one object a line.", "FORMAT")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mqtt_address().port == 0:
            raise SettingError("--mqtt must name the broker's port, not port 0")
        if self.mqtt_version not in MQTT_VERSIONS:
            raise SettingError(f"--mqtt-version must be 5 or 3.1.1, not {self.mqtt_version!r}")
        if self.name is not None and not re.fullmatch(r"[A-Za-z0-9_-]+", self.name):
            raise SettingError(
                f"--name must be letters, digits, dashes or underscores, not {self.name!r}"
            )
        if len(self.checkpoint_topic()) > _LONGEST_TOPIC:
            raise SettingError("--name must be shorter: with --prefix, it names a Kafka topic")
        # All are read now, so that a mistake shows before anything connects.
        self.http_address()
        self.logging()
        _ = self.served_networks, self.mqtt_tls_context, self.mqtt_login

    def mqtt_address(self) -> Address:
        return parse_address(self.mqtt, "mqtt")

    def http_address(self) -> Address:
        return parse_address(self.http, "http")

    def logging(self) -> WorkerSettings:
        """A bridge logs as a worker with these settings would."""
        return WorkerSettings(log_level=self.log_level, log_format=self.log_format)

    def identity(self) -> str:
        """The MQTT client id and Kafka's transactional id. It is the same at every start."""
        return f"{self.prefix}-{self._label()}"

    def checkpoint_topic(self) -> str:
        return f"{self.prefix}.{self._label()}"

    @cached_property
    def served_networks(self) -> frozenset[str] | None:
        """None stands for all networks."""
        if self.networks is None:
            return None
        try:
            ids = [unquote(part.strip(), errors="strict") for part in self.networks.split(",")]
            if all(each.encode() for each in ids):
                return frozenset(ids)
        except UnicodeError:
            pass
        raise SettingError(
            "--networks must be ids separated by commas, with %2C for a comma in an id, "
            f"not {self.networks!r}"
        )

    @cached_property
    def mqtt_tls_context(self) -> ssl.SSLContext | None:
        password = self._secret("mqtt_tls_key_password")
        ca, certificate, key = self.mqtt_tls_ca, self.mqtt_tls_cert, self.mqtt_tls_key
        if certificate is None and (key is not None or password is not None):
            raise SettingError("an MQTT TLS key or its password needs --mqtt-tls-cert too")
        if not self.mqtt_tls and ca is None and certificate is None:
            return None
        return tls_context(ca, certificate, key, password, "mqtt-tls")

    @cached_property
    def mqtt_login(self) -> tuple[str, str | None] | None:
        """The user name and the password."""
        password = self._secret("mqtt_password")
        if self.mqtt_username:
            return self.mqtt_username, password
        if password is not None:
            raise SettingError("an MQTT password needs --mqtt-username too")
        return None

    def _label(self) -> str:
        return "bridge" if self.name is None else f"bridge-{self.name}"
