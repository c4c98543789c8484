"""Events as other tools write them to Kafka: in envelopes, with added fields, or with text numbers.

Nothing here runs unless the plain decoder, or the plain check of the key, has failed. What cannot
be understood is returned as it came, so that it is refused with the usual message.
"""

import base64
import json
import re
from collections.abc import Callable
from typing import Any

from stream.network.errors import InvalidEvent, quote
from stream.protocol.connect_types import with_plain_types
from stream.protocol.limits import is_too_deep

Fields = dict[str, Any]

_REGISTRY_BYTES = 5
"""Schema Registry's prefix: a zero, and the schema's id in four bytes."""
_MOST_ENVELOPES = 3
_LONGEST_KEY = 4096
_COORDINATES = ("x", "y", "lat", "lon")
_DECIMAL = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")
_NOT_IN_TEXT = re.compile(rb"[\0-\x08\x0e-\x1f]")


def without_registry_prefix(value: bytes) -> bytes:
    """The JSON object behind Schema Registry's five bytes, if the value is that."""
    rest = value[_REGISTRY_BYTES:]
    return rest if value[:1] == b"\0" and rest.lstrip()[:1] == b"{" else value


def binary_hint(value: bytes) -> str:
    """What to add to the refusal of a value that is not JSON. Nothing, unless it looks binary."""
    if value[:1] == b"\0" and len(value) > _REGISTRY_BYTES:
        schema = int.from_bytes(value[1:_REGISTRY_BYTES])
        found = f"It looks like Avro or Protobuf, under Schema Registry's schema {schema}"
    elif _NOT_IN_TEXT.search(value):
        found = "It is binary, perhaps Avro or Protobuf"
    else:
        return ""
    return f". {found}. Neither is read here: have the producer write JSON"


def as_plain(fields: Fields, parse: Callable[[bytes], Fields]) -> Fields:
    """The fields that a plain producer would have written. ``parse`` reads JSON that was text."""
    for _ in range(_MOST_ENVELOPES):
        if not is_envelope(fields):
            break
        fields = (_from_cloud_event if "specversion" in fields else _from_connect)(fields, parse)
    # Logstash, Filebeat and Fluent Bit add fields such as @timestamp and @version.
    plain = _with_numbers({name: at for name, at in fields.items() if not name.startswith("@")})
    if plain.get("type") == "configure":
        # Without its envelope, Kafka Connect still writes the other events' fields as nulls.
        plain = _without_nulls(plain)
    if isinstance(source := plain.get("source"), dict):
        plain["source"] = _with_numbers(source)
    elif isinstance(source, list):
        plain["source"] = [_with_numbers(at) if isinstance(at, dict) else at for at in source]
    return plain


def is_envelope(fields: Fields) -> bool:
    """Whether this is a structured CloudEvent, or Kafka Connect's ``schema`` and ``payload``."""
    if "specversion" in fields:
        return "data" in fields or "data_base64" in fields
    return "schema" in fields and "payload" in fields and "type" not in fields


def key_means(key: bytes, network: str) -> bool:
    """Whether a key is the network's id as a JSON serializer writes it, or in an envelope."""
    if len(key) > _LONGEST_KEY:
        return False
    try:
        text = (key[_REGISTRY_BYTES:] if key[:1] == b"\0" else key).decode()
        found = None if is_too_deep(text) else json.loads(text)
    except ValueError:
        return False
    if isinstance(found, dict) and is_envelope(found):
        found = found.get("payload")
    return type(found) in (str, int) and str(found) == network


def _from_connect(envelope: Fields, parse: Callable[[bytes], Fields]) -> Fields:
    payload = _content(envelope["payload"], "Kafka Connect's payload", parse)
    # One schema covers all types of event, so each has the others' fields too, as nulls.
    return _without_nulls(with_plain_types(payload, envelope["schema"]))


def _from_cloud_event(envelope: Fields, parse: Callable[[bytes], Fields]) -> Fields:
    data = envelope.get("data")
    if data is None and isinstance(encoded := envelope.get("data_base64"), str):
        try:
            data = base64.b64decode(encoded, validate=True)
        except ValueError:
            raise InvalidEvent("the CloudEvent's data_base64 is not base64", "malformed") from None
    fields = _content(data, "the CloudEvent's data", parse)
    if not is_envelope(fields):
        if isinstance(kind := envelope.get("type"), str):
            fields.setdefault("type", kind.rpartition(".")[2])
        if "time" in envelope and fields.get("type") not in ("configure", "set"):
            fields.setdefault("time", envelope["time"])
    return fields


def _content(content: object, name: str, parse: Callable[[bytes], Fields]) -> Fields:
    if isinstance(content, dict):
        return content
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    if not isinstance(content, bytes):
        raise InvalidEvent(f"{name} must be an event, not {quote(content)}", "malformed")
    try:
        return parse(content)
    except InvalidEvent as error:
        raise InvalidEvent(f"in {name}, {error}", error.reason) from None


def _without_nulls(fields: Fields) -> Fields:
    def inside(value: object) -> object:
        if isinstance(value, list):
            return [inside(item) for item in value]
        return _without_nulls(value) if isinstance(value, dict) else value

    return {name: inside(value) for name, value in fields.items() if value is not None}


def _with_numbers(fields: Fields) -> Fields:
    return fields | {
        name: float(text)
        for name in _COORDINATES
        if isinstance(text := fields.get(name), str)
        and len(text) < 400
        and _DECIMAL.fullmatch(text)
    }
