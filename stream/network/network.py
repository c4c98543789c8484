"""One network: events in, ordered changes out."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, Self

from stream.algorithms.base import Point, Saved
from stream.network.assignment import Assignment
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier
from stream.network.settings import Settings, check_settings
from stream.network.spaces import lat_lon
from stream.network.values import Change, Position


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
    """

    revision: int
    """Grows with each event that is not a repeat."""

    def __init__(
        self,
        *,
        source: tuple[str | int, Position] | Mapping[str, Any],
        space: str | None = "line",
        circumference: float | None = None,
        alpha: float | None = 2.0,
        algorithm: str | None = None,
        epsilon: float | None = None,
        max_changes: int | None = None,
        step_db: float | None = None,
        devices: Mapping[Any, Position] | None = None,
    ) -> None:
        settings = check_settings(
            source=source,
            space=space,
            circumference=circumference,
            alpha=alpha,
            algorithm=algorithm,
            epsilon=epsilon,
            max_changes=max_changes,
            step_db=step_db,
        )
        if devices is not None and not isinstance(devices, Mapping):
            raise InvalidEvent(f"devices must map each id to a position, not {quote(devices)}")
        positions = {identifier(key, "device"): at for key, at in (devices or {}).items()}
        sites, lat_lons = _locate(settings, positions)
        if sites.get(settings.source, settings.source_site) != settings.source_site:
            raise InvalidEvent(f"devices puts the source {quote(settings.source)} somewhere else")
        self._start(settings, sites, lat_lons)

    @classmethod
    def restore(
        cls,
        settings: Settings,
        sites: dict[str, Position],
        lat_lons: dict[str, Point],
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
    ) -> Self:
        """Go on from stored state, which is taken over and not checked."""
        network = cls.__new__(cls)
        network._start(settings, sites, lat_lons, idle, saved)
        return network

    def join(self, device: str | int, position: Position) -> list[Change]:
        """Add a device. One that is present is moved."""
        device = identifier(device, "device")
        if device in self.assignment.sites:
            return self.move(device, position)
        site = self.space.site(position)
        if self.settings.geographic:
            self.lat_lons[device] = lat_lon(position)
        self.revision += 1
        return _ordered(self.assignment.add(device, site))

    def move(self, device: str | int, position: Position) -> list[Change]:
        """A leave and a join, netted into one change a device."""
        site = self.space.site(position)
        device = self._present(device)
        if site == self.assignment.sites[device]:
            return []
        if device == self.settings.source:
            raise InvalidEvent(
                f"device {quote(device)} is the source, which cannot move; use configure"
            )
        if self.settings.geographic:
            self.lat_lons[device] = lat_lon(position)
        self.revision += 1
        net = {change.device: change for change in self.assignment.remove(device)}
        for change in self.assignment.add(device, site):
            first = net.pop(change.device, None)
            if first is None:
                net[change.device] = change
            elif first.previous != change.range:
                net[change.device] = Change(change.device, change.range, first.previous)
        return _ordered([*net.values()])

    def leave(self, device: str | int) -> list[Change]:
        """Remove a device, if it is present."""
        device = identifier(device, "device")
        if device not in self.assignment.sites:
            return []
        if device == self.settings.source:
            raise InvalidEvent(
                f"device {quote(device)} is the source, which cannot leave; use drop"
            )
        self.lat_lons.pop(device, None)
        self.revision += 1
        return _ordered(self.assignment.remove(device))

    def configure(self, **fields: Any) -> list[Change]:
        """Replace all settings and keep the devices. A former source stays as a device."""
        return self.apply_settings(check_settings(**fields))

    def apply_settings(self, settings: Settings) -> list[Change]:
        """:meth:`configure`, with settings that are already checked."""
        old = self.settings
        if settings == old:
            return []
        for field, was, now in (
            ("space", old.space, settings.space),
            ("circumference", old.circumference, settings.circumference),
            (
                "source's coordinates",
                *(("x, y", "lat, lon")[s.geographic] for s in (old, settings)),
            ),
        ):
            if was != now:
                raise InvalidEvent(f"{field} cannot change from {was} to {now}; drop the network")
        sites, lat_lons = dict(self.assignment.sites), dict(self.lat_lons)
        if settings.geographic and settings.source_position != old.source_position:
            lat_lons.pop(settings.source, None)
            sites, lat_lons = _locate(settings, lat_lons)
        before, revision = self.ranges(), self.revision
        self._start(settings, sites, lat_lons, set(self.assignment.idle()))
        self.revision = revision + 1
        return _ordered(
            [
                Change(device, length, before.get(device, 0.0))
                for device, length in self.ranges().items()
                if length != before.get(device, 0.0)
            ]
        )

    def resync(self, device: str | int | None = None) -> list[Change]:
        """Every device's range again, or one device's. Those that send come first."""
        if device is None:
            ranges: Iterable[tuple[str, float]] = sorted(self.ranges().items())
        else:
            device = self._present(device)
            ranges = [(device, self.assignment.range_of(device))]
        changes = [Change(device, length, length) for device, length in ranges]
        changes.sort(key=lambda change: not change.range)
        return changes

    def ranges(self) -> dict[str, float]:
        """The range of every present device, the source too."""
        return self.assignment.ranges()

    @property
    def cost(self) -> float:
        return self.assignment.cost()

    @property
    def optimal_cost(self) -> float | None:
        """The exact optimum; None in the plane, where finding it is NP-hard."""
        return None if self.settings.space == "plane" else self.lower_bound

    @property
    def lower_bound(self) -> float:
        """The optimum, or in the plane a proven lower bound on it."""
        return self.assignment.algorithm.lower_bound()

    @property
    def ratio_bound(self) -> float | None:
        """The proven bound on cost over optimum, if there is one."""
        return self.guarantee.ratio

    @property
    def max_changes(self) -> int | None:
        """The proven bound on changes per join or leave, if there is one."""
        return self.guarantee.max_changes

    def _start(
        self,
        settings: Settings,
        sites: dict[str, Position],
        lat_lons: dict[str, Point],
        idle: Container[str] = (),
        saved: Saved[Any] | None = None,
    ) -> None:
        sites[settings.source] = settings.source_site
        if settings.geographic:
            lat_lons[settings.source] = lat_lon(settings.source_position)
        self.assignment = Assignment(settings, sites, idle, saved)
        self.settings = settings
        self.space = settings.make_space()
        self.guarantee = settings.guarantee()
        self.lat_lons = lat_lons
        """Each device's latitude and longitude, where the network has those."""
        self.revision = 0

    def _present(self, device: object) -> str:
        checked = identifier(device, "device")
        if checked not in self.assignment.sites:
            raise InvalidEvent(
                f"device {quote(checked)} is not in the network; join it first", "unknown_device"
            )
        return checked


def _locate(
    settings: Settings, positions: Mapping[str, Position]
) -> tuple[dict[str, Position], dict[str, Point]]:
    """The site of each position, and its latitude and longitude if it has those."""
    space, sites = settings.make_space(), {}
    # Where several do not fit, the one named must not depend on the order in which they came.
    for device in sorted(positions) if settings.geographic else positions:
        try:
            sites[device] = space.site(positions[device])
        except InvalidEvent as error:
            raise InvalidEvent(f"device {quote(device)}: {error}", error.reason) from None
    if not settings.geographic:
        return sites, {}
    return sites, {device: lat_lon(position) for device, position in positions.items()}


def _ordered(changes: list[Change]) -> list[Change]:
    # Increases go first: the old and new ranges together still reach everyone.
    if len(changes) == 2:  # Nearly always, and a sort is a twentieth of the event's time.
        first, second = changes
        if (first[1] < first[2], first[0]) > (second[1] < second[2], second[0]):
            changes.reverse()
    else:
        changes.sort(key=lambda change: (change[1] < change[2], change[0]))
    return changes
