"""What must be stored so that a network can go on exactly where it stopped.

Each record is written as a JSON array. A new field goes last, and has a default.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import msgspec

from stream.algorithms.base import Point, Track
from stream.network.values import Position

Departure: TypeAlias = Literal["leave", "untimed leave", "expire", "off route"]


class _StoredRecord(msgspec.Struct, array_like=True, gc=False):
    pass


class Rewind(NamedTuple):
    """Late reports in a row whose times ascend, as if their device's clock had been set back."""

    first: float
    first_heard: float
    """The network's clock when the first came."""
    latest: float
    reports: int


class Times(_StoredRecord):
    own: float | None
    """The device's latest time by its own clock."""
    heard: float | None = None
    """When it was last heard from, or when it left, by the network's clock; None for the same."""
    skew_estimate: float | None = None
    skew: float | None = None
    returned: float | None = None
    """The time of the report with which it last came back after a leave without a time."""
    rewind: Rewind | None = None


class Anchor(NamedTuple):
    """Where a device has stayed near, in a network with measured links."""

    site: Position
    moved: int
    """The serial of the latest list of links when it came there; 0 if it has never moved away."""


class PresentDevice(_StoredRecord, tag="present"):
    # The restore checks its range: msgspec 0.23 crashes on limits inside this union.
    site: Position
    times: Times | None = None
    track: Track | None = None
    position: Point | None = None
    """What it reported, where that is not its site."""
    note: float | None = None
    carries: bool = True
    """Whether it has its site's range, where several devices share the site."""
    attributes: dict[str, Any] | None = None
    """Those of its ``DeviceFields`` that are not at their defaults."""
    anchor: Anchor | None = None


class DepartedDevice(_StoredRecord, tag="departed"):
    """A device that a timed network still remembers."""

    cause: Departure
    times: Times
    last_seen: tuple[float, Position] | None = None
    """If it expired: when it was last heard from, by the network's clock, and where."""


StoredDevice: TypeAlias = PresentDevice | DepartedDevice


class Measurement(_StoredRecord):
    """One link to a device. It has a signal strength, a delivery or both."""

    tx_dbm: float | None
    """The sender's level. None until the sender joins, if it is to be that device's highest."""
    rssi_dbm: float | None
    delivery: float | None
    sender_site: Position | None = None
    """Where the sender was. None until it joins."""


class LinkList(_StoredRecord):
    """Whom one device hears. It is replaced and never changed, so any thread may keep it."""

    site: Position
    """Where the device was."""
    complete: bool
    """Whether it hears nobody else, among those that have not moved away since."""
    serial: int
    """Counts a network's lists from 1."""
    heard: dict[str, Measurement]
    """By sender, present or not, the oldest first."""
    time: float | None = None


class StoredClock(NamedTuple):
    now: float | None
    sole_witness: str | None
    ahead: dict[str, tuple[float, float]]
    leavers: int
    """How many are remembered, so that a missing row is noticed."""
    agreed: float | None = None
    is_lively: bool = False
    recent: Sequence[tuple[str, float]] = ()


class StoredNetwork(NamedTuple):
    """What is stored once for a network, besides its settings."""

    devices: int
    """How many there are, the sources included, so that a missing row is noticed."""
    digest: int
    memo: list[float]
    clock: StoredClock | None
    link_lists: int
    """How many devices have a list of links."""
    link_serial: int


@dataclass(slots=True)
class StoredDevices:
    """The stored devices of one network, gathered by column, which takes the least memory."""

    ids: list[str] = field(default_factory=list)
    sites: list[Any] = field(default_factory=list)
    positions: list[Point] = field(default_factory=list)
    times: dict[str, Times] = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)
    idle: set[str] = field(default_factory=set)
    """Those that share a site and do not carry its range."""
    notes: dict[Any, float] = field(default_factory=dict)
    """By site."""
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    anchors: dict[str, Anchor] = field(default_factory=dict)
    departed: dict[str, DepartedDevice] = field(default_factory=dict)
    link_lists: dict[str, LinkList] = field(default_factory=dict)

    def add(self, device: str, record: StoredDevice) -> None:
        if isinstance(record, DepartedDevice):
            self.departed[device] = record
            return
        self.ids.append(device)
        self.sites.append(record.site)
        if not record.carries:
            self.idle.add(device)
        if record.note is not None:
            self.notes[record.site] = record.note
        if record.position:
            self.positions.append(record.position)
        if record.times:
            self.times[device] = record.times
        if record.track:
            self.tracks.append(record.track)
        if record.attributes:
            self.attributes[device] = record.attributes
        if record.anchor:
            self.anchors[device] = record.anchor
