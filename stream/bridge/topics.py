"""MQTT's topics: ``{prefix}/{network}/{device}/{kind}``, with both ids percent-encoded."""

from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import quote, unquote

from stream.network import errors
from stream.network.errors import InvalidEvent
from stream.network.fields import identifier

REPORT, LEAVE, RANGE, ACK = "report", "leave", "range", "ack"

_LONGEST_REMEMBERED_LEVEL = 256


def encode_id(name: str) -> str:
    """Every UTF-8 byte but letters, digits and ``-._~`` becomes ``%XX``.

    >>> encode_id("lane 1/é+")
    'lane%201%2F%C3%A9%2B'
    """
    return quote(name, safe="")


def device_topic(prefix: str, network: str, device: str) -> str:
    """What all of a device's topics start with. Add ``/`` and the kind."""
    return f"{prefix}/{encode_id(network)}/{encode_id(device)}"


def filters(prefix: str, networks: Iterable[str] | None, *kinds: str) -> list[str]:
    """What to subscribe to for these kinds of message. None stands for all networks."""
    levels = ["+"] if networks is None else sorted(map(encode_id, networks))
    return [f"{prefix}/{level}/+/{kind}" for level in levels for kind in kinds]


def ids_in(topic: str) -> tuple[str, str]:
    """The network and the device that a topic names. Raises :class:`InvalidEvent`."""
    levels = topic.split("/")
    if len(levels) != 4:
        raise InvalidEvent("the topic must have four levels: prefix/network/device/kind")
    _, network, device, _ = levels
    short = len(network) + len(device) <= _LONGEST_REMEMBERED_LEVEL
    decode = _decode_remembered if short else _decode_id
    return decode(network, "network"), decode(device, "device")


def _decode_id(level: str, field: str) -> str:
    try:
        name = identifier(unquote(level, errors="strict"), f"the topic's {field}")
    except UnicodeDecodeError:
        raise InvalidEvent(
            f"the topic's {field}, {errors.quote(level)}, is not percent-encoded UTF-8"
        ) from None
    # An id has one spelling. With two, the owner of the topic a%2Db could speak for the device a-b,
    # and it would listen for its range on a topic that nobody writes to.
    if (spelling := encode_id(name)) != level:
        raise InvalidEvent(
            f"the topic's {field} must be written {spelling}, not {errors.quote(level)}: encode "
            "every byte but letters, digits and -._~ as %XX, in capitals"
        )
    return name


_decode_remembered = lru_cache(maxsize=1 << 16)(_decode_id)
