"""The rows of a table of links as lists: whom one device hears, at one moment.

A *survey* measures each device once, so a sender that it does not list was not heard. A *log* has
many moments for a device, and each names only the links that were in use, or the best few. Its
lists are therefore not complete, and the model stands in for the senders that they leave out.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer
from stream.files.links.columns import FIGURES
from stream.files.links.rows import LinkRows
from stream.files.options import ReadOptions

Entry = dict[str, Any]
_LIST = ("time", "network", "to")
_LINK = (*_LIST, "from")
_DECIMALS = {"tx_dbm": 2, "rssi_dbm": 2, "delivery": 6}


class HeardList(NamedTuple):
    time: float | None
    network: str
    """Empty where the table names none."""
    device: str
    heard: list[Entry]


class HeardLists:
    """In time order, and then in the order of their ids."""

    def __init__(self, table: LinkRows, options: ReadOptions, observer: Observer) -> None:
        self._names, self._observer = table.names, observer
        rows = _sorted(table.rows)
        self.has_times = "time" in table.roles
        lists = rows[_starts(rows, _LIST)]
        is_survey = len(lists) == len(np.unique(lists[["network", "to"]]))
        self.complete = is_survey if options.links_complete is None else options.links_complete
        if self.complete and not is_survey:
            rows = _as_one_survey(rows)
        links = self._averaged(self._at_highest_level(rows))
        reverse = _missing_reverse(links)
        self._links = (
            _sorted(np.concatenate([links, reverse])) if options.links_both_ways else links
        )

        count = len(np.unique(links[["network", "to", "from"]]))
        observer.note(
            f"{count:,} link{'s' * (count != 1)} in {len(rows):,} row{'s' * (len(rows) != 1)}. "
            + (
                "A device hears only the senders listed for it (see --no-links-complete)"
                if self.complete
                else "The model stands in for pairs that are not listed (see --links-complete)"
            )
        )
        if len(reverse) == len(links) > 1 and not options.links_both_ways:
            observer.warn(
                "no link is listed in both directions. If a row stands for both, "
                "give --links-both-ways"
            )

    def devices(self) -> list[str]:
        return [self._names[n] for n in np.union1d(self._links["from"], self._links["to"])]

    def largest_piece(self) -> set[str]:
        """The most devices of which each can reach all others."""
        import networkx  # It is slow to import, and needed only to choose a source.

        links = self._links[self._links["delivery"] != 0]
        graph = networkx.DiGraph(np.unique(links[["from", "to"]]).tolist())
        members = max(networkx.strongly_connected_components(graph), key=len, default=())
        return {self._names[n] for n in members} if len(members) > 1 else set()

    def span(self) -> tuple[float, float]:
        return float(self._links["time"][0]), float(self._links["time"][-1])

    def __iter__(self) -> Iterator[HeardList]:
        names, links = self._names, self._links
        for start, end in pairwise([*_starts(links, _LIST).tolist(), len(links)]):
            rows = links[start:end]
            heard = [
                {"from": names[sender]}
                | {name: value for name, value in zip(FIGURES, each, strict=True) if value == value}
                for sender, *each in rows[["from", *FIGURES]].tolist()
            ]
            time, network, device = rows[[*_LIST]][0].item()
            yield HeardList(time if self.has_times else None, names[network], names[device], heard)

    def _at_highest_level(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Figures that were measured at different levels have no mean."""
        starts = _starts(rows, _LINK)
        levels = np.nan_to_num(rows["tx_dbm"], nan=np.inf)
        highest = np.repeat(np.maximum.reduceat(levels, starts), np.diff(starts, append=len(rows)))
        if lower := int((levels < highest).sum()):
            self._observer.note(f"rows below their link's highest tx_dbm, left out: {lower:,}")
        kept: NDArray[Any] = rows[levels == highest]
        return kept

    def _averaged(self, rows: NDArray[Any]) -> NDArray[Any]:
        starts = _starts(rows, _LINK)
        links: NDArray[Any] = rows[starts]
        for name in FIGURES:
            total = np.add.reduceat(np.nan_to_num(rows[name]), starts)
            count = np.add.reduceat(np.isfinite(rows[name]).astype(int), starts)
            mean = total / np.where(count, count, np.nan)
            if name == "delivery":
                mean *= self._share_of_channels(rows, starts)
            links[name] = mean.round(_DECIMALS[name]) + 0.0
        return links

    def _share_of_channels(self, rows: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any] | float:
        """A sweep of all channels may have no row for one on which nothing arrived."""
        channels = len(np.unique(rows["channel"]))
        if channels == 1 or not self.complete or not (rows["delivery"] > 0).all():
            return 1.0
        firsts = _starts(rows, (*_LINK, "channel"))
        heard_on = np.diff(np.searchsorted(firsts, starts), append=len(firsts))
        if not len(starts) / 2 < (heard_on == channels).sum() < len(starts):
            return 1.0
        self._observer.note(
            f"most links have a row for each of {channels} channels, so a missing one counts as "
            "no delivery (--link-columns channel= averages only the rows)"
        )
        return heard_on / channels


def _as_one_survey(rows: NDArray[Any]) -> NDArray[Any]:
    """Where links were measured one after another, once each, a list is whole at its last row."""
    if len(_starts(rows, _LINK)) > len(np.unique(rows[["network", "to", "from"]])):
        return rows
    last = np.full(rows["to"].max() + 1, -np.inf)
    np.maximum.at(last, rows["to"], rows["time"])
    rows["time"] = last[rows["to"]]
    return _sorted(rows)


def _sorted(rows: NDArray[Any]) -> NDArray[Any]:
    return rows[np.lexsort([rows[name] for name in reversed((*_LINK, "channel"))])]


def _starts(rows: NDArray[Any], names: tuple[str, ...]) -> NDArray[Any]:
    """Where each run of rows begins that agree in these fields."""
    differs = np.any([rows[name][1:] != rows[name][:-1] for name in names], axis=0)
    return np.flatnonzero(np.concatenate([[True], differs]))


def _missing_reverse(links: NDArray[Any]) -> NDArray[Any]:
    """The opposite of each link whose opposite is nowhere in the table."""
    listed = set(links[["network", "from", "to"]].tolist())
    is_missing = [each not in listed for each in links[["network", "to", "from"]].tolist()]
    reverse: NDArray[Any] = links[is_missing]
    reverse["from"], reverse["to"] = reverse["to"].copy(), reverse["from"].copy()
    return reverse
