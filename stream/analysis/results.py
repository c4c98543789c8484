"""What ``compare`` found for one network, and its form in JSON."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from stream.algorithms.compiled import Floats
from stream.analysis.baselines import RowForecast
from stream.analysis.plane_optimum import sampled_bounds
from stream.analysis.recording import Recording
from stream.network.plane_snapshot import PlaneSnapshot
from stream.network.settings import Settings

CONNECTED_SHARE = 0.95
"""The fixed range is the least that reaches everyone at this share of the moments."""
_EFFECTS = ("join", "leave", "move", "links")


@dataclass
class RowResult:
    label: str
    algorithm: str
    epsilon: float | None = None
    settings: Settings | None = None
    """As the row played the file's last ``configure``."""
    fixed_range: float | None = None
    costs: "array[float]" = field(default_factory=lambda: array("d"))
    """After each event that changed the network; NaN for one that the row did not play."""
    reached: list[float] = field(default_factory=list)
    """The share of the devices, at each of the comparison's moments."""
    commands: int = 0
    most: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_EFFECTS, 0))
    """Changes in one event, by its kind."""
    seconds: float = 0.0
    timed_events: int = 0
    """The events that ``seconds`` were spent on."""
    ratio_bound: float | None = None
    max_changes: int | None = None
    delivery: RowForecast | None = None
    is_baseline: bool = False
    reports_played: int | None = None
    """Set where the row played only stretches of a long trace."""


@dataclass
class Comparison:
    recording: Recording
    settings: Settings | None = None
    """Those of a plain row. All rows share its layout and what a range costs."""
    rows: list[RowResult] = field(default_factory=list)
    least: "array[float]" = field(default_factory=lambda: array("d"))
    """After each event that changed the network: the optimum, or the plane's lower bound.

    Where the plane's bound has been tightened at some events, it is 0 at the others.
    """
    times: list[float | None] = field(default_factory=list)
    devices: "array[int]" = field(default_factory=lambda: array("q"))
    bip: dict[int, float] = field(default_factory=dict)
    """BIP's cost after some of those events."""
    snapshots: dict[int, PlaneSnapshot] = field(default_factory=dict)
    """A plane after the same events."""
    bound_samples: int = 0
    moments: list[float] = field(default_factory=list)
    """The times at which reach was taken. Only a trace has any."""
    scenes: int = 0
    """How many states of the network were forecast. Without a radio there are none."""
    measured_share: float | None = None

    def tighten_bounds(self, seconds_left: Callable[[], float]) -> None:
        """A tight bound is too slow to follow every event, so it takes the place of only a few."""
        bounds = sampled_bounds(self.snapshots, seconds_left)
        self.least = array("d", (bounds.get(event, 0.0) for event in range(len(self.least))))
        self.bound_samples = len(bounds)

    @property
    def exact(self) -> bool:
        return self.recording.space != "plane"

    def ratios(self, row: RowResult) -> Floats:
        """Against ``least``; NaN while the source is alone, and between a plane's samples."""
        costs, least = np.array(row.costs, np.float64), np.array(self.least, np.float64)
        costs /= np.where(least > 0, least, np.nan)
        return costs

    def as_json(self) -> dict[str, Any]:
        assert self.settings is not None
        return {
            "network": self.recording.network,
            "space": self.recording.space,
            "alpha": self.settings.alpha,
            "step_db": self.settings.step_db,
            "events": len(self.least),
            "reports": self.recording.census.reports,
            "most_devices": max(self.devices, default=1),
            "against": "optimum" if self.exact else "lower_bound",
            "bound_samples": self.bound_samples,
            "bip_samples": len(self.bip),
            "moments": len(self.moments),
            "sources": len(self.settings.sources),
            "forecast_samples": self.scenes,
            "measured_share": self.measured_share,
            "algorithms": [self._row_as_json(row) for row in self.rows],
        }

    def _row_as_json(self, row: RowResult) -> dict[str, Any]:
        assert row.settings is not None
        ratios, reports = self.ratios(row), self.recording.census.reports
        ratios = ratios[~np.isnan(ratios)]
        bip = [row.costs[event] / cost for event, cost in self.bip.items()]
        bip = [each for each in bip if not math.isnan(each)]
        last = next((each for each in reversed(row.costs) if not math.isnan(each)), 0.0)
        events, played = row.timed_events, row.reports_played or reports
        forecast = row.delivery._asdict() if row.delivery else dict.fromkeys(RowForecast._fields)
        is_planned = not row.is_baseline and row.fixed_range is None
        return {
            "label": row.label,
            "algorithm": row.algorithm,
            **forecast,
            "epsilon": row.epsilon,
            "margin": row.settings.margin,
            "horizon": row.settings.horizon if is_planned else None,
            "command_price": row.settings.command_price if is_planned else None,
            "fixed_range": row.fixed_range,
            "mean_ratio": float(ratios.mean()) if ratios.size else None,
            "worst_ratio": float(ratios.max()) if ratios.size else None,
            "last_ratio": float(ratios[-1]) if ratios.size else None,
            "ratio_bound": row.ratio_bound,
            "mean_bip_ratio": fmean(bip) if bip else None,
            "worst_bip_ratio": max(bip, default=None),
            "last_cost": None if row.is_baseline else last,
            "reached": fmean(row.reached) if row.reached else None,
            "all_reached": row.reached.count(1.0) / len(row.reached) if row.reached else None,
            "commands": round(row.commands * reports / played) if played else row.commands,
            "reports_played": played,
            "commands_per_report": row.commands / played if played else None,
            "most_changes": max(row.most.values()),
            "most_join_or_leave_changes": max(row.most["join"], row.most["leave"]),
            "max_changes": row.max_changes,
            "microseconds_per_event": row.seconds * 1e6 / events if events else None,
        }
