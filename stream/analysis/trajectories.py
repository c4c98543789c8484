"""Where the devices of a trace are between their reports."""

import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats
from stream.network.network import Network

MOST_MOMENTS = 500
_FEWEST_MOMENTS = 20
_MOST_POSITIONS = 1_000_000
"""Moments times devices. Large networks get fewer moments."""
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_NO_REPORT = -1


class Moment(NamedTuple):
    """The devices that are present at one time between two events. The source is the first."""

    time: float
    devices: list[str]
    reports: NDArray[np.int64]
    """For each device, the number of its latest report."""


def sample_times(
    times: Sequence[float], devices: int, most: int = MOST_MOMENTS
) -> dict[int, list[float]]:
    """Times between events, by the index of the event that they follow.

    They are spread evenly over the distinct event times, so a night without traffic or one wild
    clock does not take them all. Their places between two events are spread evenly too.
    """
    ordered = np.sort(times)
    distinct = np.unique(ordered)
    if len(distinct) < 2:
        return {}
    count = min(most, max(_FEWEST_MOMENTS, _MOST_POSITIONS // devices))
    numbers = np.arange(count) + 0.5
    gaps = (numbers * (len(distinct) - 1) / count).astype(int)
    chosen = distinct[gaps] + np.diff(distinct)[gaps] * (numbers * _GOLDEN_RATIO % 1)
    found: dict[int, list[float]] = {}
    for time in chosen.tolist():
        found.setdefault(int(np.searchsorted(ordered, time, "right")) - 1, []).append(time)
    return found


class Trajectories:
    """Collects reports as a network takes them. Ask for positions once it has all of them."""

    def __init__(self, circumference: float | None) -> None:
        self._circumference = circumference
        self._latest: dict[str, int] = {}
        self._times, self._coordinates = array("d"), array("d")
        self._previous, self._next = array("q"), array("q")
        """For each report, the numbers of the same device's reports before and after it."""

    def add_report(self, network: Network, device: str, time: float, has_joined: bool) -> None:
        previous = _NO_REPORT if has_joined else self._latest.get(device, _NO_REPORT)
        if previous == _NO_REPORT or time > self._times[previous]:
            self._append(network, device, time, previous)
        elif time == self._times[previous]:
            self._coordinates[2 * previous : 2 * previous + 2] = _point(network, device)

    def moment(self, network: Network, time: float) -> Moment:
        source = network.settings.source
        for each in network.settings.source_sites:
            self._append(network, each, time, _NO_REPORT)
        devices = [source, *(device for device in network if device != source)]
        for device in devices:
            if device not in self._latest:  # It was the source until a configure.
                self._append(network, device, time, _NO_REPORT)
        return Moment(time, devices, np.array([*map(self._latest.__getitem__, devices)]))

    def positions(self, moment: Moment) -> Floats:
        """A row of x and y for each device, on the straight line between two of its reports.

        After its last report a device goes on as before for one more of its own intervals.
        """
        times, latest = np.frombuffer(self._times), moment.reports
        points = np.frombuffer(self._coordinates).reshape(-1, 2)
        following = np.frombuffer(self._next, np.int64)[latest]
        previous = np.frombuffer(self._previous, np.int64)[latest]
        other = np.where(following == _NO_REPORT, previous, following)
        other = np.where(other == _NO_REPORT, latest, other)
        way, seconds = points[other] - points[latest], times[other] - times[latest]
        if around := self._circumference:
            way -= np.round(way / around) * around
        share = np.clip((moment.time - times[latest]) / np.where(seconds, seconds, 1.0), -1, 1)
        positions: Floats = points[latest] + way * share[:, None]
        return positions % around if around else positions

    def _append(self, network: Network, device: str, time: float, previous: int) -> None:
        self._latest[device] = len(self._times)
        if previous != _NO_REPORT:
            self._next[previous] = len(self._times)
        self._times.append(time)
        self._coordinates += _point(network, device)
        self._previous.append(previous)
        self._next.append(_NO_REPORT)


def _point(network: Network, device: str) -> "array[float]":
    site = network.site(device)
    return array("d", site if isinstance(site, tuple) else (site, 0.0))
