"""Warnings about conditions that last, which many clients of one process meet at once."""

import logging
import math
import time

log = logging.getLogger("stream.kafka")

_REPEAT_SECONDS = 60
_last_warned: dict[str, float] = {}


def warn_seldom(subject: str, message: str) -> None:
    """Log a warning, unless one on the same subject was logged in the last minute."""
    now = time.monotonic()
    if now - _last_warned.get(subject, -math.inf) >= _REPEAT_SECONDS:
        _last_warned[subject] = now
        log.warning("%s", message)
