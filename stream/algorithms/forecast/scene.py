"""Devices, where they are and what was measured between them: all but their levels."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, compiled
from stream.algorithms.forecast.air import SILENT, Air, is_modelled
from stream.algorithms.forecast.chances import chance_at, curves_of, fill_measured
from stream.algorithms.forecast.tree import BoxTree, Indices, build_tree, squared_distance
from stream.algorithms.link_model import LinkModel


class Measurements(NamedTuple):
    """One value for each measured link. A figure that was not measured is NaN."""

    senders: Indices
    receivers: Indices
    tx_dbm: Floats
    rssi_dbm: Floats
    delivery: Floats

    @classmethod
    def none(cls) -> "Measurements":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((3, 0)))


@dataclass(frozen=True)
class RadioScene:
    """Devices are numbered from 0. The same numbering gives the same draws."""

    model: LinkModel
    points: Floats
    """Three coordinates for each device, in metres."""
    sources: Indices
    moved: Indices
    closed: Indices
    """A device whose list is complete hears, beyond that list, only senders whose ``moved`` is at
    least its ``closed``. For any other device that is 0."""
    links: Measurements = field(default_factory=Measurements.none)
    lap: float = math.inf
    """A ring's circumference."""

    def __len__(self) -> int:
        return len(self.points)

    def air(self, levels: Indices) -> Air:
        """``levels`` has each device's index among the radio's levels, or ``SILENT``."""
        links = self._by_sender
        sends = levels[links.senders] != SILENT
        senders, receivers, tx_dbm, rssi_dbm, delivery = (column[sends] for column in links)
        louder_db = np.array(self.model.levels_dbm, np.float64)[levels[senders]] - tx_dbm
        chances = np.zeros(len(senders))
        fill_measured(delivery, rssi_dbm - self.model.sensitivity_dbm, louder_db, chances)
        return Air(
            self.points,
            float(self.lap),
            self.sources,
            levels,
            curves_of(self.model),
            self._tree,
            self.moved,
            self.closed,
            np.searchsorted(senders, np.arange(len(self) + 1)),
            receivers,
            chances,
        )

    @cached_property
    def _by_sender(self) -> Measurements:
        order = np.argsort(self.links.senders * len(self) + self.links.receivers)
        senders, receivers, *figures = self.links
        return Measurements(senders[order], receivers[order], *(each[order] for each in figures))

    @cached_property
    def _tree(self) -> BoxTree:
        hears_by_model = self.closed <= self.moved.max()
        hears_by_model[self.sources] = False
        return build_tree(self.points, np.flatnonzero(hears_by_model))


def chances_between(
    air: Air, senders: Indices, receivers: Indices
) -> tuple[Floats, NDArray[np.bool_]]:
    """By sender and receiver: each link's chance, and whether it was measured."""
    chances = np.zeros((len(senders), len(receivers)))
    measured = np.zeros(chances.shape, np.bool_)
    _fill_between(air, senders, receivers, chances, measured)
    return chances, measured


@compiled(allocates=False, releases_lock=True)
def _fill_between(
    air: Air, senders: Indices, receivers: Indices, chances: Floats, measured: NDArray[np.bool_]
) -> None:
    """The receivers ascend, as each sender's links do."""
    for row, sender in enumerate(senders):
        link, end = air.link_starts[sender], air.link_starts[sender + 1]
        for column, receiver in enumerate(receivers):
            while link < end and air.link_receivers[link] < receiver:
                link += 1
            if link < end and air.link_receivers[link] == receiver:
                chances[row, column], measured[row, column] = air.link_chances[link], True
            elif air.levels[sender] != SILENT and is_modelled(air, sender, receiver):
                squared = squared_distance(air.points, sender, receiver, air.lap)
                chances[row, column] = chance_at(air.curves, air.levels[sender], squared)
