"""What ``compare`` found for one network, and its form in JSON."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from stream.algorithms.compiled import Floats
from stream.analysis.plane_optimum import sampled_bounds
from stream.analysis.recording import Recording
from stream.network.plane_snapshot import PlaneSnapshot
from stream.network.settings import Settings


@dataclass
class RowResult:
    label: str
    algorithm: str
    epsilon: float | None = None
    settings: Settings | None = None
    """As the row played the file's last ``configure``."""
    fixed_range: float | None = None
    costs: "array[float]" = field(default_factory=lambda: array("d"))
    """After each event that changed the network."""
    reached: list[float] = field(default_factory=list)
    """The share of the devices, at each of the comparison's moments."""
    commands: int = 0
    most: dict[str, int] = field(default_factory=lambda: {"join": 0, "leave": 0, "move": 0})
    """Changes in one event, by its kind."""
    seconds: float = 0.0
    timed_events: int = 0
    """The events that ``seconds`` were spent on."""
    ratio_bound: float | None = None
    max_changes: int | None = None


@dataclass
class Comparison:
    recording: Recording
    settings: Settings | None = None
    """Those of the first play. All rows share its layout and what a range costs."""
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
            "algorithms": [self._row_as_json(row) for row in self.rows],
        }

    def _row_as_json(self, row: RowResult) -> dict[str, Any]:
        assert row.settings is not None
        ratios, reports = self.ratios(row), self.recording.census.reports
        ratios = ratios[~np.isnan(ratios)]
        bip = [row.costs[event] / cost for event, cost in self.bip.items()]
        events = row.timed_events
        return {
            "label": row.label,
            "algorithm": row.algorithm,
            "epsilon": row.epsilon,
            "margin": row.settings.margin,
            "horizon": row.settings.horizon,
            "command_price": row.settings.command_price,
            "fixed_range": row.fixed_range,
            "mean_ratio": float(ratios.mean()) if ratios.size else None,
            "worst_ratio": float(ratios.max()) if ratios.size else None,
            "last_ratio": float(ratios[-1]) if ratios.size else None,
            "ratio_bound": row.ratio_bound,
            "mean_bip_ratio": fmean(bip) if bip else None,
            "worst_bip_ratio": max(bip, default=None),
            "last_cost": row.costs[-1] if row.costs else 0.0,
            "reached": fmean(row.reached) if row.reached else None,
            "all_reached": row.reached.count(1.0) / len(row.reached) if row.reached else None,
            "commands": row.commands,
            "commands_per_report": row.commands / reports if reports else None,
            "most_changes": max(row.most.values()),
            "most_join_or_leave_changes": max(row.most["join"], row.most["leave"]),
            "max_changes": row.max_changes,
            "microseconds_per_event": row.seconds * 1e6 / events if events else None,
        }
