"""As much of a network as a picture of a given size can show."""

from collections.abc import Iterable, Iterator
from heapq import nlargest
from itertools import islice
from operator import attrgetter
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta

from stream.monitoring.api.mirror import Device, Gap, Mirror
from stream.monitoring.api.missing import LastSeen, last_seen
from stream.monitoring.api.queries import BadQuery, ViewQuery
from stream.monitoring.metrics.fleet import HeldNetwork
from stream.monitoring.metrics.samples import ForecastSample
from stream.network.reach import Reach
from stream.processor.summary import Summary

MOST_DRAWN = 1200
"""Devices that a view lists. A fifth of the places are for the latest changes."""
_SENDERS_DRAWN = 3
MOST_MARKED = 200
"""Gaps, missing devices, and in a crowd the devices that are cut off."""


class Box(NamedTuple):
    left: float
    right: float
    bottom: float = 0.0
    top: float = 0.0


class Density(msgspec.Struct):
    """Devices in each cell of an even grid over the window, by rows from the bottom left."""

    columns: int
    rows: int
    counts: list[int]
    unreached: (
        Annotated[list[int], Meta(description="The same for those cut off, if any are.")]
        | msgspec.UnsetType
    ) = msgspec.UNSET


class View(msgspec.Struct):
    """The devices in a window, and those outside it whose range reaches in."""

    seq: int
    extent: Annotated[Box, Meta(description="Left, right, bottom and top of all devices.")]
    window: Box
    in_window: Annotated[int, Meta(description="Devices in the window, listed or not.")]
    devices: Annotated[list[Device], Meta(description="The sources are always the first.")]
    changed: Annotated[
        list[int], Meta(description="For each device, the seq of its last command, or 0.")
    ]
    density: Annotated[
        Density | None,
        Meta(description="Set where only the longest ranges and latest changes are listed."),
    ]
    unreached: Annotated[
        list[int], Meta(description="The listed devices that are cut off, by index.")
    ]
    broken_links: Annotated[list[Gap], Meta(description="The longest 200, in the window or not.")]
    sources: Annotated[int, Meta(description="How many of the listed devices are sources.")]
    total: Annotated[int, Meta(description="Devices in the whole network.")]
    senders: Annotated[int, Meta(description="Those of them with a range above 0.")]
    total_unreached: int
    links: Annotated[
        list[tuple[int, int, float]] | None,
        Meta(description="A device, one of its best senders, and the chance; by the forecast."),
    ] = None
    delivered: Annotated[
        list[float | None] | None, Meta(description="For each device, by the forecast.")
    ] = None
    below_target: Annotated[list[int], Meta(description="By index, as are the next two.")] = []
    weak_relays: list[int] = []
    overdue: list[int] = []
    missing: Annotated[list[LastSeen], Meta(description="The latest 200.")] = []


def window_of(query: ViewQuery) -> Box | None:
    if query.left is msgspec.UNSET or query.right is msgspec.UNSET:
        if query.left is not query.right:
            raise BadQuery("give both left and right, or neither")
        return None
    if query.left > query.right or query.bottom > query.top:
        raise BadQuery("left must not be above right, nor bottom above top")
    return Box(query.left, query.right, query.bottom, query.top)


