"""The numbers that hold for a whole network, worked out from its settings."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stream.algorithms.base import Setup, UnfitSaved
from stream.algorithms.compiled import Floats
from stream.algorithms.link_model import LinkModel
from stream.algorithms.mesh.records import AMPLE, DEPTHS, LEVEL, MEMO_FIELDS, NAT, WHOLE
from stream.algorithms.mesh.settle import MOST_CREDIT
from stream.algorithms.mesh.weights import (
    cut_need,
    faintest_odds,
    listener_need,
    relay_need,
    weight_table,
)

TUNING = {
    "price": 0.1,  # Of a command, in transmissions.
    "band": 1.0 * NAT,  # The cover beyond its need that makes a device comfortable.
    "relay_unease": 0.3,  # The penalty, in transmissions, of a relay that has just its need.
    "listener_unease": 0.02,
    "report_earns": 80,  # The credit of a timed report, in links looked at.
    "refinements": 48,  # How many candidates for a raise get a rank, if one of them is of use.
    "finalists": 3,  # How many are then weighed against their whole audience.
}
_TIMED_TUNING = {"price": 0.22, "refinements": 12, "finalists": 2}
"""Among moving devices a saving does not last, so it is worth fewer commands and less search."""
_LOGISTIC = math.pi / math.sqrt(3.0)
"""Log-odds for each standard deviation of fading."""
_LEAST_FADING_DB = 0.25


def whole_of(setup: Setup[Any], memo: Sequence[float] | None) -> tuple[Any, Any]:
    """The one record of ``WHOLE`` in an array, and the table of weights."""
    model, kept = setup.link_model, _kept(memo)
    slope = _LOGISTIC / max(model.fading_db, _LEAST_FADING_DB)
    faintest = faintest_odds(slope * model.fade_margin_db)
    reach = model.level_ranges[-1]
    radius = reach * 10.0 ** min(-faintest / slope / (10.0 * model.alpha), 100.0)
    cell_size, ring_cells = 0.5 * radius * (1.0 + 1e-6), 0
    if setup.circumference:
        ring_cells = 1 << min(max(int(setup.circumference / cell_size).bit_length() - 1, 0), 40)
        cell_size = setup.circumference / ring_cells
    relay_needs, cut_needs = _needs_by_depth(setup.delivery)
    wholes = np.zeros(1, WHOLE)
    for name, value in {
        "base_at_1m": slope * (model.budget_db - model.fade_margin_db),
        "fall": slope * 10.0 * model.alpha * math.log10(2.0),
        "slope": slope,
        "radius": radius,
        "reach": reach,
        "margin": model.margin,
        "horizon": setup.horizon,
        "circumference": setup.circumference,
        "cell_size": cell_size,
        "ring_cells": ring_cells,
        "need": listener_need(setup.delivery),
        "relay_needs": relay_needs,
        "relay_need": relay_needs[int(kept["depth"])],
        "cut_needs": cut_needs,
        "cap": setup.max_changes,
        "trial_mark": 1,
        "most_found": AMPLE,
        **TUNING,
        **(_TIMED_TUNING if setup.horizon else {}),
        **kept,
    }.items():
        wholes[name] = value
    return wholes, weight_table(faintest)


def levels_of(model: LinkModel) -> Any:
    """Each level's cost is its share of the greatest draw, and a trifle more for a higher level."""
    levels = np.zeros(len(model.levels_dbm), LEVEL)
    draw = np.array(model.draw_mw or [0.0], np.float64)
    levels["dbm"] = model.levels_dbm
    levels["cost"] = (draw / draw.max() if draw.max() else 1.0) + 1e-7 * np.arange(len(levels))
    return levels


def check_numbers(numbers: Floats) -> None:
    if not np.all(np.abs(numbers) < 1e18):
        raise UnfitSaved("a number of a track is out of range")


@functools.lru_cache(maxsize=64)
def _needs_by_depth(delivery: float) -> list[list[int]]:
    return [[need(delivery, depth) for depth in range(DEPTHS)] for need in (relay_need, cut_need)]


def _kept(memo: Sequence[float] | None) -> dict[str, float]:
    if memo is None:
        credit = {"trim_credit": MOST_CREDIT, "search_credit": MOST_CREDIT}
        return dict.fromkeys(MEMO_FIELDS, 0.0) | credit
    if len(memo) != len(MEMO_FIELDS) or not 0 <= memo[MEMO_FIELDS.index("depth")] < DEPTHS:
        raise UnfitSaved("the numbers that mesh keeps for the whole network are missing")
    check_numbers(np.array(memo))
    return dict(zip(MEMO_FIELDS, memo, strict=True))
