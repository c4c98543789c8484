"""What the API says of one device, and of the devices that a search finds."""

from collections.abc import Iterable, Sequence
from heapq import nsmallest
from typing import Annotated

from msgspec import Meta, Struct, structs

from stream.monitoring.api.mirror import Device, Mirror
from stream.monitoring.api.troubles import Kind, Standing
from stream.monitoring.metrics.fleet import HeldNetwork
from stream.network.declarations import SOURCE_ROLE
from stream.network.discs import disc_neighbours
from stream.network.freshness import MissingDevice
from stream.processor.summary import Summary
from stream.protocol.commands import Command

MOST_NEIGHBOURS = 100


class Neighbour(Struct):
    """The other end of a link. Without a radio a range is a disc, and a link has no chance."""

    device: str
    chance: Annotated[float | None, Meta(description="That one packet is heard.")]
    measured: bool


class DeviceAnswer(Device, kw_only=True, omit_defaults=False):
    """All that a worker knows of one device, after command `seq`."""

    network: str
    seq: int
    delivered: Annotated[float | None, Meta(description="Its share, by the current forecast.")]
    troubles: list[Kind]
    senders: Annotated[
        list[Neighbour] | None,
        Meta(description="The best 100 that it hears. With a radio, null without a forecast."),
    ]
    total_senders: int | None
    receivers: Annotated[list[Neighbour] | None, Meta(description="The same for who hears it.")]
    total_receivers: int | None
    last_command: Annotated[Command | None, Meta(description="Null unless it is a recent one.")]
    last_command_time: float | None


class FoundDevice(Struct):
    network: str
    device: str
    missing: Annotated[bool, Meta(description="Whether it has expired.")] = False


class FoundDevices(Struct):
    """Devices with the very id come first, and then those whose id contains it."""

    devices: list[FoundDevice]
    total: int


def describe_device(
    mirror: Mirror, summary: Summary, device: str, standing: Standing
) -> DeviceAnswer:
    slot = mirror.slots[device]
    [listed] = mirror.describe([slot])
    senders: list[Neighbour] | None = None
    receivers: list[Neighbour] | None = None
    troubles: list[Kind] = []
    delivered = None
    if summary.reach and device in summary.reach.get().unreached:
        troubles.append("cut_off")
    if device in standing.overdue:
        troubles.append("overdue")
    if not mirror.settings.radio:
        senders, receivers = _by_discs(mirror, slot)
    elif (sample := standing.sample) and device in sample.forecast.by_device:
        forecast = sample.forecast
        delivered = forecast.by_device[device]
        senders = [Neighbour(*link) for link in forecast.senders(device)]
        receivers = [Neighbour(*link) for link in forecast.receivers(device)]
        if device in forecast.below(standing.held.delivery_target):
            troubles.append("below_target")
        if any(each.relay == device for each in sample.weak_relays):
            troubles.append("weak_relays")
    fields = structs.asdict(listed)
    if device in mirror.settings.source_sites:
        fields["role"] = SOURCE_ROLE
    return DeviceAnswer(
        **fields,
        network=summary.network,
        seq=summary.seq,
        delivered=delivered,
        troubles=troubles,
        senders=senders and senders[:MOST_NEIGHBOURS],
        total_senders=None if senders is None else len(senders),
        receivers=receivers and receivers[:MOST_NEIGHBOURS],
        total_receivers=None if receivers is None else len(receivers),
        last_command=None,
        last_command_time=None,
    )


def _by_discs(mirror: Mirror, slot: int) -> tuple[list[Neighbour], list[Neighbour]]:
    x, y, ranges, _ = mirror.columns()
    senders, receivers = (
        [Neighbour(mirror.ids[each], None, False) for each in slots]
        for slots in disc_neighbours(x, y, ranges, slot, mirror.settings.circumference)
    )
    return senders, receivers


def networks_with(device: str, networks: Iterable[HeldNetwork]) -> list[FoundDevice]:
    """This asks the processors, which may be a batch ahead, and so needs no copy of any network."""
    found = []
    for held in networks:
        name, locked = held.summary.network, held.partition.locked
        # Looking an id up in a dict is safe while a batch runs, so the lock is not awaited.
        served = locked.processor.networks.get(name) if locked else None
        if served and device in served.network:
            found.append(FoundDevice(name, device))
        elif (census := held.census) and any(each.device == device for each in census.missing):
            found.append(FoundDevice(name, device, missing=True))
    return found


def devices_like(
    text: str, most: int, missing: Sequence[MissingDevice], mirror: Mirror, summary: Summary
) -> tuple[list[FoundDevice], int]:
    """The shortest ids that contain the text, in any case, and how many there are in all.

    A device with that very id is left to :func:`networks_with`.
    """
    wanted = text.casefold()
    gone = [each.device for each in missing if each.device not in mirror.slots]
    found = [
        (device, is_missing)
        for devices, is_missing in ((mirror.slots, False), (gone, True))
        for device in devices
        if wanted in device.casefold() and device != text
    ]
    first = nsmallest(most, found, lambda each: (len(each[0]), each))
    return [FoundDevice(summary.network, *each) for each in first], len(found)
