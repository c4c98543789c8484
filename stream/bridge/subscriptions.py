"""What the bridge subscribes to, and in which SUBSCRIBE packets."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stream.bridge.settings import BridgeSettings
from stream.bridge.topics import ACK, LEAVE, LINKS, RANGE, REPORT, filters

MOST_FILTERS = 8
"""In one packet. This is the limit of AWS IoT Core."""

_HEADER_BYTES, _BYTES_BESIDE_A_FILTER = 8, 3
_LASTING = (LEAVE, REPORT, LINKS, ACK)


class Subscription(NamedTuple):
    filter: str
    qos: int
    wants_retained: bool = True
    """Under MQTT 3.1.1 the broker sends its retained messages whatever this says."""
    keeps_retain_flag: bool = False
    """MQTT 5's *retain as published*: a live message then shows whether it was retained."""
    is_needed: bool = True
    """Whether the bridge is of no use if the broker refuses this one."""


def subscriptions(settings: BridgeSettings, is_first: bool) -> list[Subscription]:
    """``is_first`` is for a session that has not yet read what devices have retained."""

    def of(kind: str, qos: int, **options: bool) -> list[Subscription]:
        names = _filters(settings, settings.served_networks, kind)
        return [Subscription(name, qos, **options) for name in names]

    return [
        *of(LEAVE, 1, wants_retained=is_first, keeps_retain_flag=True),
        *of(REPORT, 1, wants_retained=is_first),
        *of(LINKS, 1, wants_retained=is_first, is_needed=False),
        # At QoS 0, acknowledgements do not queue behind reports that are waiting for Kafka. One
        # that is lost is made up for when the command is sent again.
        *of(ACK, 0),
        *of(RANGE, 0, is_needed=False),
    ]


def needless_filters(settings: BridgeSettings, earlier: frozenset[str] | None) -> list[str]:
    """What to unsubscribe from once the retained commands are read, given the earlier networks."""
    networks = settings.served_networks
    old = {
        name
        for escape_dots in (False, True)
        for name in filters(settings.prefix, earlier, *_LASTING, escape_dots=escape_dots)
    }
    old -= set(_filters(settings, networks, *_LASTING))
    return [*_filters(settings, networks, RANGE), *sorted(old)]


def in_packets(names: Iterable[str], most_bytes: float) -> Iterator[list[str]]:
    """Divide filters, in order, among as few packets as the limits allow.

    >>> [len(packet) for packet in in_packets(["p/+/+/ack"] * 15, 1000)]
    [8, 7]
    >>> [len(packet) for packet in in_packets(["p/+/+/ack"] * 5, 32)]
    [2, 2, 1]
    """
    packet: list[str] = []
    for name in names:
        size = sum(len(each) + _BYTES_BESIDE_A_FILTER for each in (*packet, name))
        if packet and (len(packet) == MOST_FILTERS or _HEADER_BYTES + size > most_bytes):
            yield packet
            packet = []
        packet.append(name)
    if packet:
        yield packet


def _filters(settings: BridgeSettings, networks: Iterable[str] | None, *kinds: str) -> list[str]:
    return filters(settings.prefix, networks, *kinds, escape_dots=settings.mqtt_escape_dots)
