"""Plays one network's recording under each contender, and measures what each does.

The first play also fixes what all rows are held to: the events after which cost is taken, the
optimum after each, and for a trace the moments at which reach is taken.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from stream.algorithms.compiled import Floats
from stream.algorithms.plane.optimum.levels import MAX_SITES
from stream.analysis.contenders import (
    FIXED,
    ComparedAlgorithm,
    RowChoices,
    changed_cost_settings,
    contenders,
)
from stream.analysis.plane_optimum import BOUND_SECONDS, TimeLimit
from stream.analysis.reach import least_common_range, share_reached
from stream.analysis.recording import Recording, Step, read_recordings
from stream.analysis.results import Comparison, RowResult
from stream.analysis.trajectories import Moment, Trajectories, sample_times
from stream.files.source import in_flags
from stream.network.errors import InvalidEvent
from stream.network.events import Configure, Report
from stream.network.network import Network
from stream.network.outcome import Outcome
from stream.network.plane_snapshot import PlaneSnapshot
from stream.network.settings import check_settings
from stream.terminal.input_file import InputFile

BIP_SAMPLES = 50
BIP_MOST_DEVICES = 50_000
_BIP_PAIRS = 1e9
"""BIP takes time in the square of the devices, so large networks get fewer samples."""
CONNECTED_SHARE = 0.95
"""The fixed range is the least that reaches everyone at this share of the moments."""
_WARM_UP_STEPS = 300

_Progress: TypeAlias = Callable[[str, int, int], None]


def compare_file(
    file: InputFile, choices: RowChoices, seconds: float | None = None
) -> list[Comparison]:
    """One comparison for each network in which some row fits. Notes go to the user.

    The ``seconds`` are for the lower bounds of all networks in the plane.
    """
    comparisons = []
    for recording in sorted(read_recordings(file), key=lambda each: each.network):
        for name, last in changed_cost_settings(recording, choices).items():
            value = f", {last:g}" if isinstance(last, float) else ", off" if last is None else ""
            file.note(
                f"network {recording.network} changes its {name}. So that costs can be compared, "
                f"all of it is played with the last value{value}"
            )
        comparison, reasons = _compare(recording, choices, file.progress)
        if not comparison.rows and not reasons:
            reasons = [f"--algorithm names none that is offered for space {recording.space}"]
        for reason in dict.fromkeys(reasons):
            file.note(f"left out for network {recording.network}: {in_flags(reason)}")
        if comparison.rows:
            comparisons.append(comparison)
    planes = [each for each in comparisons if each.snapshots and max(each.devices) <= MAX_SITES]
    limit = TimeLimit(BOUND_SECONDS if seconds is None else seconds, len(planes))
    for done, comparison in enumerate(planes):
        file.progress("lower bounds", done, len(planes))
        comparison.tighten_bounds(limit.next_share())
    return comparisons


def _compare(
    recording: Recording, choices: RowChoices, progress: _Progress
) -> tuple[Comparison, list[str]]:
    """With the reason for each row that is left out."""
    rows, reasons = contenders(recording, choices)
    contest = _Contest(recording, progress)
    if not rows or "tracks" in rows[0].entry.takes:
        # The first play reads the optimum after every event, which is slow under kinetic.
        others, _ = contenders(recording, RowChoices([], [], [], choices.shared))
        others = [each for each in others if "tracks" not in each.entry.takes]
        if not others or not (rows or FIXED in choices.algorithms):
            return contest.comparison, reasons
        contest.play(max(others, key=lambda each: each.entry.default))
    for contender in rows:
        try:
            contest.comparison.rows.append(contest.play(contender))
        except InvalidEvent as error:
            reasons.append(f"{contender.entry.name} refuses one of its events: {error}")
    if contest.comparison.moments and FIXED in (choices.algorithms or [FIXED]):
        contest.comparison.rows.append(contest.fixed_range())
    elif FIXED in choices.algorithms:
        reasons.append("a fixed range is only compared on a trace: moving devices, with times")
    return contest.comparison, reasons


class _Contest:
    """Holds each row to the same events and moments."""

    def __init__(self, recording: Recording, progress: _Progress) -> None:
        self.comparison = Comparison(recording)
        self._recording, self._progress = recording, progress
        self._priced_steps: set[int] = set()
        self._moments_after: dict[int, list[Moment]] = {}
        self._positions: list[Floats] = []
        """Those of each moment's devices."""

    def play(self, contender: ComparedAlgorithm) -> RowResult:
        steps, is_first = self._recording.steps, self.comparison.settings is None
        settings = check_settings(**contender.fields(self._recording.configures()[-1]))
        row = RowResult(contender.label, contender.entry.name, contender.epsilon, settings)
        _warm_up(steps, contender)
        played = _play(steps, contender, row)
        if is_first:
            self.comparison.settings = settings
            played = self._survey(played)
        ranges = []
        for index, (network, _) in enumerate(played):
            if index in self._priced_steps:
                row.costs.append(network.cost)
            if index in self._moments_after:
                commanded = network.ranges()
                for moment in self._moments_after[index]:
                    ranges.append(np.array([commanded.get(each, 0.0) for each in moment.devices]))
            if index % 64 == 0:
                self._progress(f"{self._recording.network}: {row.label}", index, len(steps))
        row.reached = self._reached(ranges)
        return row

    def fixed_range(self) -> RowResult:
        """What operators do without this service: every device relays, all at one range."""
        comparison, settings = self.comparison, self.comparison.settings
        assert settings is not None
        layout = settings.space, settings.circumference
        needed = [least_common_range(positions, *layout) for positions in self._positions]
        length = float(np.quantile(needed, CONNECTED_SHARE, method="inverted_cdf"))
        length = (settings.range_adjuster() or float)(min(length, settings.link_limit))
        shown = f"{length:,.0f}" if 1000 <= length < 1e12 else f"{length:.4g}"
        row = RowResult(f"fixed range {shown}", FIXED, None, settings, fixed_range=length)
        row.costs.extend(count * length**settings.alpha for count in comparison.devices)
        row.reached = self._reached([np.full(len(each), length) for each in self._positions])
        return row

    def _reached(self, ranges: Sequence[Floats]) -> list[float]:
        assert self.comparison.settings is not None
        around = self.comparison.settings.circumference
        return [share_reached(*pair, around) for pair in zip(self._positions, ranges, strict=True)]

    def _survey(
        self, played: Iterator[tuple[Network, Outcome | None]]
    ) -> Iterator[tuple[Network, Outcome | None]]:
        """Pass the first play on, and note from it what is the same for all rows."""
        comparison, steps, census = self.comparison, self._recording.steps, self._recording.census
        assert comparison.settings is not None
        bip_steps = set() if comparison.exact else _bip_steps(len(steps), census.most_devices)
        times = self._recording.times() if census.is_trace else []
        samples = sample_times(times, census.most_devices)
        trajectories = Trajectories(comparison.settings.circumference)
        for index, (network, outcome) in enumerate(played):
            event = steps[index].event
            if outcome and _changes_devices(outcome):
                self._priced_steps.add(index)
                comparison.least.append(network.lower_bound)
                comparison.times.append(steps[index].time)
                comparison.devices.append(len(network))
            if index in bip_steps and comparison.least and (cost := _bip_cost(network)):
                comparison.bip[len(comparison.least) - 1] = cost
                if snapshot := PlaneSnapshot.of(network):
                    comparison.snapshots[len(comparison.least) - 1] = snapshot
            if samples and outcome and isinstance(event, Report) and event.device in network:
                has_joined = outcome.effect == "join"
                trajectories.add_report(network, str(event.device), times[index], has_joined)
            if index in samples and len(network) > 1:
                moments = [trajectories.moment(network, each) for each in samples[index]]
                self._moments_after[index] = moments
                comparison.moments += samples[index]
            yield network, outcome
        for moments in self._moments_after.values():
            self._positions += map(trajectories.positions, moments)


