"""Every setting of a worker. Each field is a flag and a ``RANGECAST_`` variable.

Nothing slow is imported here, because ``rangecast --help`` reads this class.
"""

from dataclasses import dataclass

from stream.kafka.errors import SettingError
from stream.kafka.settings import (
    COMPRESSIONS,
    DEFAULT_PARTITIONS,
    Address,
    ConnectionSettings,
    flag,
    parse_address,
    setting,
    waiting_setting,
)
from stream.protocol.limits import Limits

LOG_LEVELS = ("debug", "info", "warning", "error")
LOG_FORMATS = ("text", "json")
ADOPTION_PLACES = ("earliest", "latest", "group")


@dataclass(frozen=True, kw_only=True)
class WorkerSettings(ConnectionSettings):
    """All that a worker can be told."""

    partitions: int = setting(
        DEFAULT_PARTITIONS,
        "Partitions of each topic, if the topics have to be created.",
        "N",
        least=1,
    )
    replication: int | None = setting(
        None, "Replicas of a new topic. Default: one per broker, up to 3.", "N", least=1
    )
    http: str = setting("127.0.0.1:8040", "Where to serve the page, API and metrics.", "HOST:PORT")
    max_devices: int = setting(Limits().max_devices, "Most devices in a network.", "N", least=1)
    max_networks: int = setting(
        Limits().max_networks, "Most networks in a partition.", "N", least=1
    )
    max_network_series: int = setting(
        1000, "Most networks that get metrics of their own.", "N", least=0
    )
    commit_interval: float = setting(
        0.015, "Time between a partition's transactions while events flow.", "SECONDS"
    )
    transaction_timeout: float = setting(
        120.0, "Time that one transaction may take.", "SECONDS", least=1
    )
    compression: str = setting("none", "Of what is written: gzip, snappy, lz4 or zstd.", "CODEC")
    session_timeout: float = setting(
        10.0, "Silence after which the group replaces a worker.", "SECONDS", least=1
    )
    stuck_after: float = setting(
        300.0, "Time on one step after which /healthz fails.", "SECONDS", least=1
    )
    wait_for_kafka: bool = waiting_setting()
    adopt_events: str | None = setting(
        None, "Keep the networks, though the events topic is now the one with this id.", "ID"
    )
    adopt_from: str | None = setting(
        None, "Where to go on in that topic: earliest, latest or group.", "PLACE"
    )
    accept_torn_commit: bool = setting(
        False, "Go on though commands and state disagree about the last transaction.", ""
    )
    log_level: str = setting("info", "One of debug, info, warning and error.", "LEVEL")
    log_format: str = setting("text", "Either text, or json for one object a line.", "FORMAT")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.http_address()
        # It paces the fetches, so a longer one would slow a backlog down.
        if not 0 <= self.commit_interval <= 0.25:
            raise SettingError(
                f"--commit-interval must be from 0 to 0.25 seconds, not {self.commit_interval}"
            )
        if (self.adopt_events is None) != (self.adopt_from is None):
            raise SettingError("--adopt-events and --adopt-from must be given together")
        for name, choices in (
            ("log_level", LOG_LEVELS),
            ("log_format", LOG_FORMATS),
            ("compression", COMPRESSIONS),
            ("adopt_from", ADOPTION_PLACES),
        ):
            if (value := getattr(self, name)) is not None and value.lower() not in choices:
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


Settings = WorkerSettings
"""Its name in release 0.1, kept for programs that were written against that."""
