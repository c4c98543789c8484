"""A network's snapshot as the arrays that broadcasts are played on."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from stream.algorithms.compiled import Floats
from stream.algorithms.forecast.air import SILENT, Air
from stream.algorithms.forecast.scene import Measurements, RadioScene
from stream.algorithms.forecast.tree import Indices
from stream.network.settings import Settings
from stream.network.snapshot import NetworkSnapshot


class NamedScene(NamedTuple):
    """Devices are numbered in order of id, so the draws do not depend on the order of joins."""

    ids: list[str]
    numbers: dict[str, int]
    scene: RadioScene
    levels: Indices
    """As commanded."""
    top_levels: Indices
    """The most that each device can do: a listener is silent, and ``max_dbm`` holds."""
    measured_share: float

    def air(self, ranges: Mapping[str, float] | None = None) -> Air:
        """At the commanded levels; or at other ranges, as far as each device can obey them."""
        if ranges is None:
            return self.scene.air(self.levels)
        lengths = [ranges.get(device, 0.0) for device in self.ids]
        levels = _levels(self.scene.model.level_ranges, lengths)
        return self.scene.air(np.minimum(levels, self.top_levels))


def scene_of(snapshot: NetworkSnapshot) -> NamedScene:
    """The network must have a radio."""
    settings, model = snapshot.settings, snapshot.settings.link_model
    order = sorted(range(len(snapshot.ids)), key=snapshot.ids.__getitem__)
    ids = [*map(snapshot.ids.__getitem__, order)]
    numbers = {device: number for number, device in enumerate(ids)}
    sources = np.array(sorted(numbers[device] for device in settings.source_sites), np.int64)

    moved, closed, is_measured = np.zeros((3, len(ids)), np.int64)
    for device, anchor in snapshot.anchors.items():
        moved[numbers[device]] = anchor.moved
    for device, listed in snapshot.link_lists.items():
        closed[numbers[device]] = listed.serial * listed.complete
        is_measured[numbers[device]] = listed.complete
    links = _measurements(snapshot, numbers)
    is_measured[links.receivers], is_measured[sources] = 1, 0

    top_levels = np.full(len(ids), len(model.levels_dbm) - 1)
    for device, fields in snapshot.attributes.items():
        is_listener = fields.role == "listener" and device not in settings.source_sites
        top_levels[numbers[device]] = SILENT if is_listener else model.top_level(fields.max_dbm)

    points = points_of(settings, snapshot.positions if settings.route else snapshot.sites)
    return NamedScene(
        ids,
        numbers,
        RadioScene(model, points[order], sources, moved, closed, links, lap_of(settings)),
        _levels(model.level_ranges, snapshot.ranges)[order],
        top_levels,
        int(is_measured.sum()) / max(len(ids) - len(sources), 1),
    )


def points_of(settings: Settings, places: Any) -> Floats:
    """Points in space from sites, or on a route from reported positions: radio cuts bends."""
    given = np.array(places, np.float64).reshape(len(places), -1)
    points = np.zeros((len(given), 3))
    if settings.route and settings.geographic:
        points[:] = np.transpose(_from_degrees()(given[:, 1], given[:, 0], points[:, 2]))
    else:
        points[:, : given.shape[1]] = given
    return points


def lap_of(settings: Settings) -> float:
    """After how far the first coordinate of :func:`points_of` wraps around."""
    return math.inf if settings.route else settings.circumference or math.inf


@cache
def _from_degrees() -> Any:
    from pyproj import Transformer  # Slow to import, and only routes in degrees need it.

    return Transformer.from_pipeline("+proj=cart +ellps=WGS84").transform


def _levels(level_ranges: Sequence[float], ranges: Sequence[float]) -> Indices:
    lengths = np.array(ranges, np.float64)
    return np.where(lengths > 0.0, np.searchsorted(level_ranges[:-1], lengths), SILENT)


def _measurements(snapshot: NetworkSnapshot, numbers: Mapping[str, int]) -> Measurements:
    # One small array for each list, so that no single call keeps the interpreter lock for long.
    parts = [np.zeros((0, 5))]
    for device, listed in snapshot.link_lists.items():
        receiver = numbers[device]
        if rows := [
            (numbers[sender], receiver, each.tx_dbm, each.rssi_dbm, each.delivery)
            for sender, each in listed.heard.items()
            if sender in numbers
        ]:
            parts.append(np.array(rows, np.float64))
    senders, receivers, tx_dbm, *figures = np.concatenate(parts).T.copy()
    tx_dbm[np.isnan(tx_dbm)] = snapshot.settings.link_model.levels_dbm[-1]
    return Measurements(senders.astype(np.int64), receivers.astype(np.int64), tx_dbm, *figures)
