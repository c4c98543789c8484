"""Checks of single fields. Each returns the value in its one stored form, or refuses it."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from numbers import Integral, Real
from typing import Any, NamedTuple

from stream.network.errors import InvalidEvent, Reason, quote

MAX_ID_BYTES = 256
MAX_COORDINATE = 1e12
MIN_COORDINATE = -MAX_COORDINATE
MAX_EPOCH_SECONDS = 1e11
"""In the year 5138. Any date since 1973 is a larger number than this in milliseconds."""
_MIN_EPOCH_SECONDS = -MAX_EPOCH_SECONDS
_LEAP_SECOND = re.compile(r"(?<=\d:\d\d):60([.,]\d+)?(?!\d)")
_TIME_FORMS = "seconds since 1970, or RFC 3339 text such as 2023-11-14T22:14:00Z"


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
    if type(value) is float and MIN_COORDINATE <= value <= MAX_COORDINATE:
        return value + 0.0
    checked = number(value, field)
    if abs(checked) > MAX_COORDINATE:
        raise InvalidEvent(f"{field} is {checked!r}; it must be within -1e12..1e12", "limit")
    return checked


def as_list(value: Any) -> Sequence[Any] | None:
    """A list, a tuple or an array as a sequence. None for anything else, such as text."""
    listed = value.tolist() if hasattr(value, "tolist") else value
    return listed if isinstance(listed, Sequence) and not isinstance(listed, str | bytes) else None


class Bounds(NamedTuple):
    """The numbers that a field may be. It has either ``above`` or ``least``."""

    above: float | None = None
    least: float | None = None
    most: float | None = None
    beyond_most: Reason = "invalid"
    """The dead letter's reason for a number that is too large."""
    is_share: bool = False
    """Whether people may have written it in percent."""

    def check(self, value: object, field: str) -> float:
        try:
            checked = number(value, field)
        except InvalidEvent:
            raise InvalidEvent(
                f"{field} must be a finite number {self}, not {quote(value)}"
            ) from None
        too_large = self.most is not None and checked > self.most
        if (
            too_large
            or (self.above is not None and checked <= self.above)
            or (self.least is not None and checked < self.least)
        ):
            reason = self.beyond_most if too_large else "invalid"
            in_percent = self.is_share and 1.0 < checked <= 100.0
            hint = f". It is a share, so for {checked:g}% write {checked / 100:g}" * in_percent
            raise InvalidEvent(f"{field} must be {self}, not {checked!r}{hint}", reason)
        return checked

    def __str__(self) -> str:
        lower = f"at least {self.least:g}" if self.above is None else f"above {self.above:g}"
        return lower if self.most is None else f"{lower} and at most {self.most:g}"


def instant(value: object) -> float:
    """An event's ``time``, as seconds since 1970.

    >>> instant("2023-11-14T22:14:00Z"), instant(1700000040)
    (1700000040.0, 1700000040.0)
    """
    if type(value) is float and _MIN_EPOCH_SECONDS < value < MAX_EPOCH_SECONDS:
        return value + 0.0
    if value is None:
        raise InvalidEvent(f"time is missing; on a timed network it must be {_TIME_FORMS}")
    try:
        moment = _from_text(value) if isinstance(value, str) else value
        seconds = moment.timestamp() if isinstance(moment, datetime) else number(moment, "time")
    except (ValueError, OverflowError):
        raise InvalidEvent(f"time must be {_TIME_FORMS}, not {quote(value)}") from None
    if isinstance(moment, datetime) and moment.tzinfo is None:
        raise InvalidEvent(
            f"time {quote(value)} has no time zone; end it with Z or an offset such as +01:00"
        )
    if abs(seconds) >= MAX_EPOCH_SECONDS:
        units = ((1e14, "milliseconds"), (1e17, "microseconds"), (1e20, "nanoseconds"))
        unit = next((name for below, name in units if seconds < below), None)
        guess = unit and seconds > 0 and not isinstance(moment, datetime)
        problem = f"looks like {unit}" if guess else "is thousands of years away"
        raise InvalidEvent(f"time {seconds:.17g} {problem}; it must be {_TIME_FORMS}")
    return seconds


def _from_text(text: str) -> datetime:
    """Seconds since 1970 have no leap second, so 23:59:60 counts as the start of the next one."""
    try:
        return datetime.fromisoformat(text.upper())
    except ValueError:
        return datetime.fromisoformat(_LEAP_SECOND.sub(":59", text.upper())) + timedelta(seconds=1)
