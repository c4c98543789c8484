"""Kafka Connect's logical types, which mean something only together with the record's schema."""

import base64
import math
from decimal import Decimal
from typing import Any

from stream.network.errors import InvalidEvent, quote

_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_TICKS_PER_SECOND = {
    "org.apache.kafka.connect.data.Timestamp": 10**3,
    "io.debezium.time.Timestamp": 10**3,
    "io.debezium.time.MicroTimestamp": 10**6,
    "io.debezium.time.NanoTimestamp": 10**9,
}
_LONGEST_DECIMAL = 256
_LARGEST_SCALE = 1000


def with_plain_types(value: Any, schema: object, field: str = "") -> Any:
    """The value with each timestamp in it as seconds, and each decimal as a number.

    A schema that does not fit the value is passed over.

    >>> with_plain_types("A+0=", {"name": _DECIMAL, "parameters": {"scale": "1"}})
    100.5
    """
    if not isinstance(schema, dict):
        return value
    if isinstance(value, list):
        return [with_plain_types(item, schema.get("items"), field) for item in value]
    if isinstance(value, dict):
        listed = schema.get("fields")
        members = {
            each["field"]: each
            for each in (listed if isinstance(listed, list) else ())
            if isinstance(each, dict) and isinstance(each.get("field"), str)
        }
        return {
            name: with_plain_types(item, members.get(name, schema.get("values")), name)
            for name, item in value.items()
        }
    kind = schema.get("name")
    if kind == _DECIMAL and isinstance(value, str):
        return _decimal(value, schema.get("parameters"), field)
    if isinstance(kind, str) and kind in _TICKS_PER_SECOND and type(value) is int:
        return value / _TICKS_PER_SECOND[kind] if abs(value) < 2**63 else value
    return value


def _decimal(text: str, parameters: Any, field: str) -> float:
    """The text is base64 of a big-endian signed integer, to be divided by 10 to the ``scale``."""
    try:
        scale = int(parameters["scale"])
        if 0 < len(text) <= _LONGEST_DECIMAL and abs(scale) <= _LARGEST_SCALE:
            digits = int.from_bytes(base64.b64decode(text, validate=True), signed=True)
            exact = Decimal(f"{digits}e{-scale}")
            if math.isfinite(number := float(exact)):
                # An id or a count has to stay a whole number.
                return int(exact) if exact == exact.to_integral_value() else number
    except (ValueError, TypeError, LookupError, OverflowError):
        pass
    raise InvalidEvent(
        f"the field {quote(field)} is a Decimal in Kafka Connect's schema, so it must be a finite "
        f"number in base64, with a scale in the schema's parameters, not {quote(text)}"
    )
