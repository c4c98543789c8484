"""How up to date a timed network's picture of its devices is. All of it is in event time."""

import math
from statistics import median, quantiles
from typing import NamedTuple

import numpy as np

from stream.network.devices import FREE, DeviceTable
from stream.network.settings import Settings
from stream.network.timeline import Timeline
from stream.network.values import LatLon, Position

_GRACE = 1.1
"""A report that is due at the horizon may be this much later, for jitter."""
_LEAST_INTERVALS = 5
_USUAL_INTERVALS = 2.5
"""Without a horizon, a device is overdue once it has missed a report, and half of the next."""


class Freshness(NamedTuple):
    overdue: list[str]
    """The present devices that have been silent for longer than ``due_within``, in order of id."""
    due_within: float | None
    """Seconds. None while it is not known how often devices should report."""
    usual_interval: float | None
    """The median of the latest times between two reports of one device, once there are a few."""
    advised_horizon: float | None
    """Only where reports are usually later than ``horizon``: one that allows for a lost report."""
    missing: int


class MissingDevice(NamedTuple):
    """A device that expired, and has not been heard from since."""

    device: str
    last_heard: float
    """By the network's clock, as is ``expired``."""
    expired: float
    position: Position


def freshness_of(settings: Settings, table: DeviceTable, timeline: Timeline) -> Freshness:
    intervals, horizon, usual, advised = timeline.intervals, settings.horizon, None, None
    if len(intervals) >= _LEAST_INTERVALS:
        usual = median(intervals)
        if horizon and usual > _GRACE * horizon:
            advised = _rounded_up(2.0 * quantiles(intervals, n=10, method="inclusive")[-1])
    due_within = usual and _USUAL_INTERVALS * usual
    if horizon:
        due_within = _GRACE * horizon
    elif settings.expire_after:
        due_within = min(
            due_within or math.inf, max(0.5 * settings.expire_after, _GRACE * (usual or 0.0))
        )

    overdue = []
    if due_within:
        silent = np.flatnonzero(np.array(table.heard) < timeline.clock.now - due_within).tolist()
        overdue = sorted({table.ids[slot] for slot in silent} - {FREE, *settings.source_sites})
    missing = sum(leaver.last_seen is not None for leaver in timeline.leavers.values())
    return Freshness(overdue, due_within, usual, advised, missing)


def missing_devices(settings: Settings, timeline: Timeline) -> list[MissingDevice]:
    """The latest first. One that an earlier release stored has no position, and is left out."""
    found = []
    for device, leaver in timeline.leavers.items():
        if leaver.last_seen:
            heard, at = leaver.last_seen
            position = LatLon(*at) if settings.geographic and isinstance(at, tuple) else at
            found.append(MissingDevice(device, heard, leaver.left, position))
    return sorted(found, key=lambda each: (-each.last_heard, each.device))


def _rounded_up(seconds: float) -> float:
    """To two significant digits.

    >>> _rounded_up(10.04), _rounded_up(10.0000001), _rounded_up(0.333)
    (11.0, 10.0, 0.34)
    """
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.ceil(seconds / unit - 1e-3) * unit:.2g}")
