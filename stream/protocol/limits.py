"""How much an event, a network and a partition may hold."""

import re
from dataclasses import dataclass

MAX_EVENT_BYTES = 64 * 1024
MAX_NESTING = 32

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]', re.DOTALL)


@dataclass(frozen=True, slots=True)
class Limits:
    """The limits of one partition. An operator can set the first two."""

    max_devices: int = 2_000_000
    """Per network, the source included."""
    max_networks: int = 100_000
    """Per partition."""
    max_dropped: int = 1_000_000
    """Dropped networks whose ``seq`` a partition remembers."""


def is_too_deep(text: str) -> bool:
    """Whether a JSON text, valid or not, is nested past ``MAX_NESTING`` levels."""
    if text.count("{") + text.count("[") <= MAX_NESTING:
        return False
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in "{[") - (token in "}]")
        if depth > MAX_NESTING:
            return True
    return False
