"""MQTT's topics: ``{prefix}/{network}/{device}/{kind}``, with both ids percent-encoded."""

from collections.abc import Iterable
from functools import lru_cache, partial
from urllib.parse import quote, unquote

from stream.network import errors
from stream.network.errors import InvalidEvent
from stream.network.fields import identifier

REPORT, LEAVE, LINKS, RANGE, ACK = "report", "leave", "links", "range", "ack"

_LONGEST_REMEMBERED_LEVEL = 256


def encode_id(name: str, *, escape_dots: bool = False) -> str:
    """Every UTF-8 byte but letters, digits and ``-._~`` becomes ``%XX``.

    ``escape_dots`` is for a broker that takes a dot for a slash, as RabbitMQ does.

    >>> encode_id("lane 1/é+")
    'lane%201%2F%C3%A9%2B'
    >>> encode_id("10.0.0.7"), encode_id("10.0.0.7", escape_dots=True)
    ('10.0.0.7', '10%2E0%2E0%2E7')
    """
    level = quote(name, safe="")
    return level.replace(".", "%2E") if escape_dots else level


def device_topic(prefix: str, network: str, device: str, *, escape_dots: bool = False) -> str:
    """What all of a device's topics start with. Add ``/`` and the kind."""
    topic = f"{prefix}/{encode_id(network)}/{encode_id(device)}"
    return topic.replace(".", "%2E") if escape_dots else topic


def filters(
    prefix: str, networks: Iterable[str] | None, *kinds: str, escape_dots: bool = False
) -> list[str]:
    """What to subscribe to for these kinds of message. None stands for all networks."""
    encode = partial(encode_id, escape_dots=escape_dots)
    levels = ["+"] if networks is None else sorted(map(encode, networks))
    return [f"{encode(prefix)}/{level}/+/{kind}" for level in levels for kind in kinds]


def ids_in(topic: str, *, escape_dots: bool = False) -> tuple[str, str]:
    """The network and the device that a topic names. Raises :class:`InvalidEvent`."""
    levels = topic.split("/")
    if len(levels) != 4:
        raise InvalidEvent(
            "the topic must have four levels: prefix/network/device/kind. If the MQTT broker "
            "turns dots into slashes, see the bridge's --mqtt-escape-dots"
        )
    _, network, device, _ = levels
    short = len(network) + len(device) <= _LONGEST_REMEMBERED_LEVEL
    decode = _decode_remembered if short else _decode_id
    return decode(network, "network", escape_dots), decode(device, "device", escape_dots)


def _decode_id(level: str, field: str, escape_dots: bool) -> str:
    try:
        name = identifier(unquote(level, errors="strict"), f"the topic's {field}")
    except UnicodeDecodeError:
        raise InvalidEvent(
            f"the topic's {field}, {errors.quote(level)}, is not percent-encoded UTF-8"
        ) from None
    # An id has one spelling. With two, the owner of the topic a%2Db could speak for the device a-b,
    # and it would listen for its range on a topic that nobody writes to.
    if (spelling := encode_id(name, escape_dots=escape_dots)) != level:
        plain = "-_~" if escape_dots else "-._~"
        advice = f"encode every byte but letters, digits and {plain} as %XX, in capitals"
        if level == encode_id(name, escape_dots=True):
            advice = "for dots as %2E, start the bridge with --mqtt-escape-dots"
        raise InvalidEvent(
            f"the topic's {field} must be written {spelling}, not {errors.quote(level)}: {advice}"
        )
    return name


_decode_remembered = lru_cache(maxsize=1 << 16)(_decode_id)
