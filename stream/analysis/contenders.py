"""The rows of a comparison: each algorithm of the catalogue that fits, with its settings."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from stream.algorithms.catalogue import CATALOGUE, Entry
from stream.analysis.history import History
from stream.network.errors import InvalidEvent
from stream.network.settings import check_settings


class Wishes(NamedTuple):
    """The flags of ``compare``. An empty list means the defaults."""

    algorithms: Sequence[str]
    epsilons: Sequence[float]
    max_changes: Sequence[int]
    shared: dict[str, Any]
    """Fields of ``configure`` for every row."""


class Contender(NamedTuple):
    algorithm: str
    epsilon: float | None
    max_changes: int | None
    shared: dict[str, Any]

    @property
    def label(self) -> str:
        if self.epsilon is not None:
            return f"{self.algorithm}, epsilon {self.epsilon:g}"
        return self.algorithm + (f", {self.max_changes} changes" if self.max_changes else "")

    def fields(self, configure: dict[str, Any]) -> dict[str, Any]:
        """A ``configure`` of the file, as this row plays it."""
        own = {"algorithm": self.algorithm, "epsilon": self.epsilon}
        return configure | own | {"max_changes": self.max_changes} | self.shared


def contenders(history: History, wishes: Wishes) -> tuple[list[Contender], list[str]]:
    """Those that fit, and why each of the others does not."""
    configures = history.configures()
    fitting, reasons = [], []
    for entry in CATALOGUE:
        if entry.space == history.space and entry.name in (wishes.algorithms or [entry.name]):
            for tuning in dict.fromkeys(_tunings(entry, wishes, configures[-1])):
                contender = Contender(entry.name, *tuning, wishes.shared)
                try:
                    for configure in configures:
                        check_settings(**contender.fields(configure))
                    fitting.append(contender)
                except InvalidEvent as error:
                    reasons.append(str(error).partition("; at alpha")[0])
    return fitting, list(dict.fromkeys(reasons))


def _tunings(
    entry: Entry, wishes: Wishes, configure: dict[str, Any]
) -> Iterator[tuple[float | None, int | None]]:
    """Those asked for; else the default, the file's own and the fewest changes allowed."""
    epsilons = wishes.epsilons if entry.default_epsilon is not None else ()
    bounds = wishes.max_changes if entry.least_changes is not None else ()
    yield from ((epsilon, None) for epsilon in epsilons)
    yield from ((None, bound) for bound in bounds)
    if epsilons or bounds:
        return
    yield entry.default_epsilon, entry.default_changes
    own = check_settings(**configure)
    if own.algorithm == entry.name:
        yield own.epsilon, own.max_changes
    if entry.least_changes is not None:
        yield None, entry.least_changes
