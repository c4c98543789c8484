"""Searches, filters and sorts a worker's networks."""

from collections import Counter
from collections.abc import Callable, Sequence
from heapq import nlargest, nsmallest
from typing import Any, NamedTuple

from stream.monitoring.api import queries
from stream.monitoring.api.network_answer import changes_per_report, mean_recourse
from stream.monitoring.api.troubles import Standing
from stream.monitoring.metrics.fleet import HeldNetwork

MOST_SURVEYED = 2000
"""With more networks than this, trouble is looked for in all of them only when asked for."""

_BY_SUMMARY: dict[str, Callable[[HeldNetwork], Any]] = {
    "network": lambda held: 0,
    "devices": lambda held: held.summary.devices,
    "algorithm": lambda held: held.summary.algorithm,
    "cost": lambda held: held.summary.cost,
    "recourse": lambda held: mean_recourse(held.summary),
    "commands_per_report": lambda held: held.summary.commands_per_report,
    "changes_per_report": lambda held: changes_per_report(held.summary),
}
_BY_STANDING: dict[str, Callable[[Standing], Any]] = {
    "ratio": lambda standing: standing.ratio and standing.ratio.ratio,
    "delivered": lambda standing: standing.sample and standing.sample.forecast.delivered,
    "trouble": lambda standing: standing.severity,
}


class NetworkPage(NamedTuple):
    networks: list[Standing]
    total: int
    troubles: dict[str, int] | None


def needs_all_figures(query: queries.NetworksQuery) -> bool:
    """Whether figures that are worked out on demand decide which networks are on the page."""
    return query.sort in _BY_STANDING or query.trouble != "all"


def matching(networks: Sequence[HeldNetwork], search: str) -> list[HeldNetwork]:
    text = search.casefold()
    return [
        held
        for held in networks
        if text in (summary := held.summary).network.casefold()
        or text in summary.algorithm
        or text in summary.space
    ]


def page_of(
    networks: list[HeldNetwork],
    query: queries.NetworksQuery,
    standing_of: Callable[[HeldNetwork], Standing],
) -> NetworkPage:
    """A network that lacks the figure that is sorted by comes last, in either order."""
    standings: dict[str, Standing] = {}
    counts: Counter[str] | None = None
    if needs_all_figures(query) or len(networks) <= MOST_SURVEYED:
        standings = {held.summary.network: standing_of(held) for held in networks}
        kinds = {name: _filters_passed(each) for name, each in standings.items()}
        counts = Counter(kind for passed in kinds.values() for kind in passed)
        networks = [held for held in networks if query.trouble in kinds[held.summary.network]]

    def key(held: HeldNetwork) -> tuple[bool, Any, str]:
        name = held.summary.network
        if query.sort in _BY_STANDING:
            figure = _BY_STANDING[query.sort](standings[name])
        else:
            figure = _BY_SUMMARY[query.sort](held)
        return (figure is None) == (query.order == "asc"), figure, name

    first = nlargest if query.order == "desc" else nsmallest
    chosen = first(query.offset + query.limit, networks, key)[query.offset :]
    page = [standings.get(held.summary.network) or standing_of(held) for held in chosen]
    return NetworkPage(page, len(networks), None if counts is None else dict(counts))


def _filters_passed(standing: Standing) -> list[str]:
    kinds = [each.kind for each in standing.troubles]
    return ["all", "any", *kinds] if kinds else ["all"]
