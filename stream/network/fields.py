"""Checks of single fields. Each returns the value in its one stored form, or refuses it."""

import math
from numbers import Integral, Real

from stream.network.errors import InvalidEvent, quote

MAX_ID_BYTES = 256
MAX_COORDINATE = 1e12


def identifier(value: object, field: str) -> str:
    """An id is text; an integer means its decimal string."""
    if type(value) is str and value.isascii() and 0 < len(value) <= MAX_ID_BYTES:
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        if int(value).bit_length() > 4 * MAX_ID_BYTES:
            raise InvalidEvent(f"{field} is longer than {MAX_ID_BYTES} bytes", "limit")
        value = str(int(value))
    if not isinstance(value, str) or not value:
        raise InvalidEvent(f"{field} must be a non-empty string or an integer, not {quote(value)}")
    try:
        size = len(value.encode())
    except UnicodeEncodeError:
        raise InvalidEvent(
            f"{field} {quote(value)} holds half of a surrogate pair; it must be valid Unicode"
        ) from None
    if size > MAX_ID_BYTES:
        raise InvalidEvent(f"{field} is {size} bytes long; the most is {MAX_ID_BYTES}", "limit")
    return "".join(value)


def number(value: object, field: str) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value) + 0.0  # -0.0 is 0.0, in stored bytes too.
        except OverflowError:
            pass
    raise InvalidEvent(f"{field} must be a finite number, not {quote(value)}")


def coordinate(value: object, field: str) -> float:
    if type(value) is float and -MAX_COORDINATE <= value <= MAX_COORDINATE:
        return value + 0.0
    checked = number(value, field)
    if abs(checked) > MAX_COORDINATE:
        raise InvalidEvent(f"{field} is {checked!r}; it must be within -1e12..1e12", "limit")
    return checked
