"""What devices send, and the events that it becomes.

Only the fields that are named here are copied, so a payload can neither name another device or
network nor choose the event's type.
"""

import math
from typing import TypeVar

import msgspec

from stream.network.errors import InvalidEvent
from stream.protocol.limits import MAX_EVENT_BYTES

RESYNC_ID = "bridge-resync"
"""The ``id`` of a ``resync`` that the bridge asks for, by which it knows the answer."""

_ABSENT = msgspec.Raw()


class _ReportPayload(msgspec.Struct, omit_defaults=True, gc=False):
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    # These pass as they were written. What they may hold depends on the network's settings.
    time: msgspec.Raw = _ABSENT
    vx: msgspec.Raw = _ABSENT
    vy: msgspec.Raw = _ABSENT
    speed: msgspec.Raw = _ABSENT
    heading: msgspec.Raw = _ABSENT
    id: msgspec.Raw = _ABSENT


class _LinksPayload(msgspec.Struct, omit_defaults=True, gc=False):
    heard: msgspec.Raw
    complete: msgspec.Raw = _ABSENT
    id: msgspec.Raw = _ABSENT


class _Acknowledgement(msgspec.Struct, gc=False):
    seq: int


Payload = TypeVar("Payload", _ReportPayload, _LinksPayload, _Acknowledgement)

# Not strict, so that a coordinate may be the text "120.5", as it may in an event.
_REPORTS = msgspec.json.Decoder(_ReportPayload, strict=False)
_LINKS = msgspec.json.Decoder(_LinksPayload)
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
