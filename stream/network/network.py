"""One network: events in, ordered changes out."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import Any, Self, assert_never

from stream.algorithms.base import Point, Saved
from stream.algorithms.catalogue import Guarantee
from stream.algorithms.from_scratch import lower_bound_of
from stream.network.assignment import Assignment
from stream.network.contents import Contents, located
from stream.network.errors import InvalidEvent, quote
from stream.network.events import Configure, Drop, Event, Leave, Move, Report, Resync, Tick
from stream.network.fields import identifier
from stream.network.outcome import Outcome, ordered
from stream.network.reach import BrokenLink, Reach
from stream.network.settings import Settings, check_settings
from stream.network.spaces import Space
from stream.network.stored import StoredDevice, StoredDevices, StoredNetwork
from stream.network.values import Change, LatLon, Position, Velocity

Time = float | str | datetime


class Network:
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
        self,
        *,
        source: tuple[str | int, Position] | Mapping[str, Any],
        devices: Mapping[Any, Position] | None = None,
        **settings: Any,
    ) -> None:
        checked = check_settings(source=source, **settings)
        if devices is not None and not isinstance(devices, Mapping):
            raise InvalidEvent(f"devices must map each id to a position, not {quote(devices)}")
        positions = {identifier(key, "device"): at for key, at in (devices or {}).items()}
        sites, stored = located(checked, positions)
        if sites.get(checked.source, checked.source_site) != checked.source_site:
            raise InvalidEvent(f"devices puts the source {quote(checked.source)} somewhere else")
        self._contents = Contents.loaded(checked, sites, stored)

    # Events

    def apply(self, event: Event, max_devices: float = math.inf) -> Outcome:
        """Take any decoded event. One that would pass ``max_devices`` is refused."""
        contents = self._contents
        if isinstance(event, Report):
            space = contents.space
            return contents.report(
                event.device,
                space.position_in(event),
                event.time,
                None if contents.timeline is None else space.velocity_in(event),
                type(event) is not Move,
                max_devices,
            )
        if isinstance(event, Leave):
            return contents.leave(event.device, event.time)
        if isinstance(event, Tick):
            return contents.tick(event.time)
        if isinstance(event, Resync):
            return Outcome("resync", self.resync(event.device), ())
        if isinstance(event, Configure):
            settings = check_settings(**event.fields())
            contents.check_room(settings.source, max_devices)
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
    ) -> list[Change]:
        """Add a device. One that is present is moved. Only a timed network reads the keywords."""
        return self._contents.report(device, position, time, velocity, True).changes

    def move(
        self,
        device: str | int,
        position: Position,
        *,
        time: Time | None = None,
        velocity: Velocity | None = None,
    ) -> list[Change]:
        """Give a present device a new position."""
        return self._contents.report(device, position, time, velocity, False).changes

    def leave(self, device: str | int, *, time: Time | None = None) -> list[Change]:
        """Remove a device, if it is present."""
        return self._contents.leave(device, time).changes

    def tick(self, time: Time) -> list[Change]:
        """Advance a timed network's clock, so that silent devices expire.

        >>> net = Network(source=("rsu", 0.0), expire_after=10)
        >>> _ = net.join("car", 50.0, time=100)
        >>> net.tick(110), net.tick(110.5)
        ([], [Change(device='rsu', range=0.0, previous=50.0)])
        """
        return self._contents.tick(time).changes

    def configure(self, **fields: Any) -> list[Change]:
        """Replace all settings and keep the devices. A former source stays as a device."""
        return self.apply_settings(check_settings(**fields))

    def apply_settings(self, settings: Settings) -> list[Change]:
        """:meth:`configure`, with settings that are already checked."""
        return self._configure(settings).changes

    def resync(self, device: str | int | None = None) -> list[Change]:
        """Every device's range again, or one device's. Those that send come first."""
        if device is None:
            ranges: Iterable[tuple[str, float]] = sorted(self.ranges().items())
        else:
            ranges = [(self._contents.present(device), self.range(device))]
        changes = [Change(device, length, length) for device, length in ranges]
        changes.sort(key=lambda change: not change.range)
        return changes

    # Devices

    def __len__(self) -> int:
        """The number of devices, the source included."""
        return len(self._contents.table.slots)

    def __iter__(self) -> Iterator[str]:
        return iter(self._contents.table.slots)

    def __contains__(self, device: object) -> bool:
        try:
            return identifier(device, "device") in self._contents.table.slots
        except InvalidEvent:
            return False

    def __repr__(self) -> str:
        settings = self.settings
        return (
            f"<Network {settings.space}, {settings.algorithm}, source {settings.source!r}, "
            f"{len(self):,} device{'s' * (len(self) != 1)}, cost {self.cost:g}>"
        )

    def position(self, device: str | int) -> Position:
        """Where a present device last reported to be. On a ring that is within one lap."""
        table = self._contents.table
        slot = table.slots[self._contents.present(device)]
        if table.positions is None:
            return table.sites[slot]
        return LatLon(*table.positions[slot]) if self.settings.geographic else table.positions[slot]

    def site(self, device: str | int) -> Position:
        """Its position as the algorithm sees it. For degrees, that is metres from the source.

        On a route it is the distance along the route.
        """
        return self._contents.table.site_of(self._contents.present(device))

    def sites(self) -> dict[str, Position]:
        """The site of every present device."""
        return self._contents.table.present_sites()

    def range(self, device: str | int) -> float:
        return self._contents.assignment.range_of(self._contents.present(device))

    def ranges(self) -> dict[str, float]:
        """The range of every present device, the source too."""
        return self._contents.assignment.ranges()

    def parent(self, device: str | int) -> str | None:
        """Under ``kinetic``: the device that this one listens to. The source has none."""
        return self._contents.assignment.parent_of(self._contents.present(device))

    def velocity(self, device: str | int) -> Velocity | None:
        """Under ``kinetic``: the velocity of its :meth:`site`, as reported or as inferred."""
        return self._contents.assignment.velocity_of(self._contents.present(device))

    def power_dbm(self, device: str | int) -> float | None:
        """The radio's level for a device's range. None at range 0, and without a radio."""
        return self.settings.powers_dbm().get(self.range(device))

    def unreached(self) -> list[str]:
        """The devices that no assignment within the greatest range can reach, in order of id.

        >>> net = Network(source=("rsu", 0), max_range=100, devices={"a": 80, "b": 300, "c": 350})
        >>> net.unreached(), net.broken_links()
        (['b', 'c'], [BrokenLink(near='a', far='b', length=220.0)])
        """
        return self._contents.assignment.unreached(self.settings)

    def broken_links(self) -> list[BrokenLink]:
        """The gaps that cut them off. Both methods take up to O(n log n)."""
        return self._contents.assignment.broken_links(self.settings)

    def deferred_reach(self) -> Callable[[], Reach]:
        """A function that gives both, as they are now, later on and in any thread."""
        return self._contents.assignment.deferred_reach(self.settings)

    # The network as a whole

    @property
    def settings(self) -> Settings:
        return self._contents.settings

    @property
    def space(self) -> Space:
        return self._contents.space

    @property
    def guarantee(self) -> Guarantee:
        return self._contents.guarantee

    @property
    def revision(self) -> int:
        """Grows with each event that changes a device or a setting."""
        return self._contents.revision

    @property
    def time(self) -> float | None:
        """The network's clock, in seconds since 1970. None until a timed event has set it."""
        timeline = self._contents.timeline
        return None if timeline is None else timeline.stored_clock().now

    @property
    def cost(self) -> float:
        return self._contents.assignment.cost()

    @property
    def power_mw(self) -> float | None:
        """The total power of the commanded levels, in milliwatts. None without a radio."""
        radio = self.settings.radio
        return None if radio is None else radio.milliwatts(self.cost)

    @property
    def optimal_cost(self) -> float | None:
        """The exact optimum; None in the plane, where finding it is NP-hard."""
        return None if self.settings.space == "plane" else self.lower_bound

    @property
    def lower_bound(self) -> float:
        """The optimum, or in the plane a proven lower bound on it."""
        return self._contents.assignment.lower_bound()

    @property
    def keeps_lower_bound(self) -> bool:
        """Whether events keep :attr:`lower_bound` up to date. If not, it takes O(n log n)."""
        return self._contents.assignment.keeps_lower_bound

    def deferred_lower_bound(self) -> Callable[[], float]:
        """A function that gives the present :attr:`lower_bound` later on, in any thread."""
        settings, sites = self.settings, self._contents.assignment.copy_sites()
        return partial(_lower_bound_of, settings, sites)

    @property
    def ratio_bound(self) -> float | None:
        """The proven bound on cost over optimum, if there is one."""
        return self.guarantee.ratio

    @property
    def max_changes(self) -> int | None:
        """The proven bound on changes per join or leave, if there is one."""
        return self.guarantee.max_changes

    # Storing and restoring

    def stored(self) -> StoredNetwork:
        return self._contents.stored()

    def stored_device(self, device: str) -> StoredDevice | None:
        """None where nothing is to be stored: for the source, and for an unknown device."""
        return self._contents.stored_device(device)

    @classmethod
    def from_stored(
        cls, settings: Settings, network: StoredNetwork, devices: StoredDevices
    ) -> Self:
        """Go on from stored state. Raises ``UnfitSaved`` if that is not whole."""
        return cls._of(Contents.restored(settings, network, devices))

    # These three are kept for programs that were written against release 0.1.

    @classmethod
    def restore(
        cls,
        settings: Settings,
        sites: dict[str, Position],
        lat_lons: dict[str, Point],
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
    ) -> Self:
        return cls._of(Contents.loaded(settings, sites, lat_lons, idle, saved))

    @property
    def assignment(self) -> Assignment:
        return self._contents.assignment

    @property
    def lat_lons(self) -> dict[str, Point]:
        return self._contents.table.present_positions()

    @classmethod
    def _of(cls, contents: Contents) -> Self:
        network = cls.__new__(cls)
        network._contents = contents
        return network

    def _configure(self, settings: Settings) -> Outcome:
        old = self._contents
        if settings == old.settings:
            return Outcome("ignored", [], ())
        before = self.ranges()
        self._contents, to_store = old.reconfigured(settings)
        old_powers, powers = old.settings.powers_dbm(), settings.powers_dbm()
        changes = [
            Change(device, length, before.get(device, 0.0))
            for device, length in self.ranges().items()
            if length != before.get(device, 0.0) or powers.get(length) != old_powers.get(length)
        ]
        return Outcome("configure", ordered(changes), to_store)

    def _drop(self) -> Outcome:
        old = self._contents
        changes = [Change(device, 0.0, length) for device, length, _ in self.resync() if length]
        self._contents = Contents.loaded(old.settings, {}, {})
        self._contents.revision = old.revision + 1
        return Outcome("drop", changes, old.known_devices())


def _lower_bound_of(settings: Settings, sites: Iterable[Position]) -> float:
    return lower_bound_of(settings.space, settings.setup(), set(sites))
