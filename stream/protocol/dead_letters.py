"""A refused event, as it goes to the dead-letter topic."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from stream.network.errors import InvalidEvent, Reason
from stream.protocol.limits import MAX_EVENT_BYTES

Header: TypeAlias = tuple[str, bytes | None]

MAX_HEADER_BYTES = 16 * 1024
_BYTES_AROUND_A_HEADER = 8


class DeadLetter(NamedTuple):
    key: bytes | None
    value: bytes | None
    reason: Reason
    message: str
    partition: int
    offset: int
    original_headers: Sequence[Header] = ()

    def headers(self) -> list[Header]:
        """Ours come last, since a client that looks a name up takes the last of that name."""
        return [
            *self.original_headers,
            ("reason", self.reason.encode()),
            ("message", self.message.encode(errors="backslashreplace")),
            ("partition", b"%d" % self.partition),
            ("offset", b"%d" % self.offset),
        ]


def dead_letter(
    key: bytes | None,
    value: bytes | None,
    error: InvalidEvent,
    partition: int,
    offset: int,
    headers: Sequence[Header] = (),
) -> DeadLetter:
    """The original key, value and headers, each cut to the size limit, with the cause."""
    return DeadLetter(
        key and key[:MAX_EVENT_BYTES],
        value and value[:MAX_EVENT_BYTES],
        error.reason,
        str(error),
        partition,
        offset,
        headers_that_fit(headers),
    )


def headers_that_fit(headers: Sequence[Header]) -> tuple[Header, ...]:
    """Any that would take them past the limit is left out, so that Kafka accepts the copy."""
    kept, room = [], MAX_HEADER_BYTES
    for header in headers:
        if (size := header_bytes([header])) <= room:
            kept.append(header)
            room -= size
    return tuple(kept)


def header_bytes(headers: Sequence[Header]) -> int:
    return sum(
        len(name.encode()) + len(value or b"") + _BYTES_AROUND_A_HEADER for name, value in headers
    )
