"""The unit that a column's heading states. It wins over any guess from the values."""

import math
import re
import unicodedata
from collections.abc import Mapping

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_TIMES = {
    "s": "s|secs?|seconds?|sekunden",
    "ms": "ms|msecs?|millis(ec(ond)?s?)?",
    "us": "[uμ]s|[uμ]secs?|micros(ec(ond)?s?)?",
    "ns": "ns|nsecs?|nanos(ec(ond)?s?)?",
    "min": "mins?|minute[sn]?",
    "h": "h|hrs?|hours?",
    "days": "d|days",
    "hhmmss": "hhmmss",
    "hhmm": "hhmm",
}
TIME_WORDS = "|".join(_TIMES.values())
_METRES = {
    "m|met(er|re)s?": 1.0,
    "km|kilomet(er|re)s?": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
    "ft|feet": 0.3048,
    "mi|miles?|pm|post ?mile|mile ?(post|marker)": 1609.344,
}
_DEGREES = {"deg(ree)?s?|°": 1.0, "rad(ian)?s?": 180 / math.pi}
_SPEEDS = {"km ?/? ?h|kph": 1 / 3.6, "mph": 0.44704, "kn|kts?|knots?": 1852 / 3600, "ft/s": 0.3048}


def time_unit(heading: str) -> str | None:
    """A key of ``SECONDS``, or the layout of a clock that is written as digits.

    >>> [time_unit(name) for name in ("TimeUS", "timeus", "time (min)", "times", "time of day")]
    ['us', 'us', 'min', None, None]
    """
    text = re.sub(r"(time(?:stamp)?)(?=[muμn]s\b)", r"\1 ", _words(heading))
    found = [(at.start(), unit) for unit, words in _TIMES.items() if (at := _find(words, text))]
    return min(found)[1] if found else None


def metres_per_unit(heading: str) -> float | None:
    return _factor(_METRES, heading)


def degrees_per_unit(heading: str) -> float | None:
    return _factor(_DEGREES, heading)


def metres_a_second_per_unit(heading: str) -> float:
    return _factor(_SPEEDS, heading) or 1.0


def _factor(units: Mapping[str, float], heading: str) -> float | None:
    text = _words(heading)
    return next((factor for words, factor in units.items() if _find(words, text)), None)


def _words(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading[:100])
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text).lower()


def _find(words: str, text: str) -> re.Match[str] | None:
    return re.search(rf"(?<![^\W\d])({words})(?![^\W\d])", text)
