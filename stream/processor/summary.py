"""The figures of one network at the end of a batch, for metrics and for people."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

from stream.network.reach import Reach
from stream.network.settings import Settings

Value = TypeVar("Value")


class Deferred(Generic[Value]):
    """Something about a network at one moment.

    Where that is costly, only the positions are kept, and it is worked out when somebody asks.
    """

    __slots__ = ("_compute", "known")

    def __init__(self, value: Value | Callable[[], Value]) -> None:
        self.known: Value | None = None if callable(value) else value
        """None until it has been worked out."""
        self._compute = value if callable(value) else None

    def get(self) -> Value:
        """This may take long. It does not touch the network, so any thread may call it."""
        if compute := self._compute:
            self.known, self._compute = compute(), None
        assert self.known is not None
        return self.known

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Deferred) and self.get() == other.get()

    __hash__ = None  # type: ignore[assignment]


class LowerBound(Deferred[float]):
    """A network's optimum, or in the plane a lower bound on it."""

    __slots__ = ()


@dataclass(frozen=True)
class Recourse:
    """How many changes a network's events have made."""

    counts: Mapping[tuple[str, int], int] = field(default_factory=dict)
    """Events by their effect and their number of changes. A device's expiry counts as an event."""

    def plus(self, counts: Mapping[tuple[str, int], int]) -> "Recourse":
        total = dict(self.counts)
        for kind, times in counts.items():
            total[kind] = total.get(kind, 0) + times
        return Recourse(total)

    @cached_property
    def of_joins_and_leaves(self) -> Counter[int]:
        """How many joins and leaves, expiries included, made each number of changes."""
        return self._by_changes("join", "leave", "expire")

    @cached_property
    def of_all(self) -> Counter[int]:
        """The same with moves."""
        return self._by_changes("join", "move", "leave", "expire")

    @property
    def joins_and_leaves(self) -> int:
        return self.of_joins_and_leaves.total()

    @property
    def changes(self) -> int:
        """Made by joins and leaves."""
        return sum(changes * times for changes, times in self.of_joins_and_leaves.items())

    @property
    def most_changes(self) -> int:
        """Made by one join or leave."""
        return max(self.of_joins_and_leaves, default=0)

    @property
    def most_changes_of_all(self) -> int:
        """Made by one join, move or leave."""
        return max(self.of_all, default=0)

    @property
    def reports(self) -> int:
        """The joins, moves and leaves that devices sent."""
        sent = ("join", "move", "leave")
        return sum([times for (effect, _), times in self.counts.items() if effect in sent])

    @property
    def report_changes(self) -> int:
        """Made by joins, moves and leaves: the events that ``max_changes`` bounds."""
        return sum(changes * times for changes, times in self.of_all.items())

    @cached_property
    def moves(self) -> int:
        return sum(times for (effect, _), times in self.counts.items() if effect == "move")

    def _by_changes(self, *effects: str) -> Counter[int]:
        found: Counter[int] = Counter()
        for (effect, changes), times in self.counts.items():
            if effect in effects:
                found[changes] += times
        return found


@dataclass(frozen=True, slots=True)
class Summary:
    network: str
    settings: Settings
    """The same object until the network is configured anew."""
    devices: int
    """The source counts as one."""
    cost: float
    bound: LowerBound
    ratio_bound: float | None
    max_changes: int | None
    seq: int
    """The last command's ``seq``."""
    recourse: Recourse = field(compare=False)
    """Since the network was restored or got new settings."""
    commands: int = field(compare=False)
    """Of every cause, since the same moment."""
    reach: Deferred[Reach] | None = None
    """Who is cut off. None without a maximum range."""

    @property
    def space(self) -> str:
        return self.settings.space

    @property
    def algorithm(self) -> str:
        return self.settings.algorithm

    @property
    def lower_bound(self) -> float | None:
        """None until :meth:`LowerBound.get` has been called, where the bound was put off."""
        return self.bound.known

    @property
    def optimal_cost(self) -> float | None:
        """None in the plane, and while the lower bound is."""
        return None if self.space == "plane" else self.bound.known

    @property
    def unreached(self) -> int | None:
        """How many devices are cut off. None until ``reach`` has been worked out."""
        return len(self.reach.known.unreached) if self.reach and self.reach.known else None

    @property
    def broken_links(self) -> int | None:
        return len(self.reach.known.broken_links) if self.reach and self.reach.known else None

    @property
    def power_mw(self) -> float | None:
        """The total power of the commanded levels. None without a radio."""
        radio = self.settings.radio
        return None if radio is None else radio.milliwatts(self.cost)

    @property
    def full_power_mw(self) -> float | None:
        """The same if every device sent at the top level."""
        radio = self.settings.radio
        return None if radio is None else self.devices * radio.top_milliwatts()

    def put_off(self) -> list[Deferred[Any]]:
        """The figures that have not been worked out yet."""
        return [each for each in (self.reach, self.bound) if each and each.known is None]

    @property
    def commands_per_report(self) -> float | None:
        """Commands of every cause, a resync's too, so no bound on one event applies to this."""
        reports = self.recourse.reports
        return self.commands / reports if reports else None
