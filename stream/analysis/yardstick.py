"""Where in a recording every row is measured, and what is true there whatever the algorithm.

It is noted during the first play: the events after which cost is taken, with the optimum; for
a trace, the moments at which reach is taken; and with a radio, the scenes for the forecast.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from stream.algorithms.compiled import Floats
from stream.analysis.results import Comparison
from stream.analysis.trajectories import Moment, Trajectories
from stream.network.declarations import PLAIN_DEVICE, DeviceFields
from stream.network.errors import InvalidEvent
from stream.network.events import Join, Report
from stream.network.forecast_scene import NamedScene, scene_of
from stream.network.network import Network
from stream.network.outcome import Outcome
from stream.network.plane_snapshot import PlaneSnapshot
from stream.network.settings import Settings

BIP_SAMPLES = 50
BIP_MOST_DEVICES = 50_000
_BIP_PAIRS = 1e9
"""BIP takes time in the square of the devices, so large networks get fewer samples."""
_MOST_SCENES, _DEVICES_IN_SCENES = 40, 400_000


class Yardstick:
    def __init__(
        self,
        comparison: Comparison,
        times_after: dict[int, list[float]],
        stretches: Sequence[range],
    ) -> None:
        """Steps are known by their index. Slow rows may play only the ``stretches``."""
        assert comparison.settings is not None
        self.priced: dict[int, int] = {}
        """For each step that changed the network, its place among the comparison's events."""
        self.moments_after: dict[int, list[Moment]] = {}
        self.positions_after: dict[int, list[Floats]] = {}
        self.scene_after: dict[int, NamedScene] = {}
        self.joins_before: dict[int, list[Join]] = {}
        """For the first step of each stretch: where every device is then."""
        self._comparison, self._settings = comparison, comparison.settings
        self._times_after, self._stretches = times_after, stretches
        self._steps, census = comparison.recording.steps, comparison.recording.census
        self._times = comparison.recording.times() if times_after else []
        self._trajectories = Trajectories(self._settings.circumference)
        self._fields: dict[str, DeviceFields] = {}

        everything = range(len(self._steps))
        shared = [step for stretch in stretches for step in stretch] or everything
        self._has_optimum = len(self._settings.sources) == 1
        is_end_only = self._settings.radio and census.is_built_once
        count = 1 if is_end_only else min(BIP_SAMPLES, int(_BIP_PAIRS / census.most_devices**2))
        self._bip_steps = (
            _spread(shared, count) if self._has_optimum and not comparison.exact else ()
        )
        self._scene_steps: set[int] = set()
        if self._settings.radio:
            count = min(_MOST_SCENES, _DEVICES_IN_SCENES // census.most_devices)
            steps = sorted(times_after.keys() & shared) or shared
            self._scene_steps = _spread(steps, 1 if is_end_only else count)

    def note(self, index: int, network: Network, outcome: Outcome | None) -> None:
        """Take the network after each step in turn."""
        comparison, event = self._comparison, self._steps[index].event
        if outcome and changes_devices(outcome):
            self.priced[index] = len(comparison.least)
            is_bounded = self._has_optimum and not self._stretches
            comparison.least.append(network.lower_bound if is_bounded else 0.0)
            comparison.times.append(self._steps[index].time)
            comparison.devices.append(len(network))
        if index in self._bip_steps and comparison.least:
            self._note_plane(network)
        if outcome and isinstance(event, Report) and (device := str(event.device)) in network:
            has_joined = outcome.effect == "join"
            if self._times:
                self._trajectories.add_report(network, device, self._times[index], has_joined)
            if self._scene_steps and not outcome.late:
                self._note_fields(device, event, has_joined)
        has_others = len(network) > len(network.settings.sources)
        if has_others and (times := self._times_after.get(index)):
            self.moments_after[index] = [self._trajectories.moment(network, at) for at in times]
            comparison.moments += times
        if has_others and index in self._scene_steps:
            fields = {device: each for device, each in self._fields.items() if device in network}
            self.scene_after[index] = scene_of(network.snapshot()._replace(attributes=fields))
        if self._stretches and any(index + 1 == each.start for each in self._stretches):
            joins = [each for each in network.export() if each["type"] == "join"]
            self.joins_before[index + 1] = msgspec.convert(joins, list[Join])

    def finish(self) -> None:
        """A device's position between two reports is known only once both have been seen."""
        for index, moments in self.moments_after.items():
            self.positions_after[index] = [*map(self._trajectories.positions, moments)]
            if named := self.scene_after.get(index):
                points = np.zeros((len(named.ids), 3))
                numbers = [named.numbers[device] for device in moments[0].devices]
                points[numbers, :2] = self._on_the_map(self.positions_after[index][0])
                self.scene_after[index] = named._replace(scene=replace(named.scene, points=points))
        shares = [each.measured_share for each in self.scene_after.values()]
        self._comparison.scenes = len(shares)
        self._comparison.measured_share = float(np.mean(shares)) if shares else None

    def _note_plane(self, network: Network) -> None:
        comparison, event = self._comparison, len(self._comparison.least) - 1
        comparison.least[event] = network.lower_bound
        if cost := _bip_cost(network, self._settings):
            comparison.bip[event] = cost
            if snapshot := PlaneSnapshot.of(network):
                comparison.snapshots[event] = snapshot

    def _note_fields(self, device: str, report: Report, has_joined: bool) -> None:
        """A listener does not relay, even if it is commanded by an algorithm that ignores roles."""
        if has_joined:
            self._fields.pop(device, None)
        if given := report.device_fields():
            with contextlib.suppress(InvalidEvent):
                self._fields[device] = self._fields.get(device, PLAIN_DEVICE).updated(given)

    def _on_the_map(self, sites: Floats) -> Floats:
        if (route := self._settings.route) is None:
            return sites
        *axes, along = route.shape(self._settings.source_position).T
        return np.column_stack([np.interp(sites[:, 0], along, axis) for axis in axes])


def changes_devices(outcome: Outcome) -> bool:
    return outcome.effect in ("join", "move", "leave", "links") or outcome.expiry is not None


def _spread(steps: Sequence[int], count: int) -> set[int]:
    """At least one, evenly spaced, and ending at the last."""
    count = max(count, 1)
    return {steps[(len(steps) - 1) * number // count] for number in range(1, count + 1)}


def _bip_cost(network: Network, settings: Settings) -> float | None:
    from stream.algorithms.plane.bip import bip_ranges

    settings = replace(settings, sources=network.settings.sources)
    sites = sorted(set(network.sites().values()))
    if len(sites) > BIP_MOST_DEVICES:
        return None
    ranges = bip_ranges(np.array(sites), sites.index(settings.source_site), settings.alpha)
    to_command = settings.range_adjuster() or float
    lengths = np.minimum(ranges, settings.link_limit).tolist()
    return math.fsum(to_command(length) ** settings.alpha for length in lengths)
