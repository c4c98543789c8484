"""Splits the flags of ``compare`` into those for reading the file and those for the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from stream.algorithms.catalogue import ALGORITHM_NAMES, CATALOGUE
from stream.analysis.baselines import BASELINES
from stream.analysis.contenders import COST_SETTINGS, FIXED, RowChoices
from stream.files.items import UnreadableFile
from stream.files.options import REPEATABLE, ReadOptions
from stream.files.source import check_flags
from stream.network.declarations import ALGORITHM_SETTINGS, SETTINGS
from stream.network.errors import InvalidEvent
from stream.network.settings import check_settings

_TAKES_ALL = next((each.name for each in CATALOGUE if "several sources" in each.takes), None)
"""With a radio, the file is read and checked for this algorithm, so that nothing is dropped."""


@dataclass(frozen=True, kw_only=True)
class _WithRadio(ReadOptions):
    def adapted(self, configure: dict[str, Any]) -> dict[str, Any]:
        """A file's own algorithm stays, if it takes the radio."""
        if "algorithm" in configure and _is_valid(configure):
            return configure
        return configure | dict.fromkeys(ALGORITHM_SETTINGS) | {"algorithm": _TAKES_ALL}


def _is_valid(configure: dict[str, Any]) -> bool:
    try:
        check_settings(**configure)
    except InvalidEvent:
        return False
    return True


def options_for_the_file(options: ReadOptions) -> ReadOptions:
    # The space's default algorithm, which checks the events, may have no guarantee at this alpha.
    plain = replace(options, **dict.fromkeys((*COST_SETTINGS, *ALGORITHM_SETTINGS)))
    if options.radio is None:
        return plain
    given = {each.name: getattr(plain, each.name) for each in fields(plain)}
    given |= options.given("radio", "alpha")
    if any(options.each(name)[1:] for name in REPEATABLE):
        given["algorithm"] = _TAKES_ALL
    return _WithRadio(**given)


def row_choices(
    options: ReadOptions,
    algorithms: Sequence[str],
    epsilons: Sequence[float],
    max_changes: Sequence[int],
    command_prices: Sequence[float],
) -> RowChoices:
    """Raises :class:`UnreadableFile` for a value that no network takes."""
    names = [*ALGORITHM_NAMES, FIXED, *BASELINES]
    if unknown := [name for name in algorithms if name not in names]:
        raise UnreadableFile(f"--algorithm must be one of {', '.join(names)}, not {unknown[0]!r}")
    shared, somewhere = options.given(*COST_SETTINGS), {"source": ("source", 0.0)}
    check_flags(somewhere | shared)
    of_kinetic = [("command_price", price) for price in command_prices]
    for name, value in (*of_kinetic, *options.given("horizon").items()):
        check_flags(somewhere | {"algorithm": "kinetic", name: value})
    if options.delivery is not None:
        try:
            SETTINGS["delivery"].metadata["bounds"].check(options.delivery, "--delivery")
        except InvalidEvent as error:
            raise UnreadableFile(str(error)) from None
    return RowChoices(
        algorithms, epsilons, max_changes, shared, command_prices, options.horizon, options.delivery
    )
