"""One network: events in, ordered changes out."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, Self, assert_never

from stream.algorithms.base import Point, Saved
from stream.network import contents
from stream.network.contents import Contents
from stream.network.declarations import DEVICE_FIELDS
from stream.network.device_events import DeviceEvents
from stream.network.errors import InvalidEvent, UnknownSetting, quote
from stream.network.events import (
    Configure,
    Drop,
    Event,
    Join,
    Leave,
    Links,
    Move,
    Report,
    Resync,
    Set,
    Tick,
    events_of_one_network,
)
from stream.network.given_devices import check_devices
from stream.network.outcome import Outcome, ordered
from stream.network.settings import Settings, check_settings
from stream.network.site_assignment import SiteAssignment
from stream.network.stored import StoredDevices, StoredNetwork
from stream.network.values import Change, Position, Velocity

Time = float | str | datetime
GivenSource = tuple[str | int, Position] | Mapping[str, Any]

_device_fields_in = attrgetter(*DEVICE_FIELDS)
_NO_DEVICE_FIELDS = _device_fields_in(Join(network="", device=""))


class Network(DeviceEvents):
    """A source, the devices that it must reach, and a range for each.

    The keywords are the fields of a ``configure`` event; ``devices`` starts the network loaded.
    Each event returns its changes, increases first. Bad input raises
    :class:`~stream.InvalidEvent` and changes nothing.

    >>> net = Network(space="line", source=("rsu", 0.0), alpha=2, algorithm="sas", epsilon=0.1)
    >>> net.join("car-1", 120.5)
    [Change(device='rsu', range=120.5, previous=0.0)]
    >>> net.join("car-2", 60.5)
    [Change(device='car-2', range=60.0, previous=0.0), Change(device='rsu', range=60.5, ...)]
    >>> net.cost, net.optimal_cost, net.max_changes
    (7260.25, 7260.25, 86)
    >>> net, len(net), "car-1" in net, net.position("car-1")
    (<Network line, sas, source 'rsu', 3 devices, cost 7260.25>, 3, True, 120.5)
    """

    def __init__(
        self, *, source: GivenSource | Sequence[GivenSource], devices: Any = None, **settings: Any
    ) -> None:
        checked = check_settings(source=source, **settings)
        positions, attributes = check_devices(checked, {} if devices is None else devices)
        sites, stored = contents.located(checked, positions)
        for device, site in checked.source_sites.items():
            if sites.get(device, site) != site:
                raise InvalidEvent(f"devices puts the source {quote(device)} somewhere else")
        self._install(contents.loaded(checked, sites, stored, attributes))

    @classmethod
    def from_events(cls, events: Iterable[Mapping[str, Any]]) -> Self:
        """The network after these events, as ``stream.read`` or :meth:`export` gives them.

        >>> Network.from_events(Network(source=("rsu", 0), devices={"car": 5}).export()).ranges()
        {'rsu': 5.0, 'car': 0.0}
        """
        first, later = events_of_one_network(events)
        network = cls(**first.fields())
        for event in later:
            network.apply(event)
        return network

    def apply(self, event: Event, max_devices: float = math.inf) -> Outcome:
        """Take any decoded event. One that would pass ``max_devices`` is refused."""
        if isinstance(event, Report):
            space = self.space
            has_fields = _device_fields_in(event) != _NO_DEVICE_FIELDS
            outcome = self._report(
                event.device,
                space.position_in(event),
                event.time,
                None if self._timeline is None else space.velocity_in(event),
                event.device_fields() if has_fields else None,
                type(event) is not Move,
                max_devices,
            )
            if has_fields and "device fields" not in self.settings.entry.takes:
                fields = event.device_fields()
                outcome.ignored_fields = [name for name in fields if fields[name] is not None]
            return outcome
        if isinstance(event, Leave):
            return self._leave(event.device, event.time)
        if isinstance(event, Links):
            return self._take_links(event.device, event.heard, event.complete, event.time)
        if isinstance(event, Tick):
            return self._tick(event.time)
        if isinstance(event, Resync):
            return Outcome("resync", self.resync(event.device), ())
        if isinstance(event, Configure | Set):
            check = self.settings.changed if isinstance(event, Set) else check_settings
            settings = check(**event.fields())
            self._check_room([*settings.source_sites], max_devices)
            return self._configure(settings)
        if isinstance(event, Drop):
            return self._drop()
        assert_never(event)

    def join(
        self,
        device: str | int,
        position: Position,
        *,
        time: Time | None = None,
        velocity: Velocity | None = None,
        **fields: Any,
    ) -> list[Change]:
        """Add a device. One that is present is moved.

        Only a timed network reads ``time`` and ``velocity``, and only ``mesh`` reads the other
        keywords: ``role``, ``max_dbm`` and ``battery``.
        """
        known = _known(fields) if fields else None
        return self._report(device, position, time, velocity, known, True).changes

    def move(
        self,
        device: str | int,
        position: Position,
        *,
        time: Time | None = None,
        velocity: Velocity | None = None,
        **fields: Any,
    ) -> list[Change]:
        """Give a present device a new position. The keywords are those of :meth:`join`."""
        known = _known(fields) if fields else None
        return self._report(device, position, time, velocity, known, False).changes

    def leave(self, device: str | int, *, time: Time | None = None) -> list[Change]:
        """Remove a device, if it is present."""
        return self._leave(device, time).changes

    def links(
        self,
        device: str | int,
        heard: Sequence[Mapping[str, Any]],
        complete: bool = True,
        *,
        time: Time | None = None,
    ) -> list[Change]:
        """Say whom a present device hears: ``from``, with ``rssi_dbm``, ``delivery`` or both."""
        return self._take_links(device, heard, complete, time).changes

    def tick(self, time: Time) -> list[Change]:
        """Advance a timed network's clock, so that silent devices expire.

        >>> net = Network(source=("rsu", 0.0), expire_after=10)
        >>> _ = net.join("car", 50.0, time=100)
        >>> net.tick(110), net.tick(110.5)
        ([], [Change(device='rsu', range=0.0, previous=50.0)])
        """
        return self._tick(time).changes

    def configure(self, **fields: Any) -> list[Change]:
        """Replace all settings and keep the devices. A former source stays as a device."""
        return self.apply_settings(check_settings(**fields))

    def set(self, **fields: Any) -> list[Change]:
        """Change only these settings. None puts one back to its default.

        >>> net = Network(source=("rsu", 0.0), alpha=3, devices={"car": 50.0})
        >>> net.set(margin=10), net.settings.alpha
        ([Change(device='rsu', range=60.0, previous=50.0)], 3.0)
        """
        return self.apply_settings(self.settings.changed(**fields))

    def apply_settings(self, settings: Settings) -> list[Change]:
        """:meth:`configure`, with settings that are already checked."""
        return self._configure(settings).changes

    def resync(self, device: str | int | None = None) -> list[Change]:
        """Every device's range again, or one device's. Those that send come first."""
        if device is None:
            ranges: Iterable[tuple[str, float]] = sorted(self.ranges().items())
        else:
            ranges = [(self._present(device), self.range(device))]
        changes = [Change(device, length, length) for device, length in ranges]
        changes.sort(key=lambda change: not change.range)
        return changes

    def copy(self) -> Self:
        """An independent network that goes on exactly as this one would.

        It is restored from this one's stored form, as are those of ``deepcopy`` and ``pickle``.
        """
        rebuild, stored, state = self.__reduce__()
        network: Self = rebuild(*stored)
        vars(network).update(state)
        return network

    def __reduce__(self) -> tuple[Any, ...]:
        devices = [*self._contents.known_devices()]
        records = dict(zip(devices, self.stored_devices(devices), strict=True))
        stored = type(self), self.settings, self.stored(), records, self._links.lists
        return _rebuilt, stored, {"revision": self.revision}

    @classmethod
    def from_stored(
        cls, settings: Settings, network: StoredNetwork, devices: StoredDevices
    ) -> Self:
        """Go on from stored state. Raises ``UnfitSaved`` if that is not whole."""
        return cls._of(contents.restored(settings, network, devices))

    # These two, and ``assignment``, are kept for programs that were written against release 0.1.

    @classmethod
    def restore(
        cls,
        settings: Settings,
        sites: dict[str, Position],
        lat_lons: dict[str, Point],
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
    ) -> Self:
        loaded = contents.loaded(settings, sites, lat_lons, {})
        if isinstance(loaded.assignment, SiteAssignment) and (idle or saved):
            assignment = SiteAssignment(settings, loaded.table, loaded.links, idle, saved)
            loaded = loaded._replace(assignment=assignment)
        return cls._of(loaded)

    @property
    def lat_lons(self) -> dict[str, Point]:
        return self._table.present_positions()

    @classmethod
    def _of(cls, parts: Contents) -> Self:
        network = cls.__new__(cls)
        network._install(parts)
        return network

    def _configure(self, settings: Settings) -> Outcome:
        if settings == self.settings:
            return Outcome("ignored", [], ())
        before, old_powers = self.ranges(), self.settings.powers_dbm()
        parts, to_store = contents.reconfigured(self._contents, settings)
        self._install(parts)
        self.revision += 1
        powers = settings.powers_dbm()
        changes = [
            Change(device, length, before.get(device, 0.0))
            for device, length in self.ranges().items()
            if length != before.get(device, 0.0) or powers.get(length) != old_powers.get(length)
        ]
        ordered(changes)
        if powers and old_powers:  # A radio is set by its level, whatever becomes of the metres.
            changes.sort(
                key=lambda each: (
                    powers.get(each.range, -math.inf) < old_powers.get(each.previous, -math.inf),
                    each.device,
                )
            )
        links_to_store = self._links.take_touched()
        return Outcome("configure", changes, to_store, links_to_store=links_to_store)

    def _drop(self) -> Outcome:
        changes = [Change(device, 0.0, length) for device, length, _ in self.resync() if length]
        to_store, links_to_store = self._contents.known_devices(), [*self._links.lists]
        self._install(contents.loaded(self.settings, {}, {}, {}))
        self.revision += 1
        return Outcome("drop", changes, to_store, links_to_store=links_to_store)


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    if unknown := fields.keys() - DEVICE_FIELDS.keys():
        raise UnknownSetting(
            f"unknown keyword {quote(min(unknown))}; the keywords are time, velocity, "
            + ", ".join(DEVICE_FIELDS)
        )
    return fields


def _rebuilt(
    kind: type[Network], settings: Settings, network: StoredNetwork, records: Any, link_lists: Any
) -> Network:
    devices = StoredDevices(link_lists=link_lists)
    for device, record in records.items():
        devices.add(device, record)
    return kind.from_stored(settings, network, devices)
