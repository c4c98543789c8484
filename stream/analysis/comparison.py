"""Plays one network's recording under each contender, and measures what each does.

The first play also fixes the yardstick that all rows are held to.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any, TypeAlias

import numpy as np

from stream.algorithms.compiled import Floats
from stream.algorithms.plane.optimum.levels import MAX_SITES
from stream.analysis.baselines import BASELINES, baseline_delivery, delivery_of, why_not
from stream.analysis.contenders import (
    FIXED,
    ComparedAlgorithm,
    RowChoices,
    changed_cost_settings,
    contenders,
)
from stream.analysis.plane_optimum import BOUND_SECONDS, BRIEF_BOUND_SECONDS, TimeLimit
from stream.analysis.reach import least_common_range, share_reached
from stream.analysis.recording import LONG, Recording, Step, is_report, read_recordings
from stream.analysis.results import CONNECTED_SHARE, Comparison, RowResult
from stream.analysis.trajectories import sample_times
from stream.analysis.yardstick import Yardstick, changes_devices
from stream.files.source import in_flags
from stream.network.errors import InvalidEvent
from stream.network.events import Configure, Join
from stream.network.network import Network
from stream.network.outcome import Outcome
from stream.network.settings import check_settings
from stream.terminal.input_file import InputFile

_WARM_UP_STEPS = 300
_STRETCHES, _STEPS_IN_A_STRETCH, _REPORTS_OF_A_DEVICE, _MOMENTS_IN_A_STRETCH = 7, 350, 2, 12

_Progress: TypeAlias = Callable[[str, int, int], None]
_Played: TypeAlias = tuple[int, Network, Outcome | None]
"""A step's index, the network after it, and what it did unless it was a ``configure``."""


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
    is_brief = all(each.moments or each.scenes > 1 for each in planes)
    default = BRIEF_BOUND_SECONDS if is_brief else BOUND_SECONDS
    limit = TimeLimit(default if seconds is None else seconds, len(planes))
    for done, comparison in enumerate(planes):
        file.progress("lower bounds", done, len(planes))
        comparison.tighten_bounds(limit.next_share())
    return comparisons


def _compare(
    recording: Recording, choices: RowChoices, progress: _Progress
) -> tuple[Comparison, list[str]]:
    """With the reason for each row that is left out."""
    rows, reasons = contenders(recording, choices)
    others = [name for name in (FIXED, *BASELINES) if name in (choices.algorithms or [name])]
    contest = _begin(recording, choices, rows, progress) if rows or others else None
    if contest is None:
        return Comparison(recording), reasons
    results = contest.comparison.rows
    for contender in rows:
        try:
            results.append(contest.result_of(contender))
        except InvalidEvent as error:
            reasons.append(f"{contender.entry.name} refuses one of its events: {error}")
    for name in others:
        if (reason := contest.why_not(name)) is None:
            results.append(contest.fixed_range() if name == FIXED else contest.baseline(name))
        elif choices.algorithms or (name in BASELINES and contest.comparison.scenes):
            reasons.append(reason)
    return contest.comparison, reasons


def _begin(
    recording: Recording, choices: RowChoices, rows: list[ComparedAlgorithm], progress: _Progress
) -> "_Contest | None":
    """Make the first play, under an algorithm that gives the yardstick quickly."""
    usual = contenders(recording, RowChoices([], [], [], choices.shared))[0]
    candidates = [*rows, *sorted(usual, key=lambda each: not each.entry.default)]
    if not candidates:
        return None
    # The optimum is read after every event, which is slow unless the algorithm keeps it.
    plain = min(candidates, key=lambda each: not each.sees_only_sites)
    settings = check_settings(**plain.fields(recording.configures()[-1]))
    tracking = next((each for each in candidates if "timed" in each.entry.needs), None)
    if tracking and (stretches := _stretches(recording)):
        is_named = bool(choices.algorithms or choices.max_changes)
        # If it refuses an event, the rows for devices that stand still may take the file even so.
        with contextlib.suppress(InvalidEvent):
            return _Contest(
                Comparison(recording, settings), tracking, stretches, is_named, progress
            )
    return _Contest(Comparison(recording, settings), plain, [], True, progress)


