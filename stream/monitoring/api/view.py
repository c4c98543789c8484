"""As much of a network as a picture of a given size can show."""

from heapq import nlargest
from operator import attrgetter
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta

from stream.monitoring.api.mirror import Device, Gap, Mirror
from stream.network.reach import Reach
from stream.processor.summary import Summary

MOST_DRAWN = 1200
"""Devices that a view lists. A fifth of the places are for the latest changes."""
MOST_GAPS = 200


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


class View(msgspec.Struct):
    """The devices in a window, and those outside it whose range reaches in."""

    seq: int
    extent: Annotated[Box, Meta(description="Left, right, bottom and top of all devices.")]
    window: Box
    in_window: Annotated[int, Meta(description="Devices in the window, listed or not.")]
    devices: Annotated[list[Device], Meta(description="The source is always the first.")]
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


def view_of(mirror: Mirror, summary: Summary, window: Box | None, columns: int, rows: int) -> View:
    """On a ring, a window is an arc, and may run past either end of the circumference."""
    settings = mirror.settings
    x, y, ranges, seqs = mirror.columns()
    extent = Box(*(float(end(axis[~np.isnan(x)])) for axis in (x, y) for end in (np.min, np.max)))
    if around := settings.circumference:
        extent = Box(0.0, around)
    window = window or extent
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
    shown, density = np.flatnonzero(outside <= ranges), None
    if len(shown) > MOST_DRAWN:
        latest = _greatest(seqs, shown[seqs[shown] > 0], MOST_DRAWN // 5)
        shown = np.union1d(latest, _greatest(ranges, shown, MOST_DRAWN - MOST_DRAWN // 5))
        cells = _cell(x[inside], window.left, window.right, columns)
        if rows > 1:
            cells += columns * _cell(y[inside], window.bottom, window.top, rows)
        density = Density(columns, rows, np.bincount(cells, minlength=columns * rows).tolist())

    source = mirror.slots[settings.source]
    slots = [source, *shown[shown != source].tolist()]
    changed = seqs[slots].astype(np.int64).tolist()
    in_window = int(np.count_nonzero(inside))
    devices, reach = mirror.describe(slots), summary.reach.get() if summary.reach else Reach([], [])
    cut_off = set(reach.unreached)
    unreached = [index for index, each in enumerate(devices) if each.device in cut_off]
    gaps = [
        *map(mirror.describe_gap, nlargest(MOST_GAPS, reach.broken_links, attrgetter("length")))
    ]
    return View(summary.seq, extent, window, in_window, devices, changed, density, unreached, gaps)


def _greatest(column: np.ndarray, slots: np.ndarray, count: int) -> np.ndarray:
    if len(slots) <= count:
        return slots
    return slots[np.argpartition(column[slots], -count)[-count:]]


def _cell(values: np.ndarray, low: float, high: float, cells: int) -> np.ndarray:
    shares = (values - low) / ((high - low) or 1.0)
    indices: np.ndarray = np.minimum(shares * cells, cells - 1).astype(np.intp)
    return indices
