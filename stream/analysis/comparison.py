"""Plays one network's recording under each contender, and measures after every event."""

import math
import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.plane.optimum.levels import MAX_SITES
from stream.analysis.contenders import Contender, RowChoices, changed_cost_settings, contenders
from stream.analysis.plane_optimum import BOUND_SECONDS, TimeLimit, sampled_bounds
from stream.analysis.recording import Recording, Step, read_recordings
from stream.files.source import in_flags
from stream.network.events import Configure, Leave, Report
from stream.network.network import Network
from stream.network.plane_snapshot import PlaneSnapshot
from stream.terminal.input_file import InputFile

BIP_SAMPLES = 50
BIP_MOST_DEVICES = 50_000
_BIP_PAIRS = 1e9
"""BIP takes time in the square of the devices, so large networks get fewer samples."""
_WARM_UP_STEPS = 300


@dataclass
class Run:
    """One contender's results."""

    contender: Contender
    costs: "array[float]" = field(default_factory=lambda: array("d"))
    commands: int = 0
    most: dict[str, int] = field(default_factory=lambda: {"join": 0, "leave": 0, "move": 0})
    """Changes in one event, by its kind."""
    seconds: float = 0.0
    ratio_bound: float | None = None
    max_changes: int | None = None


@dataclass
class Comparison:
    recording: Recording
    runs: list[Run] = field(default_factory=list)
    least: "array[float]" = field(default_factory=lambda: array("d"))
    """After each event that changed the network: the optimum, or the plane's lower bound.

    Where the plane's bound has been tightened at some events, it is 0 at the others.
    """
    times: list[float | None] = field(default_factory=list)
    bip: dict[int, float] = field(default_factory=dict)
    """BIP's cost after some of those events."""
    most_devices: int = 1
    snapshots: dict[int, PlaneSnapshot] = field(default_factory=dict)
    """A plane after the same events."""
    bound_samples: int = 0

    def tighten_bounds(self, seconds_left: Callable[[], float]) -> None:
        """A tight bound is too slow to follow every event, so it takes the place of only a few."""
        bounds = sampled_bounds(self.snapshots, seconds_left)
        self.least = array("d", (bounds.get(event, 0.0) for event in range(len(self.least))))
        self.bound_samples = len(bounds)

    @property
    def exact(self) -> bool:
        return self.recording.space != "plane"

    def ratios(self, run: Run) -> NDArray[np.float64]:
        """Against ``least``; NaN while the source is alone, and between a plane's samples."""
        costs, least = np.array(run.costs, np.float64), np.array(self.least, np.float64)
        costs /= np.where(least > 0, least, np.nan)
        return costs

    def bip_ratios(self, run: Run) -> NDArray[np.float64]:
        return np.array([run.costs[event] / cost for event, cost in self.bip.items()])

    def as_json(self) -> dict[str, Any]:
        first = self.runs[0].contender.fields(self.recording.configures()[-1])
        return {
            "network": self.recording.network,
            "space": self.recording.space,
            "alpha": first["alpha"] or 2.0,
            "step_db": first["step_db"],
            "events": len(self.least),
            "most_devices": self.most_devices,
            "against": "optimum" if self.exact else "lower_bound",
            "bound_samples": self.bound_samples,
            "bip_samples": len(self.bip),
            "algorithms": [self._row(run) for run in self.runs],
        }

    def _row(self, run: Run) -> dict[str, Any]:
        ratios, bip = self.ratios(run), self.bip_ratios(run)
        ratios = ratios[~np.isnan(ratios)]
        return {
            "label": run.contender.label,
            "algorithm": run.contender.algorithm,
            "epsilon": run.contender.epsilon,
            "mean_ratio": float(ratios.mean()) if ratios.size else None,
            "worst_ratio": float(ratios.max()) if ratios.size else None,
            "last_ratio": float(ratios[-1]) if ratios.size else None,
            "ratio_bound": run.ratio_bound,
            "mean_bip_ratio": float(bip.mean()) if bip.size else None,
            "worst_bip_ratio": float(bip.max()) if bip.size else None,
            "last_cost": run.costs[-1] if run.costs else 0.0,
            "commands": run.commands,
            "most_changes": max(run.most.values()),
            "most_join_or_leave_changes": max(run.most["join"], run.most["leave"]),
            "max_changes": run.max_changes,
            "microseconds_per_event": run.seconds * 1e6 / len(run.costs) if run.costs else None,
        }


