"""The rows of a comparison: each algorithm of the catalogue that fits, with its settings."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from stream.algorithms.catalogue import CATALOGUE, SITE_ALGORITHMS, Entry
from stream.analysis.recording import Recording
from stream.network.errors import InvalidEvent
from stream.network.settings import check_settings

COST_SETTINGS = ("alpha", "step_db", "margin", "radio", "max_range")
"""The settings that say what a range costs. One table can hold only one value of each."""
_FEW_CHANGES = {"sas": 8}
"""The least that is worth a row. With fewer, ``sas`` is proven no better than ``2-stable``."""
FIXED = "fixed"
"""What ``--algorithm`` calls the row for one fixed range, which is no algorithm of the service."""


class RowChoices(NamedTuple):
    """The flags of ``compare``. An empty list means the defaults."""

    algorithms: Sequence[str]
    epsilons: Sequence[float]
    max_changes: Sequence[int]
    shared: dict[str, Any]
    """Fields of ``configure`` for every row."""
    command_prices: Sequence[float] = ()
    horizon: float | None = None
    delivery: float | None = None


class ComparedAlgorithm(NamedTuple):
    entry: Entry
    epsilon: float | None
    max_changes: int | None
    shared: dict[str, Any]
    horizon: float | None = None
    command_price: float | None = None
    delivery: float | None = None

    @property
    def sees_only_sites(self) -> bool:
        return self.entry in SITE_ALGORITHMS

    @property
    def label(self) -> str:
        parts = [self.entry.name]
        if self.epsilon is not None:
            parts.append(f"epsilon {self.epsilon:g}")
        is_usual = not self.sees_only_sites and self.max_changes == self.entry.default_changes
        if self.max_changes and not is_usual:
            parts.append(f"{self.max_changes} changes")
        if self.command_price is not None:
            parts.append(f"price {self.command_price:g}")
        return ", ".join(parts)

    def fields(self, configure: dict[str, Any]) -> dict[str, Any]:
        """A ``configure`` of the file, as this row plays it."""
        own = {
            "algorithm": self.entry.name,
            "epsilon": self.epsilon,
            "max_changes": self.max_changes,
            "horizon": self.horizon,
            "command_price": self.command_price,
            "delivery": self.delivery,
            # Where the file's algorithm ignores late events, every row must.
            "timed": True if self.horizon else check_settings(**configure).timed,
        }
        return configure | own | self.shared


def contenders(
    recording: Recording, choices: RowChoices
) -> tuple[list[ComparedAlgorithm], list[str]]:
    """Those that fit, the one for real links first, and why each of the others does not."""
    configures = recording.configures()
    shared = {name: configures[-1][name] for name in COST_SETTINGS} | choices.shared
    fitting, reasons = [], []
    for entry in CATALOGUE:
        if entry.space != recording.space or entry.name not in (choices.algorithms or [entry.name]):
            continue
        tunings = dict.fromkeys(_tunings(entry, choices, configures[-1]))
        rows = [ComparedAlgorithm(entry, *tuning, shared) for tuning in tunings]
        for contender in _with_own_settings(rows, recording, choices, bool(shared["radio"])):
            try:
                for configure in configures:
                    check_settings(**contender.fields(configure))
                fitting.append(contender)
            except InvalidEvent as error:
                reasons.append(re.split("; at alpha|; give one", str(error))[0])
    fitting.sort(key=lambda each: "links" not in each.entry.takes)
    return fitting, list(dict.fromkeys(reasons))


def changed_cost_settings(recording: Recording, choices: RowChoices) -> dict[str, Any]:
    """Those that change within the file and that no flag fixes, each with its last value."""
    each = [check_settings(**configure) for configure in recording.configures()]
    return {
        name: getattr(each[-1], name)
        for name in COST_SETTINGS
        if name not in choices.shared and len({getattr(settings, name) for settings in each}) > 1
    }


def _tunings(
    entry: Entry, choices: RowChoices, configure: dict[str, Any]
) -> Iterator[tuple[float | None, int | None]]:
    """Those asked for; else the default, the file's own and one with few changes."""
    epsilons = choices.epsilons if entry.default_epsilon is not None else ()
    bounds = choices.max_changes if entry.least_changes is not None else ()
    yield from ((epsilon, None) for epsilon in epsilons)
    yield from ((None, bound) for bound in bounds)
    if epsilons or bounds:
        return
    yield entry.default_epsilon, entry.default_changes
    own = check_settings(**configure)
    if own.algorithm == entry.name:
        yield own.epsilon, own.max_changes
    if entry.least_changes is not None and entry in SITE_ALGORITHMS:
        yield None, _FEW_CHANGES.get(entry.name, entry.least_changes)


def _with_own_settings(
    rows: Sequence[ComparedAlgorithm], recording: Recording, choices: RowChoices, has_radio: bool
) -> list[ComparedAlgorithm]:
    """Some algorithms need times or a radio. They have rows only if asked for, or if they suit."""
    entry, configure, census = rows[0].entry, recording.configures()[-1], recording.census
    is_wanted = bool(configure["algorithm"] == entry.name or choices.algorithms)
    if "radio" in entry.needs and not (has_radio or is_wanted or choices.delivery):
        return []
    if "timed" in entry.needs and not (census.is_trace or is_wanted or choices.command_prices):
        return []
    own: dict[str, Any] = {}
    if "horizon" in entry.takes and (census.is_trace or "timed" in entry.needs):
        horizon = configure["horizon"] or census.interval
        own["horizon"] = horizon if choices.horizon is None else choices.horizon
    if "delivery" in entry.takes:
        own["delivery"] = choices.delivery or configure["delivery"]
    prices = dict.fromkeys(choices.command_prices or [configure["command_price"]])
    return [
        row._replace(command_price=price, **own)
        for row in rows
        for price in (prices if "command_price" in entry.takes else [None])
    ]
