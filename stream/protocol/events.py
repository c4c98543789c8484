"""How a record's bytes become an event."""

import json
from contextlib import suppress
from typing import Any, TypeGuard, get_args

import msgspec

from stream.network.errors import InvalidEvent, quote
from stream.network.events import EVENT_TYPES, TYPE_NAMES, Event, Source
from stream.network.fields import identifier
from stream.protocol.envelopes import as_plain, binary_hint, without_registry_prefix
from stream.protocol.limits import MAX_EVENT_BYTES, MAX_NESTING, is_too_deep

_decode = msgspec.json.Decoder(Event).decode
_SQUARE_BRACKET = ord("[")


def decode_event(value: bytes | None) -> Event:
    """Raises :class:`InvalidEvent` and nothing else, whatever the bytes."""
    # An ordinary event is short, and has no bracket after its first.
    if not value or len(value) > MAX_EVENT_BYTES or _SQUARE_BRACKET in value or value.rfind(b"{"):
        value = _within_limits(value)
    try:
        event: Event = _decode(value)
    except (ValueError, msgspec.DecodeError):
        # Slower, but reads other tools' forms, tells bad JSON from a bad field, and reads NaN so
        # that its field is named.
        return _convert(_plain_fields(value))
    return event


def key_of(value: bytes) -> bytes | None:
    """The record key that an event needs: its network's id. None where it has no usable one."""
    try:
        try:
            network = decode_event(value).network
        except InvalidEvent:
            network = _plain_fields(value).get("network", "")
        return identifier(network, "network").encode()
    except InvalidEvent:
        return None


def type_of(value: bytes | None) -> str:
    """The type of an event that could not be decoded, or ``unknown``."""
    try:
        name = _plain_fields(value).get("type")
    except InvalidEvent:
        return "unknown"
    return str(name) if name in EVENT_TYPES else "unknown"


def _within_limits(value: bytes | None) -> bytes:
    if value is None:
        raise InvalidEvent("the value is null; it must be a JSON object", "malformed")
    if len(value) > MAX_EVENT_BYTES:
        raise InvalidEvent(
            f"the event is {len(value):,} bytes long; the most is {MAX_EVENT_BYTES:,}", "limit"
        )
    if is_too_deep(value.decode("latin-1")):
        raise InvalidEvent(f"the value is nested past {MAX_NESTING} levels", "malformed")
    return value


def _plain_fields(value: bytes | None) -> dict[str, Any]:
    return as_plain(_parse(value), _parse)


def _parse(value: bytes | None) -> dict[str, Any]:
    # The prefix goes first, since a quote or a bracket in it would upset the count of levels.
    text = _within_limits(value and without_registry_prefix(value))
    try:
        parsed = _decode_any(text.decode("utf-8-sig"))
    except ValueError as error:
        message = f"the value is not JSON in UTF-8: {error}{binary_hint(value or b'')}"
        raise InvalidEvent(message, "malformed") from None
    if not isinstance(parsed, dict):
        raise InvalidEvent(f"the value must be a JSON object, not {quote(parsed)}", "malformed")
    return parsed


def _integer(digits: str) -> int:
    # Python refuses very long integers. One of 400 digits is already past every limit.
    return int(digits[:400])


_decode_any = json.JSONDecoder(parse_int=_integer).decode


def _convert(fields: dict[str, Any]) -> Event:
    with suppress(ValueError, msgspec.ValidationError):
        sound: Event = msgspec.convert(fields, Event)
        return sound
    name = fields.get("type")
    kind = next((kind for kind, tag in TYPE_NAMES.items() if tag == name), None)
    if kind is None:
        found = f"not {quote(name)}" if "type" in fields else "but it is missing"
        raise InvalidEvent(f"type must be one of {', '.join(EVENT_TYPES)}, {found}")
    event: Event = _build(kind, {key: at for key, at in fields.items() if key != "type"}, "")
    return event


def _build(kind: Any, fields: dict[str, Any], prefix: str) -> Any:
    """Fill a struct field by field, so that an error can say which one, and what would be right."""
    known = {field.name: field for field in msgspec.structs.fields(kind)}
    unknown = [name for name in fields if name not in known]
    if unknown and kind.__struct_config__.forbid_unknown_fields:
        raise InvalidEvent(
            f"unknown field {quote(prefix + unknown[0])}; the fields are {', '.join(known)}"
        )
    values = {}
    for name, field in known.items():
        wanted, value = _wanted(field.type), fields.get(name)
        if name not in fields:
            if field.required:
                raise InvalidEvent(f"{prefix}{name} is missing; it must be {wanted}")
        elif Source in get_args(field.type) and isinstance(value, dict):
            values[name] = _build(Source, value, f"{name}.")
        elif Source in get_args(field.type) and _are_objects(value):
            values[name] = [_build(Source, each, f"{name}[{at}].") for at, each in enumerate(value)]
        else:
            try:
                values[name] = msgspec.convert(value, field.type)
            except (ValueError, msgspec.ValidationError):
                raise InvalidEvent(f"{prefix}{name} must be {wanted}, not {quote(value)}") from None
    return kind(**values)


def _are_objects(value: object) -> TypeGuard[list[dict[str, Any]]]:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _wanted(annotation: object) -> str:
    options = get_args(annotation)
    if annotation is Any:
        return "given"
    if Source in options:
        return "an object with the device and its position, or under mesh a list of those"
    if float in options:
        return "a finite number"
    return "a string or an integer" if int in options else "a string"