def _play(
    steps: Sequence[Step], contender: ComparedAlgorithm, row: RowResult
) -> Iterator[tuple[Network, Outcome | None]]:
    """The network after each step, and what the step did unless it was a ``configure``."""
    clock, most = time.perf_counter, row.most
    guarantees, dropped = set(), True
    for event, _ in steps:
        if isinstance(event, Configure):
            fields: dict[str, Any] = contender.fields(event.fields())
            if dropped:
                network, dropped = Network(**fields), False
            else:
                row.commands += len(network.configure(**fields))
            guarantees.add(network.guarantee)
            yield network, None
            continue
        started = clock()
        outcome = network.apply(event)
        if _changes_devices(outcome):
            if network.keeps_lower_bound:
                _ = network.lower_bound  # A worker keeps this up to date too.
            row.seconds += clock() - started
            row.timed_events += 1
        row.commands += len(outcome.changes)
        dropped |= outcome.effect == "drop"
        if outcome.effect in most:
            most[outcome.effect] = max(most[outcome.effect], outcome.own_changes)
        if outcome.expiry is not None:
            most["leave"] = max(most["leave"], *outcome.expiry.changes_each)
        yield network, outcome
    row.ratio_bound = max((each.ratio for each in guarantees if each.ratio), default=None)
    row.max_changes = max(
        (each.max_changes for each in guarantees if each.max_changes), default=None
    )


def _changes_devices(outcome: Outcome) -> bool:
    return outcome.effect in ("join", "move", "leave") or outcome.expiry is not None


def _warm_up(steps: Sequence[Step], contender: ComparedAlgorithm) -> None:
    """Load the compiled code before the clock runs."""
    *_, (network, _) = islice(_play(steps, contender, RowResult("", "")), _WARM_UP_STEPS)
    for device in sorted({*network} - {network.settings.source}):
        network.leave(device)


def _bip_steps(steps: int, devices: int) -> set[int]:
    """Evenly spaced, and ending at the last step."""
    count = max(1, min(BIP_SAMPLES, int(_BIP_PAIRS / devices**2)))
    return {(steps - 1) * number // count for number in range(1, count + 1)}


def _bip_cost(network: Network) -> float | None:
    from stream.algorithms.plane.bip import bip_ranges

    settings = network.settings
    sites = sorted(set(network.sites().values()))
    if len(sites) > BIP_MOST_DEVICES:
        return None
    ranges = bip_ranges(np.array(sites), sites.index(settings.source_site), settings.alpha)
    to_command = settings.range_adjuster() or float
    lengths = np.minimum(ranges, settings.link_limit).tolist()
    return math.fsum(to_command(length) ** settings.alpha for length in lengths)
