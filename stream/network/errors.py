"""The one error that means "the sender is wrong". Any other exception is a bug of ours."""

from typing import Literal, get_args

Reason = Literal["malformed", "invalid", "unknown_network", "unknown_device", "bad_key", "limit"]
REASONS: tuple[Reason, ...] = get_args(Reason)


class InvalidEvent(ValueError):
    """An event or a setting was refused, and nothing changed.

    ``reason`` is the dead letter's reason. The message names the field and what would be right.
    """

    def __init__(self, message: str, reason: Reason = "invalid") -> None:
        super().__init__(message)
        self.reason: Reason = reason


class OffRoute(InvalidEvent):
    """A position is too far from the route."""


class UnknownSetting(InvalidEvent, TypeError):
    """A keyword is not known. It is a ``TypeError`` too, as Python's own error for that is."""


def quote(value: object) -> str:
    """A user's value for a message: short, on one line, and safe to encode."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge integer"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
