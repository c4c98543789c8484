"""What must be stored so that a network can go on exactly where it stopped."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from stream.algorithms.base import Point
from stream.network.values import Position

StoredTimes: TypeAlias = tuple[float | None, float | None]
"""A device's latest time by its own clock; then by the network's, where that is another."""

StoredTrack: TypeAlias = tuple[str | None, float, list[float]]
"""Under ``kinetic``: a device's parent, its range, and the numbers that predict its motion."""

StoredDevice: TypeAlias = tuple[
    Position | None, bool, float | None, Point | None, StoredTimes | None, StoredTrack | None
]
"""The site, whether it carries the site's range, its note, its position, its times and its track.

A device that has left and is still remembered has no site. The flag then says whether it expired.
"""


class StoredClock(NamedTuple):
    now: float | None
    sole_witness: str | None
    ahead: dict[str, tuple[float, float]]
    leavers: int
    """How many are remembered, so that a missing row is noticed."""


class StoredNetwork(NamedTuple):
    """What is stored once for a network, besides its settings."""

    devices: int
    """How many there are, the source included, so that a missing row is noticed."""
    digest: int
    source_note: float | None
    memo: list[float]
    clock: StoredClock | None


@dataclass(slots=True)
class StoredDevices:
    """The stored devices of one network, gathered by column. The source is not among them."""

    ids: list[str] = field(default_factory=list)
    sites: list[Any] = field(default_factory=list)
    positions: list[Point] = field(default_factory=list)
    times: list[StoredTimes] = field(default_factory=list)
    tracks: list[StoredTrack] = field(default_factory=list)
    idle: set[str] = field(default_factory=set)
    """Those that share a site and do not carry its range."""
    notes: dict[Any, float] = field(default_factory=dict)
    leavers: dict[str, tuple[StoredTimes | None, bool]] = field(default_factory=dict)

    def add(self, device: str, stored: StoredDevice) -> None:
        site, flag, note, position, times, track = stored
        if site is None:
            self.leavers[device] = times, flag
            return
        self.ids.append(device)
        self.sites.append(site)
        if not flag:
            self.idle.add(device)
        if note is not None:
            self.notes[site] = note
        if position:
            self.positions.append(position)
        if times:
            self.times.append(times)
        if track:
            self.tracks.append(track)
