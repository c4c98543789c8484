"""What devices send, and the events that it becomes.

Only the fields of a report or of a list of links are copied, so a payload can neither name another
device or network nor choose the event's type.
"""

import math
from typing import TypeVar, cast

import msgspec

from stream.network.errors import InvalidEvent
from stream.network.events import Links, Report
from stream.protocol.limits import MAX_EVENT_BYTES

RESYNC_ID = "bridge-resync"
"""The ``id`` of a ``resync`` that the bridge asks for, by which it knows the answer."""

_ABSENT = msgspec.Raw()

Payload = TypeVar("Payload", bound=msgspec.Struct)


def fields_from_device(event: type[msgspec.Struct]) -> list[str]:
    """The fields of an event that a payload may set: all but those that the topic gives."""
    return [name for name in event.__struct_fields__ if name not in ("network", "device")]


class _Position(msgspec.Struct, omit_defaults=True, gc=False):
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    time: msgspec.Raw = _ABSENT


class _LinksPayload(msgspec.Struct, omit_defaults=True, gc=False):
    heard: msgspec.Raw


def _with_the_rest(base: type[Payload], event: type[msgspec.Struct]) -> type[Payload]:
    """The event's other fields pass as they were written, null included, since null resets one.

    What they may hold depends on the network's settings, so a worker checks them.
    """
    rest = [name for name in fields_from_device(event) if name not in base.__struct_fields__]
    fields = [(name, msgspec.Raw, _ABSENT) for name in rest]
    return cast(type[Payload], msgspec.defstruct(event.__name__, fields, bases=(base,)))


class _Acknowledgement(msgspec.Struct, gc=False):
    seq: int


# Not strict, so that a coordinate may be the text "120.5", as it may in an event.
_REPORTS = msgspec.json.Decoder(_with_the_rest(_Position, Report), strict=False)
_LINKS = msgspec.json.Decoder(_with_the_rest(_LinksPayload, Links))
_ACKNOWLEDGEMENTS = msgspec.json.Decoder(_Acknowledgement)
_NO_TIME = (_ABSENT, msgspec.Raw(b"null"))
_POSITION = 'a position such as {"x":120.5}, {"x":3,"y":4} or {"lat":46.5,"lon":8.0}'
_HEARD = 'a list of links such as {"heard":[{"from":"n3","rssi_dbm":-88}]}'
_encode = msgspec.json.encode


def join_event(network: str, device: str, payload: bytes, now: float) -> bytes:
    """A report as an event, at the time ``now`` unless it has one. Raises :class:`InvalidEvent`."""
    report = _decode(_REPORTS, payload, _POSITION)
    if report.x is None and (report.lat is None or report.lon is None):
        raise InvalidEvent(f"the payload must be {_POSITION}, but it has no x, nor lat and lon")
    for name in ("x", "y", "lat", "lon"):
        if not math.isfinite(getattr(report, name) or 0.0):
            raise InvalidEvent(f"{name} must be a finite number, not {getattr(report, name)}")
    if report.time in _NO_TIME:
        report.time = msgspec.Raw(b"%.6f" % now)
    return _event(b"join", network, device, report)


def links_event(network: str, device: str, payload: bytes) -> bytes:
    """Whom the device hears, as an event. Raises :class:`InvalidEvent`."""
    return _event(b"links", network, device, _decode(_LINKS, payload, _HEARD))


def leave_event(network: str, device: str) -> bytes:
    """It has no time, so it happens at the network's clock, whichever clock the devices keep."""
    return _encode({"type": "leave", "network": network, "device": device})


def resync_event(network: str) -> bytes:
    return _encode({"type": "resync", "network": network, "id": RESYNC_ID})


def acknowledged_seq(payload: bytes) -> int:
    """Raises :class:`InvalidEvent`."""
    return _decode(_ACKNOWLEDGEMENTS, payload, 'an acknowledgement such as {"seq":7}').seq


def without_event_id(command: bytes) -> bytes:
    """The command less the one part that a device can do without. The very same if it has none."""
    fields = msgspec.json.decode(command, type=dict[str, msgspec.Raw])
    return command if fields.pop("event_id", None) is None else _encode(fields)


def _event(kind: bytes, network: str, device: str, fields: msgspec.Struct) -> bytes:
    ids = _encode(network), _encode(device)
    return b'{"type":"%b","network":%b,"device":%b,%b' % (kind, *ids, _encode(fields)[1:])


def _decode(decoder: msgspec.json.Decoder[Payload], payload: bytes, wanted: str) -> Payload:
    if len(payload) > MAX_EVENT_BYTES:
        raise InvalidEvent(
            f"the payload is {len(payload):,} bytes long; the most is {MAX_EVENT_BYTES:,}", "limit"
        )
    try:
        return decoder.decode(payload)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        is_object = isinstance(error, msgspec.ValidationError) and payload.lstrip()[:1] == b"{"
        raise InvalidEvent(
            f"the payload must be {wanted}. {error}", "invalid" if is_object else "malformed"
        ) from None
