"""A refused event, as it goes to the dead-letter topic."""

from typing import NamedTuple

from stream.network.errors import InvalidEvent, Reason
from stream.protocol.limits import MAX_EVENT_BYTES


class DeadLetter(NamedTuple):
    key: bytes | None
    value: bytes | None
    reason: Reason
    message: str
    partition: int
    offset: int

    def headers(self) -> list[tuple[str, bytes]]:
        return [
            ("reason", self.reason.encode()),
            ("message", self.message.encode(errors="backslashreplace")),
            ("partition", b"%d" % self.partition),
            ("offset", b"%d" % self.offset),
        ]


def dead_letter(
    key: bytes | None, value: bytes | None, error: InvalidEvent, partition: int, offset: int
) -> DeadLetter:
    """The original key and value, each cut to the size limit, with the cause."""
    return DeadLetter(
        key and key[:MAX_EVENT_BYTES],
        value and value[:MAX_EVENT_BYTES],
        error.reason,
        str(error),
        partition,
        offset,
    )
