"""What goes into a processor and what comes out."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from stream.network.settings import Settings
from stream.protocol.dead_letters import DeadLetter

OUTCOMES = ("applied", "ignored", "rejected", "forwarded")
VIOLATIONS = ("changes", "cost")


class InputRecord(Protocol):
    """A record of the events topic. aiokafka's records fit as they are."""

    @property
    def offset(self) -> int: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...


class Record(NamedTuple):
    """An :class:`InputRecord` that did not come from Kafka."""

    offset: int
    key: bytes | None
    value: bytes | None


class Forward(NamedTuple):
    """An event to write again, to its network's home partition of the events topic."""

    partition: int
    key: bytes
    value: bytes


@dataclass(frozen=True, slots=True)
class Summary:
    """One network at the end of a batch."""

    network: str
    space: str
    algorithm: str
    alpha: float
    devices: int
    """The source counts as one."""
    cost: float
    optimal_cost: float | None
    lower_bound: float
    ratio_bound: float | None
    max_changes: int | None
    seq: int
    """The last command's ``seq``."""
    settings: Settings
    """The same object until the network is configured anew."""


@dataclass(slots=True)
class Batch:
    """All effects of some consecutive records. They must be committed together or not at all."""

    next_offset: int
    """One past the last record taken."""
    commands: list[tuple[bytes, bytes]] = field(default_factory=list)
    """Keys and values, in order."""
    state: list[tuple[bytes, bytes | None]] = field(default_factory=list)
    """Keys and values of changed rows, the progress row last. None is a tombstone."""
    dead_letters: list[DeadLetter] = field(default_factory=list)
    forwards: list[Forward] = field(default_factory=list)

    summaries: dict[str, Summary | None] = field(default_factory=dict)
    """Each network that changed; None for one that was dropped."""
    events: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Events by type and outcome. The type is ``unknown`` where it could not be read."""
    causes: Counter[str] = field(default_factory=Counter)
    """Commands by cause."""
    recourse: Counter[tuple[str, str, int]] = field(default_factory=Counter)
    """Joins and leaves by network, algorithm and number of changes."""
    violations: Counter[str] = field(default_factory=Counter)
    """Proven bounds seen exceeded, by kind."""