def _stretches(recording: Recording) -> list[range]:
    """Evenly spaced parts of a long trace in the plane, where a move is slow under most rows."""
    count, census = len(recording.steps), recording.census
    length = max(_STEPS_IN_A_STRETCH, _REPORTS_OF_A_DEVICE * census.most_devices)
    if recording.space != "plane" or not census.is_trace or len(recording.configures()) > 1:
        return []
    if count <= max(LONG, 2 * _STRETCHES * length):
        return []
    if any(later < earlier for earlier, later in pairwise(recording.times())):
        return []  # Only a timed network ignores late events, so the rows would differ in devices.
    middles = (count * (2 * number + 1) // (2 * _STRETCHES) for number in range(_STRETCHES))
    return [range(middle - length // 2, middle + length // 2) for middle in middles]


class _Contest:
    """Holds each row to the same yardstick."""

    def __init__(
        self,
        comparison: Comparison,
        first: ComparedAlgorithm,
        stretches: list[range],
        plays_all: bool,
        progress: _Progress,
    ) -> None:
        """With ``plays_all``, the slow rows too play more than the ``stretches``."""
        assert comparison.settings is not None
        self.comparison, self._settings = comparison, comparison.settings
        self._recording, self._progress = comparison.recording, progress
        self._stretches = [] if plays_all else stretches
        times_after, self._added = self._times_after()
        self._yardstick = Yardstick(self.comparison, times_after, stretches)
        self._first = first, self._measure(first, is_first=True)

    def result_of(self, contender: ComparedAlgorithm) -> RowResult:
        first, result = self._first
        return result if contender == first else self._measure(contender, is_first=False)

    def why_not(self, name: str) -> str | None:
        if name != FIXED:
            return why_not(name, [*self._yardstick.scene_after.values()])
        if len(self._settings.sources) > 1:
            return "a fixed range is only compared with one source"
        if not self.comparison.moments:
            return "a fixed range is only compared on a trace: moving devices, with times"
        return None

    def baseline(self, name: str) -> RowResult:
        row = RowResult(name, name, None, self._settings, is_baseline=True)
        row.costs.extend(math.nan for _ in self.comparison.least)
        row.delivery = baseline_delivery(name, [*self._yardstick.scene_after.values()])
        return row

    def fixed_range(self) -> RowResult:
        """What operators do without this service: every device relays, all at one range."""
        settings, yardstick = self._settings, self._yardstick
        even = sorted(yardstick.positions_after.keys() - self._added)
        positions = [each for index in even for each in yardstick.positions_after[index]]
        needed = [
            least_common_range(at, settings.space, settings.circumference) for at in positions
        ]
        length = float(np.quantile(needed, CONNECTED_SHARE, method="inverted_cdf"))
        length = (settings.range_adjuster() or float)(min(length, settings.link_limit))
        shown = f"{length:,.0f}" if 1000 <= length < 1e12 else f"{length:.4g}"
        row = RowResult(f"fixed range {shown}", FIXED, None, settings, fixed_range=length)
        row.costs.extend(count * length**settings.alpha for count in self.comparison.devices)
        row.reached = self._reached((at, np.full(len(at), length)) for at in positions)
        scenes = [*yardstick.scene_after.values()]
        row.delivery = delivery_of(scenes, (at.air(dict.fromkeys(at.ids, length)) for at in scenes))
        return row

    def _times_after(self) -> tuple[dict[int, list[float]], set[int]]:
        """Also the steps that were added so that each stretch has enough moments."""
        census = self._recording.census
        times = self._recording.times() if census.is_trace else []
        even = sample_times(times, census.most_devices)
        added: dict[int, list[float]] = {}
        for stretch in self._stretches:
            part = times[stretch.start : stretch.stop]
            more = sample_times(part, census.most_devices, _MOMENTS_IN_A_STRETCH)
            added |= {stretch.start + index: each for index, each in more.items()}
        return dict(sorted((added | even).items())), added.keys() - even.keys()

    def _measure(self, contender: ComparedAlgorithm, is_first: bool) -> RowResult:
        steps, yardstick = self._recording.steps, self._yardstick
        settings = check_settings(**contender.fields(self._recording.configures()[-1]))
        row = RowResult(contender.label, contender.entry.name, contender.epsilon, settings)
        _warm_up(steps, contender)
        costs, at_moments, at_scenes = {}, {}, {}
        for index, network, outcome in self._played(contender, row):
            if is_first:
                yardstick.note(index, network, outcome)
            if index in yardstick.priced:
                costs[index] = network.cost
            if moments := yardstick.moments_after.get(index):
                ranges = network.ranges()
                at_moments[index] = np.array([ranges.get(each, 0.0) for each in moments[0].devices])
            if index in yardstick.scene_after:
                at_scenes[index] = network.ranges()
            if index % 64 == 0:
                self._progress(f"{self._recording.network}: {row.label}", index, len(steps))
        if is_first:
            yardstick.finish()
        row.costs.extend(costs.get(index, math.nan) for index in yardstick.priced)
        row.reached = self._reached(
            (positions, lengths)
            for index, lengths in at_moments.items()
            if row.reports_played or index not in self._added
            for positions in yardstick.positions_after[index]
        )
        scenes = [yardstick.scene_after[index] for index in at_scenes]
        airs = (named.air(each) for named, each in zip(scenes, at_scenes.values(), strict=True))
        row.delivery = delivery_of(scenes, airs)
        return row

    def _played(self, contender: ComparedAlgorithm, row: RowResult) -> Iterator[_Played]:
        steps = self._recording.steps
        if not (self._stretches and contender.sees_only_sites):
            yield from _play(steps, range(len(steps)), contender, row)
            return
        network, row.reports_played = (
            Network(**contender.fields(self._recording.configures()[0])),
            0,
        )
        for stretch in self._stretches:
            _catch_up(network, self._yardstick.joins_before[stretch.start])
            yield from _play(steps, stretch, contender, row, network)
            row.reports_played += sum(is_report(steps[index].event) for index in stretch)

    def _reached(self, moments: Iterable[tuple[Floats, Floats]]) -> list[float]:
        """From each moment's positions and ranges. It follows discs from a single source."""
        if len(self._settings.sources) > 1:
            return []
        return [share_reached(*moment, self._settings.circumference) for moment in moments]


def _play(
    steps: Sequence[Step],
    indices: range,
    contender: ComparedAlgorithm,
    row: RowResult,
    network: Network | None = None,
) -> Iterator[_Played]:
    clock, most = time.perf_counter, row.most
    guarantees, dropped = {network.guarantee} if network else set(), False
    for index in indices:
        event = steps[index].event
        if isinstance(event, Configure):
            fields: dict[str, Any] = contender.fields(event.fields())
            if dropped or network is None:
                network, dropped = Network(**fields), False
            else:
                row.commands += len(network.configure(**fields))
            guarantees.add(network.guarantee)
            yield index, network, None
            continue
        assert network is not None
        started = clock()
        outcome = network.apply(event)
        if changes_devices(outcome):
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
        yield index, network, outcome
    row.ratio_bound = max((each.ratio for each in guarantees if each.ratio), default=None)
    row.max_changes = max(
        (each.max_changes for each in guarantees if each.max_changes), default=None
    )


def _catch_up(network: Network, joins: list[Join]) -> None:
    """Skip ahead in one report for each device. Unlike a new network, it keeps its history."""
    staying = {str(each.device) for each in joins} | network.settings.source_sites.keys()
    for device in sorted({*network} - staying):
        network.leave(device)
    for join in joins:
        network.apply(join)


def _warm_up(steps: Sequence[Step], contender: ComparedAlgorithm) -> None:
    """Load the compiled code before the clock runs."""
    played = _play(steps, range(len(steps)), contender, RowResult("", ""))
    *_, (_, network, _) = islice(played, _WARM_UP_STEPS)
    for device in sorted({*network} - network.settings.source_sites.keys()):
        network.leave(device)
