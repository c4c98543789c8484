"""The parts of a network under one set of settings, and the three ways in which they are made."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from stream.algorithms.base import Point, UnfitSaved
from stream.network.assignment import Assignment
from stream.network.declarations import DEVICE_FIELDS, PLAIN_DEVICE, DeviceFields
from stream.network.devices import DeviceTable
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import MAX_COORDINATE
from stream.network.link_table import LinkTable
from stream.network.mesh_assignment import MeshAssignment
from stream.network.settings import Settings
from stream.network.site_assignment import SiteAssignment
from stream.network.stored import StoredDevices, StoredNetwork
from stream.network.timeline import Timeline
from stream.network.track_assignment import TrackAssignment
from stream.network.values import Position

_ASSIGNMENTS: tuple[type[Assignment], ...] = (SiteAssignment, TrackAssignment, MeshAssignment)
"""Each says which of the catalogue's classes it runs."""


class Contents(NamedTuple):
    settings: Settings
    table: DeviceTable
    timeline: Timeline | None
    links: LinkTable
    assignment: Assignment

    def known_devices(self) -> list[str]:
        """Those that are present, and those that have left and are still remembered."""
        return [*self.table.slots, *(self.timeline.leavers if self.timeline else ())]


def loaded(
    settings: Settings,
    sites: dict[str, Position],
    positions: dict[str, Point],
    attributes: Mapping[str, DeviceFields],
    former: Contents | None = None,
) -> Contents:
    """Start with these devices and the sources. Times and links carry over from ``former``."""
    table = table_of(settings, sites, positions)
    table.attributes.update(attributes)
    timeline = Timeline(settings, table) if settings.timed else None
    if timeline:
        timeline.take_over(former.timeline if former else None)
    links = LinkTable(settings, table)
    if former and former.links.serial:
        _carry_links_over(former, settings, table, links)
    before = former.assignment if former else None
    assignment = _assignment_for(settings).loaded(settings, table, links, before)
    return Contents(settings, table, timeline, links, assignment)


def restored(settings: Settings, network: StoredNetwork, devices: StoredDevices) -> Contents:
    """Raises :class:`UnfitSaved` unless what was stored is whole and fits the settings."""
    _check_whole(settings, network, devices)
    table = DeviceTable(devices.ids, devices.sites, devices.positions)
    if len(table.slots) < len(table.ids) or not settings.source_sites.keys() <= table.slots.keys():
        raise UnfitSaved("its sources are not as its settings say")
    for source, site in settings.source_sites.items():
        table.sites[table.slots[source]] = site  # The settings have the last word.
    for device, given in devices.attributes.items():
        table.attributes[device] = _stored_attributes(given)
    timeline = Timeline(settings, table) if settings.timed else None
    if timeline:
        timeline.resume(network.clock, devices.times, devices.departed)
    links = LinkTable(settings, table)
    links.resume(devices.link_lists, devices.anchors, network.link_serial)
    assignment = _assignment_for(settings).restored(settings, table, links, devices, network.memo)
    return Contents(settings, table, timeline, links, assignment)


def reconfigured(former: Contents, settings: Settings) -> tuple[Contents, Collection[str]]:
    """The same devices under other settings, and those whose stored form differs there."""
    old, table = former.settings, former.table
    settings.check_replaces(old)
    sites, positions = table.present_sites(), table.present_positions()
    if settings.origin != old.origin:
        for source in settings.source_sites:
            positions.pop(source, None)
        sites, positions = located(settings, positions)
    new = loaded(settings, sites, positions, table.attributes, former)
    rows_stay = (old.sources, old.timed) == (settings.sources, settings.timed) and not (
        former.assignment.depends_on_history or new.assignment.depends_on_history
    )
    return new, () if rows_stay else {*former.known_devices(), *settings.source_sites}


def located(
    settings: Settings, positions: Mapping[str, Position]
) -> tuple[dict[str, Position], dict[str, Point]]:
    """The site of each position, and its stored form if the space stores positions."""
    space, sites = settings.make_space(), {}
    # Where several do not fit, the one named must not depend on the order in which they came.
    for device in sorted(positions) if space.stores_positions else positions:
        try:
            sites[device] = space.site(positions[device])
        except InvalidEvent as error:
            raise InvalidEvent(f"device {quote(device)}: {error}", error.reason) from None
    if not space.stores_positions:
        return sites, {}
    return sites, {device: space.stored_position(at) for device, at in positions.items()}


def table_of(
    settings: Settings, sites: dict[str, Position], positions: dict[str, Point]
) -> DeviceTable:
    """These devices, with the sources put where the settings say."""
    space, column = settings.make_space(), None
    sites |= settings.source_sites
    if space.stores_positions:
        positions |= {device: space.stored_position(at) for device, at in settings.sources}
        column = [*map(positions.__getitem__, sites)]
    return DeviceTable([*sites], [*sites.values()], column)


def _assignment_for(settings: Settings) -> type[Assignment]:
    return next(kind for kind in _ASSIGNMENTS if issubclass(settings.entry.build, kind.runs))


def _check_whole(settings: Settings, network: StoredNetwork, devices: StoredDevices) -> None:
    space, count = settings.make_space(), len(devices.ids)
    for found, expected, what in (
        (count, network.devices, "its {} devices"),
        (
            len(devices.departed),
            network.clock.leavers if network.clock else 0,
            "the {} devices that left",
        ),
        (len(devices.link_lists), network.link_lists, "its {} lists of links"),
    ):
        if found != expected:
            raise UnfitSaved(f"it has {found} of {what.format(expected)}")
    if (
        len(devices.positions) != count * space.stores_positions
        or len(devices.times) != (count - len(settings.sources)) * bool(settings.timed)
        or (network.clock is None) == bool(settings.timed)
        or not space.holds(devices.sites)
    ):
        raise UnfitSaved("the devices do not fit its settings")


def _stored_attributes(given: Mapping[str, object]) -> DeviceFields:
    if unknown := given.keys() - DEVICE_FIELDS.keys():
        raise UnfitSaved(
            f"a device has the field {quote(min(unknown))}. If a newer release wrote it, upgrade "
            "this worker"
        )
    try:
        return PLAIN_DEVICE.updated(given)
    except InvalidEvent as error:
        raise UnfitSaved(f"a device's field is refused ({error})") from None


def _carry_links_over(
    former: Contents, settings: Settings, table: DeviceTable, links: LinkTable
) -> None:
    """New settings may add or move sources, and with the first source, the origin."""
    old_site_of: Callable[[str], Position] = former.table.site_of
    has_new_origin = settings.origin != former.settings.origin
    if has_new_origin:
        space, positions = settings.make_space(), former.table.present_positions()

        def old_site_of(device: str) -> Position:
            if device not in settings.source_sites:
                return table.site_of(device)
            try:
                return space.site(positions[device])
            except InvalidEvent:  # It has moved too far for the new projection.
                return MAX_COORDINATE, MAX_COORDINATE

    links.take_over(former.links, old_site_of if has_new_origin else None)
    for source in sorted(settings.source_sites):
        links.follow(source, old_site_of(source) if source in former.table.slots else None)
    links.take_changed()
