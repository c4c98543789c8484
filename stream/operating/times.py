"""Times as an operator types them and reads them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from datetime import time as time_of_day

from stream.network.errors import quote

_UNITS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_DAYS_BACK = {"today": 0, "yesterday": 1}
_YEAR_5138 = 1e11


def parse_time(text: str, now: float) -> float:
    """Seconds since 1970. A time with no zone is local. Raises ``ValueError`` with the forms.

    >>> parse_time("10m", now=1000.0), parse_time("2023-11-14T22:14:00Z", now=0.0)
    (400.0, 1700000040.0)
    """
    word = text.strip().lower()
    today = datetime.fromtimestamp(now).date()
    if word == "now":
        return now
    if word in _DAYS_BACK:
        return datetime.combine(today - timedelta(_DAYS_BACK[word]), time_of_day()).timestamp()
    if (ago := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(s|m|min|h|d)(?: ago)?", word)) is not None:
        return now - float(ago[1]) * _UNITS[ago[2]]
    # Eight digits are a date, and fewer are more likely a length of time that lacks its unit.
    if re.fullmatch(r"(0|\d{9,11})(\.\d+)?", word):
        return float(word)
    with suppress(ValueError, OverflowError):
        if re.match(r"\d\d?:", word):
            clock = time_of_day.fromisoformat(
                word.upper() if word[2] == ":" else f"0{word.upper()}"
            )
            return datetime.combine(today, clock).timestamp()
        return datetime.fromisoformat(word.upper()).timestamp()
    raise ValueError(
        f"{quote(text)} is not a time. Give one such as 10m, 2h, today, 14:30, 2024-05-01, "
        "2024-05-01T14:30Z, or seconds since 1970"
    )


def timestamp(seconds: float) -> str:
    """In UTC, to the millisecond.

    >>> timestamp(1700000040.25)
    '2023-11-14T22:14:00.250Z'
    """
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def event_time(seconds: float) -> str:
    """A network's clock may also count from the start of a simulation."""
    return timestamp(seconds) if 1e8 < seconds < _YEAR_5138 else f"{seconds:.15g} s"


def duration(seconds: float) -> str:
    """
    >>> duration(0.2), duration(119), duration(7300), duration(1e6)
    ('0 s', '119 s', '2 h', '11 days')
    """
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size:,.0f} {unit}"
    return f"{max(0.0, seconds):.0f} s"
