"""Gathers a network's measured links with their lengths, and turns their fit into a radio."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stream.algorithms.compiled import Floats
from stream.analysis.path_loss import Readings, fit_path_loss
from stream.network.events import Event, Leave, Links, Report
from stream.network.forecast_scene import lap_of, points_of
from stream.network.settings import Settings

_MOST_PAIRS = 20_000_000
"""Each list is set against all devices, so of a large survey only some lists are used."""


def fitted_radio(settings: Settings, events: Sequence[Event]) -> dict[str, Any]:
    """The fit, with the network's radio changed to match. Raises ``NoFit``."""
    assert settings.radio is not None
    fit = fit_path_loss(_survey(settings, events))
    losses = {"loss_at_1m_db": round(fit.loss_at_1m_db, 1), "fading_db": round(fit.fading_db, 1)}
    radio = settings.radio.fields() | losses
    return fit._asdict() | losses | {"alpha": round(fit.alpha, 2), "radio": radio}


def _survey(settings: Settings, events: Sequence[Event]) -> Readings:
    top_dbm, readings, unheard = settings.link_model.levels_dbm[-1], [], [np.zeros(0)]
    for event, numbers, metres in _lists(settings, events):
        is_complete, is_unheard = event.complete is not False, ~np.isnan(metres)
        is_unheard[numbers[str(event.device)]] = False
        for entry in event.heard:
            sender = numbers.get(str(entry["from"]))
            if sender is None or not is_unheard[sender]:
                continue
            # Some surveys list every pair, with a delivery of 0 where nothing arrived.
            is_unheard[sender] = entry.get("rssi_dbm") is None and entry.get("delivery") == 0
            if entry.get("rssi_dbm") is not None:
                tx_dbm = top_dbm if entry.get("tx_dbm") is None else entry["tx_dbm"]
                readings.append((metres[sender], tx_dbm, entry["rssi_dbm"], is_complete))
        if is_complete and all(_has_signal_if_heard(entry) for entry in event.heard):
            unheard.append(metres[is_unheard])
    metres, tx, rssi, complete = np.array(readings, np.float64).reshape(-1, 4).T
    usual_dbm = float(np.median(tx)) if len(tx) else top_dbm
    return Readings(metres, tx, rssi, complete > 0, np.concatenate(unheard), usual_dbm)


def _has_signal_if_heard(entry: dict[str, Any]) -> bool:
    """A list that gives its absences but not its signals would make all links look weak."""
    return entry.get("rssi_dbm") is not None or entry.get("delivery") == 0


def _lists(
    settings: Settings, events: Sequence[Event]
) -> Iterator[tuple[Links, dict[str, int], Floats]]:
    """Each list, with every device's distance from its receiver just then, or NaN if absent."""
    space, lap = settings.make_space(), lap_of(settings)
    ids = {*settings.source_sites, *(str(e.device) for e in events if isinstance(e, Report))}
    numbers = {device: number for number, device in enumerate(sorted(ids))}
    points = np.full((len(ids), 3), np.nan)
    moved: dict[str, Any] = {source.device: source.position for source in settings.sources}
    stride = 1 + sum(isinstance(event, Links) for event in events) * len(ids) // _MOST_PAIRS
    count = 0
    for event in events:
        if isinstance(event, Report):
            moved[str(event.device)] = space.position_in(event)
        elif isinstance(event, Leave) and str(event.device) in numbers:
            moved.pop(str(event.device), None)
            points[numbers[str(event.device)]] = np.nan
        elif isinstance(event, Links) and str(event.device) in numbers:
            if (count := count + 1) % stride:
                continue
            if moved:
                places = [*(moved.values() if settings.route else map(space.site, moved.values()))]
                points[[numbers[device] for device in moved]] = points_of(settings, places)
                moved = {}
            gaps = np.abs(points - points[numbers[str(event.device)]])
            gaps[:, 0] = np.minimum(gaps[:, 0], lap - gaps[:, 0])
            yield event, numbers, np.linalg.norm(gaps, axis=1)