def compare_file(
    file: InputFile, choices: RowChoices, seconds: float | None = None
) -> list[Comparison]:
    """One comparison for each network in which some algorithm fits. Notes go to the user.

    The ``seconds`` are for the lower bounds of all networks in the plane.
    """
    comparisons = []
    for recording in sorted(read_recordings(file), key=lambda each: each.network):
        fitting, reasons = contenders(recording, choices)
        if not fitting and not reasons:
            reasons = [f"--algorithm names none that is offered for space {recording.space}"]
        for reason in reasons:
            file.note(f"left out for network {recording.network}: {in_flags(reason)}")
        for name, last in changed_cost_settings(recording, choices).items():
            file.note(
                f"network {recording.network} changes its {name}. So that costs can be compared, "
                f"all of it is played with the last value, {'off' if last is None else f'{last:g}'}"
            )
        if fitting:
            comparisons.append(_compare_on(recording, fitting, file.progress))
    planes = [each for each in comparisons if each.snapshots and each.most_devices <= MAX_SITES]
    limit = TimeLimit(BOUND_SECONDS if seconds is None else seconds, len(planes))
    for done, comparison in enumerate(planes):
        file.progress("lower bounds", done, len(planes))
        comparison.tighten_bounds(limit.next_share())
    return comparisons


def _compare_on(
    recording: Recording, rows: Sequence[Contender], progress: Callable[[str, int, int], None]
) -> Comparison:
    comparison = Comparison(recording)
    steps = recording.steps
    for contender in rows:
        _warm_up(steps, contender)
        run, task = Run(contender), f"{recording.network}: {contender.label}"
        marks = {} if comparison.runs or comparison.exact else _bip_marks(steps)
        for index, (step, network, measured) in enumerate(_play(steps, run)):
            if measured and not comparison.runs:
                comparison.least.append(network.lower_bound)
                comparison.times.append(step.time)
                comparison.most_devices = max(comparison.most_devices, len(network))
            if index in marks and run.costs and (cost := _bip_cost(network)):
                comparison.bip[len(run.costs) - 1] = cost
                if snapshot := PlaneSnapshot.of(network):
                    comparison.snapshots[len(run.costs) - 1] = snapshot
            if index % 64 == 0:
                progress(task, index, len(steps))
        comparison.runs.append(run)
    return comparison


def _play(steps: Sequence[Step], run: Run) -> Iterator[tuple[Step, Network, bool]]:
    """After each step: the network, and whether a device came, went or moved."""
    clock, most = time.perf_counter, run.most
    guarantees, dropped = set(), True
    for step in steps:
        event, measured = step.event, False
        if isinstance(event, Configure):
            fields = run.contender.fields(event.fields())
            if dropped:
                network, dropped = Network(**fields), False
            else:
                run.commands += len(network.configure(**fields))
            guarantees.add(network.guarantee)
        else:
            started = clock()
            outcome = network.apply(event)
            measured = outcome.effect in most or outcome.expiry is not None
            if measured and network.keeps_lower_bound:
                _ = network.lower_bound  # A worker keeps this up to date too.
            seconds = clock() - started
            run.commands += len(outcome.changes)
            dropped |= outcome.effect == "drop"
            if measured:
                run.seconds += seconds
                run.costs.append(network.cost)
            if outcome.effect in most:
                most[outcome.effect] = max(most[outcome.effect], outcome.own_changes)
            if outcome.expiry is not None:
                most["leave"] = max(most["leave"], *outcome.expiry.changes_each)
        yield step, network, measured
    run.ratio_bound = max((each.ratio for each in guarantees if each.ratio), default=None)
    run.max_changes = max(
        (each.max_changes for each in guarantees if each.max_changes), default=None
    )


def _warm_up(steps: Sequence[Step], contender: Contender) -> None:
    """Load the compiled code before the clock runs."""
    some = steps[:_WARM_UP_STEPS]
    *_, (_, network, _) = _play(some, Run(contender))
    for device in sorted({*network} - {network.settings.source}):
        network.leave(device)


def _bip_marks(steps: Sequence[Step]) -> set[int]:
    """Evenly spaced, and ending at the last step."""
    present, peak = set(), 1
    for event, _ in steps:
        if isinstance(event, Report):
            present.add(str(event.device))
            peak = max(peak, len(present))
        elif isinstance(event, Leave):
            present.discard(str(event.device))
    count = max(1, min(BIP_SAMPLES, int(_BIP_PAIRS / peak**2)))
    return {(len(steps) - 1) * number // count for number in range(1, count + 1)}


def _bip_cost(network: Network) -> float | None:
    from stream.algorithms.plane.bip import bip_ranges

    settings = network.settings
    sites = sorted(set(network.sites().values()))
    if len(sites) > BIP_MOST_DEVICES:
        return None
    ranges = bip_ranges(np.array(sites), sites.index(settings.source_site), settings.alpha)
    to_command = settings.range_adjuster() or float
    return math.fsum(to_command(length) ** settings.alpha for length in ranges.tolist())
