"""How a command gives up: one line on standard error, and an exit status."""

import sys
from typing import NoReturn

FAILED = 1
"""Some input was refused, or something went wrong at run time."""
USAGE = 2
"""Wrong usage, or a file that cannot be read."""


def say(message: str) -> None:
    """Write one line to standard error. Control characters in users' text are shown, not obeyed."""
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """``text`` with whatever a terminal would not show as it is spelled as an escape."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def fail(message: str, status: int = FAILED) -> NoReturn:
    say(f"rangecast: {message}")
    raise SystemExit(status)