def view_of(mirror: Mirror, summary: Summary, query: ViewQuery) -> View:
    """On a ring, a window is an arc, and may run past either end of the circumference."""
    settings = mirror.settings
    x, y, ranges, seqs = mirror.columns()
    extent = Box(*(float(end(axis[~np.isnan(x)])) for axis in (x, y) for end in (np.min, np.max)))
    if around := settings.circumference:
        extent = Box(0.0, around)
    window, columns, rows = window_of(query) or extent, query.columns, query.rows
    if settings.space != "plane":
        window, rows = Box(window.left, window.right), 1
    if around:
        start = (window.left + window.right - around) / 2
        x = x - np.floor((x - start) / around) * around

    # Free slots are NaN, which fails every comparison.
    outside = np.maximum(np.maximum(window.left - x, x - window.right), 0.0)
    if settings.space == "plane":
        beside = np.maximum(np.maximum(window.bottom - y, y - window.top), 0.0)
        outside = np.sqrt(outside * outside + beside * beside)
    inside = outside == 0.0
    reach = summary.reach.get() if summary.reach else Reach([], [])
    is_cut_off = np.zeros(len(x), bool)
    is_cut_off[mirror.slots_of(reach.unreached)] = True
    shown, density = np.flatnonzero(outside <= ranges), None
    if len(shown) > MOST_DRAWN:
        latest = _greatest(seqs, shown[seqs[shown] > 0], MOST_DRAWN // 5)
        shown = np.union1d(latest, _greatest(ranges, shown, MOST_DRAWN - MOST_DRAWN // 5))
        cells = _cell(x[inside], window.left, window.right, columns)
        if rows > 1:
            cells += columns * _cell(y[inside], window.bottom, window.top, rows)
        density = Density(columns, rows, np.bincount(cells, minlength=columns * rows).tolist())
        if len(cut_off := np.flatnonzero(is_cut_off & inside)):
            counts = np.bincount(cells[is_cut_off[inside]], minlength=columns * rows)
            density.unreached = counts.tolist()
            # One cell among thousands is easily overlooked, so some of them are listed too.
            shown = np.union1d(shown, cut_off[:: -(-len(cut_off) // MOST_MARKED)])

    sources = mirror.slots_of(settings.source_sites)
    wanted = mirror.slots_of([query.device] if isinstance(query.device, str) else [])
    slots = [*dict.fromkeys((*sources, *shown.tolist(), *wanted))]
    gaps = nlargest(MOST_MARKED, reach.broken_links, attrgetter("length"))
    return View(
        seq=summary.seq,
        extent=extent,
        window=window,
        in_window=int(np.count_nonzero(inside)),
        devices=mirror.describe(slots),
        changed=seqs[slots].astype(np.int64).tolist(),
        density=density,
        unreached=np.flatnonzero(is_cut_off[slots]).tolist(),
        broken_links=[*map(mirror.describe_gap, gaps)],
        sources=len(sources),
        total=summary.devices,
        senders=int(np.count_nonzero(ranges[~np.isnan(x)])),
        total_unreached=len(reach.unreached),
    )


def add_samples(view: View, held: HeldNetwork) -> None:
    """What the forecast and the census say of the devices. Both may be a little older than they."""
    index_of = {each.device: index for index, each in enumerate(view.devices)}

    def listed(devices: Iterable[str]) -> list[int]:
        return sorted(index_of[device] for device in devices if device in index_of)

    if (census := held.census) and census.freshness:
        is_everybody = (held.overdue or 0) > len(census.freshness.overdue)
        everybody = islice(index_of, view.sources, None)
        view.overdue = listed(everybody if is_everybody else census.freshness.overdue)
        gone = (each for each in census.missing if each.device not in index_of)
        view.missing = last_seen(held.summary.settings, islice(gone, MOST_MARKED))
    if sample := held.forecast:
        forecast = sample.forecast
        shares = map(forecast.by_device.get, index_of)
        view.delivered = [share and round(share, 4) for share in shares]
        view.below_target = listed(forecast.below(held.delivery_target))
        view.weak_relays = listed(each.relay for each in sample.weak_relays)
        # Under kinetic each device's parent is drawn, which keeps up with the motion.
        if view.density is None and not any(each.parent for each in view.devices):
            view.links = [*_links(view, sample, index_of)]


def _links(
    view: View, sample: ForecastSample, index_of: dict[str, int]
) -> Iterator[tuple[int, int, float]]:
    drawn = sample.drawn_senders
    for device, index in islice(index_of.items(), view.sources, None):
        if device not in drawn:
            drawn[device] = sample.forecast.senders(device)[:_SENDERS_DRAWN]
        for link in drawn[device]:
            sender = index_of.get(link.device)
            if sender is not None and view.devices[sender].range > 0.0:
                yield index, sender, round(link.chance, 3)


def _greatest(column: np.ndarray, slots: np.ndarray, count: int) -> np.ndarray:
    if len(slots) <= count:
        return slots
    return slots[np.argpartition(column[slots], -count)[-count:]]


def _cell(values: np.ndarray, low: float, high: float, cells: int) -> np.ndarray:
    shares = (values - low) / ((high - low) or 1.0)
    indices: np.ndarray = np.minimum(shares * cells, cells - 1).astype(np.intp)
    return indices
