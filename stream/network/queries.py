"""What can be read from a network. ``network.py`` adds its events."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from stream.network.contents import Contents
from stream.network.declarations import PLAIN_DEVICE, SOURCE_ROLE, DeviceFields
from stream.network.errors import InvalidEvent, quote
from stream.network.export import events_of, heard_entries
from stream.network.fields import identifier
from stream.network.forecast import Forecast, WeakRelay, forecast_of, weak_relays_of
from stream.network.freshness import Freshness, MissingDevice, freshness_of, missing_devices
from stream.network.reach import BrokenLink, Reach
from stream.network.snapshot import NetworkSnapshot
from stream.network.stored import LinkList, StoredDevice, StoredNetwork
from stream.network.values import LatLon, Position, Velocity


class NetworkQueries:
    revision = 0
    """Grows with each event that changes a device or a setting."""

    def _install(self, contents: Contents) -> None:
        self._contents = contents
        self.settings, self._table, self._timeline, self._links, self.assignment = contents
        self.space = self.settings.make_space()
        self.guarantee = self.settings.guarantee()
        self._sources = self.settings.source_sites

    # Devices

    def __len__(self) -> int:
        """The number of devices, the sources included."""
        return len(self._table.slots)

    def __iter__(self) -> Iterator[str]:
        return iter(self._table.slots)

    def __contains__(self, device: object) -> bool:
        try:
            return identifier(device, "device") in self._table.slots
        except InvalidEvent:
            return False

    def __repr__(self) -> str:
        settings, sources = self.settings, len(self._sources)
        named = f"source {settings.source!r}" if sources == 1 else f"{sources:,} sources"
        return (
            f"<Network {settings.space}, {settings.algorithm}, {named}, "
            f"{len(self):,} device{'s' * (len(self) != 1)}, cost {self.cost:g}>"
        )

    def position(self, device: str | int) -> Position:
        """Where a present device last reported to be. On a ring that is within one lap."""
        table = self._table
        slot = table.slots[self._present(device)]
        if table.positions is None:
            return table.sites[slot]
        return LatLon(*table.positions[slot]) if self.settings.geographic else table.positions[slot]

    def site(self, device: str | int) -> Position:
        """Its position as the algorithm sees it. For degrees, that is metres from the first source.

        On a route it is the distance along the route.
        """
        return self._table.site_of(self._present(device))

    def sites(self) -> dict[str, Position]:
        """The site of every present device."""
        return self._table.present_sites()

    def attributes(self, device: str | int) -> DeviceFields:
        """Its ``role``, ``max_dbm`` and ``battery``. A source has the role ``source``."""
        checked = self._present(device)
        fields = self._table.attributes.get(checked, PLAIN_DEVICE)
        return replace(fields, role=SOURCE_ROLE) if checked in self._sources else fields

    def heard(self, device: str | int) -> list[dict[str, Any]] | None:
        """The measured links to it that still count, as ``links`` takes them, if it sent any."""
        listed = self._links.lists.get(self._present(device))
        return heard_entries(listed, self._table.slots) if listed else None

    def range(self, device: str | int) -> float:
        return self.assignment.range_of(self._present(device))

    def ranges(self) -> dict[str, float]:
        """The range of every present device, the sources too."""
        return self.assignment.ranges()

    def parent(self, device: str | int) -> str | None:
        """Under ``kinetic``: the device that this one listens to. The source has none."""
        track = self.assignment.track(self._table.slots[self._present(device)])
        return track.parent if track else None

    def velocity(self, device: str | int) -> Velocity | None:
        """The velocity of its :meth:`site`, as reported or inferred, if the algorithm keeps it."""
        track = self.assignment.track(self._table.slots[self._present(device)])
        if track is None or track.velocity is None:
            return None
        return track.velocity if self.settings.space == "plane" else track.velocity[0]

    def power_dbm(self, device: str | int) -> float | None:
        """The radio's level for a device's range. None at range 0, and without a radio."""
        return self.settings.powers_dbm().get(self.range(device))

    def unreached(self) -> list[str]:
        """The devices that no assignment within the maximum range can reach, in order of id.

        >>> from stream import Network
        >>> net = Network(source=("rsu", 0), max_range=100, devices={"a": 80, "b": 300, "c": 350})
        >>> net.unreached(), net.broken_links()
        (['b', 'c'], [BrokenLink(near='a', far='b', length=220.0)])
        """
        return self.deferred_reach()().unreached

    def broken_links(self) -> list[BrokenLink]:
        """The gaps that cut them off. Both methods take up to O(n log n)."""
        return self.deferred_reach()().broken_links

    def deferred_reach(self) -> Callable[[], Reach]:
        """A function that gives both, as they are now, later on and in any thread."""
        return self.assignment.deferred_reach()

    # The network as a whole

    @property
    def time(self) -> float | None:
        """The network's clock, in seconds since 1970. None until a timed event has set it."""
        return None if self._timeline is None else self._timeline.stored_clock().now

    @property
    def cost(self) -> float:
        return self.assignment.cost()

    @property
    def power_mw(self) -> float | None:
        """The total transmit power of the commanded levels, in milliwatts. None without a radio."""
        radio = self.settings.radio
        return None if radio is None else radio.milliwatts(self.cost)

    @property
    def optimal_cost(self) -> float | None:
        """The exact optimum; None in the plane, where finding it is NP-hard."""
        return None if self.settings.space == "plane" else self.lower_bound

    @property
    def lower_bound(self) -> float:
        """The optimum, or in the plane a proven lower bound on it."""
        return self.assignment.lower_bound()

    @property
    def keeps_lower_bound(self) -> bool:
        """Whether events keep :attr:`lower_bound` up to date. If not, it takes O(n log n)."""
        return self.assignment.keeps_lower_bound

    def deferred_lower_bound(self) -> Callable[[], float]:
        """A function that gives the present :attr:`lower_bound` later on, in any thread."""
        return self.assignment.deferred_lower_bound()

    @property
    def ratio_bound(self) -> float | None:
        """The proven bound on cost over optimum, if there is one."""
        return self.guarantee.ratio

    @property
    def max_changes(self) -> int | None:
        """The proven bound on changes per join or leave, if there is one."""
        return self.guarantee.max_changes

    def forecast(self, *, broadcasts: int | None = None, seed: int = 0) -> Forecast | None:
        """What seeded broadcasts at the commanded levels really do. None without a radio."""
        return forecast_of(self.snapshot(), broadcasts=broadcasts, seed=seed)

    def weak_relays(self, *, most: int | None = None) -> list[WeakRelay]:
        """Each relay with the devices that would lose the broadcast if it died, the worst first."""
        return weak_relays_of(self.snapshot(), most=most)

    def freshness(self) -> Freshness | None:
        """Who is overdue, and how often devices report. None unless timed. This takes O(n)."""
        timeline = self._timeline
        return freshness_of(self.settings, self._table, timeline) if timeline else None

    def missing(self) -> list[MissingDevice]:
        """The devices that expired and are still remembered, the latest first."""
        return missing_devices(self.settings, self._timeline) if self._timeline else []

    def snapshot(self) -> NetworkSnapshot:
        """The network as it is now, for any thread to use. This takes O(n)."""
        table, ranges = self._table, self.ranges()
        slots, positions = [*table.slots.values()], table.positions
        return NetworkSnapshot(
            self.settings,
            self.revision,
            [*table.slots],
            [*map(table.sites.__getitem__, slots)],
            [*map(positions.__getitem__, slots)] if positions else None,
            [*map(ranges.__getitem__, table.slots)],
            table.attributes.copy(),
            self._links.lists.copy(),
            self._links.anchors.copy(),
        )

    def export(self, network: str = "default") -> Iterator[dict[str, Any]]:
        """Events that give a new network the same settings, devices and links."""
        return events_of(self._contents, network)

    # What is stored

    def stored(self) -> StoredNetwork:
        clock = self._timeline.stored_clock() if self._timeline else None
        assignment, links = self.assignment, self._links
        return StoredNetwork(
            len(self), assignment.digest(), assignment.memo(), clock, len(links.lists), links.serial
        )

    def stored_device(self, device: str) -> StoredDevice | None:
        """None for a device that is neither present nor remembered."""
        return next(self.stored_devices([device]))

    def stored_devices(self, devices: Iterable[str]) -> Iterator[StoredDevice | None]:
        """:meth:`stored_device` for many at once."""
        table, timeline, sources = self._table, self._timeline, self._sources
        slots, record_of = table.slots, self.assignment.record
        has_more = bool(table.positions or table.attributes or self._links.serial)
        for device in devices:
            if (slot := slots.get(device)) is None:
                yield timeline.departed(device) if timeline else None
                continue
            if timeline is None or device in sources:
                record = record_of(slot, None)
            else:
                record = record_of(slot, timeline.stored_times(device, slot))
            if has_more:
                if table.positions:
                    record.position = table.positions[slot]
                if device in table.attributes:
                    record.attributes = table.attributes[device].given()
                record.anchor = self._links.anchors.get(device)
            yield record

    def stored_links(self, device: str) -> LinkList | None:
        return self._links.lists.get(device)

    def _present(self, device: object) -> str:
        """The checked id of a device that must be in the network."""
        checked = identifier(device, "device")
        if checked not in self._table.slots:
            raise InvalidEvent(
                f"device {quote(checked)} is not in the network; join it first", "unknown_device"
            )
        return checked
