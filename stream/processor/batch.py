"""What goes into a processor and what comes out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from stream.processor.summary import Summary
from stream.protocol.dead_letters import DeadLetter, Header
from stream.protocol.state import ProgressRow

OUTCOMES = ("applied", "ignored", "rejected", "forwarded")
VIOLATIONS = ("changes", "cost")

Row: TypeAlias = tuple[bytes, bytes | None]
"""A key and a value of the state topic. None is a tombstone."""


class InputRecord(Protocol):
    """A record of the events topic. It may have ``headers`` too, as aiokafka's do."""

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


@dataclass(slots=True)
class Batch:
    """All effects of some consecutive records. They must be committed together or not at all."""

    next_offset: int
    """One past the last record taken."""
    commands: list[tuple[bytes, bytes]] = field(default_factory=list)
    """Keys and values, in order."""
    state: list[Row] = field(default_factory=list)
    """The changed rows, the progress row last."""
    progress: ProgressRow | None = None
    """What that last row holds. None if no record was taken, and then there is no such row."""
    dead_letters: list[DeadLetter] = field(default_factory=list)
    forwards: list[Forward] = field(default_factory=list)
    forwarded_headers: dict[int, tuple[Header, ...]] = field(default_factory=dict)
    """The headers of each forward that has any, by its index."""

    summaries: dict[str, Summary | None] = field(default_factory=dict)
    """Each network that changed; None for one that was dropped."""
    events: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Events by type and outcome. The type is ``unknown`` where it could not be read."""
    causes: Counter[str] = field(default_factory=Counter)
    """Commands by cause."""
    recourse: Counter[tuple[str, str, int]] = field(default_factory=Counter)
    """Joins and leaves by network, algorithm and number of changes."""
    move_recourse: Counter[tuple[str, int]] = field(default_factory=Counter)
    """Moves by algorithm and number of changes."""
    dropped: int = 0
    """How many dropped networks the partition remembers afterwards."""
    violations: Counter[str] = field(default_factory=Counter)
    """Proven bounds seen exceeded, by kind."""
    past_cap: Counter[str] = field(default_factory=Counter)
    """By network: the events that passed ``max_changes``, because reach or delivery needed it."""
    late: Counter[str] = field(default_factory=Counter)
    """By network: the events that were ignored because their devices had sent something newer."""
    ignored_fields: dict[str, Sequence[str]] = field(default_factory=dict)
    """By network, and once for each: fields of a device that its algorithm does not heed."""
    reported: set[str] = field(default_factory=set)
    """The networks that heard from a device, in an event that was not late. A repeat counts."""
