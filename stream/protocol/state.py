"""The rows of the state topic. ``docs/state.md`` describes the format.

Keys and values are JSON arrays. A value starts with its format version.
"""

import zlib
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeAlias, TypeVar

import msgspec

from stream.network.errors import quote
from stream.network.stored import StoredClock, StoredTimes, StoredTrack

FORMAT_VERSION = 2

_Count: TypeAlias = Annotated[int, msgspec.Meta(ge=0)]


class StateError(Exception):
    """The stored state cannot be used as it is. The message says what to do."""


class _Row(msgspec.Struct, array_like=True, frozen=True, gc=False, tag=FORMAT_VERSION):
    """The tag is written as the first element of every value, and checked when one is read."""


class ProgressRow(_Row, frozen=True):
    """Key ``["progress"]``, one in each partition."""

    next_offset: _Count
    partitions: int
    networks: int | None = None
    """How many networks are stored, the dropped ones included."""
    events_topic_id: str | None = None
    """Kafka's id of the topic that ``next_offset`` counts in. A worker fills it in."""
    last_command: int | None = None
    """The :func:`command_checksum` of the partition's latest command. A worker fills it in."""


class NetworkRow(_Row, frozen=True):
    """Key ``["network", id]``. That of a dropped network has only its ``seq``.

    The fields after ``settings`` are those of ``StoredNetwork``.
    """

    seq: _Count
    settings: dict[str, Any] | None = None
    devices: int = 0
    digest: int = 0
    source_note: float | None = None
    memo: list[float] = []
    clock: StoredClock | None = None


class RouteRow(_Row, frozen=True):
    """Key ``["route", network]``. A route never changes, so it is written once."""

    points: list[dict[str, float]]


class DeviceRow(_Row, frozen=True):
    """Key ``["device", network, id]``, with the fields of ``StoredDevice``.

    The source is in its network's row instead.
    """

    # The restore checks its range: msgspec 0.23 crashes on limits inside this union.
    site: float | tuple[float, float] | None
    carries: bool
    note: float | None
    position: tuple[float, float] | None
    times: StoredTimes | None = None
    track: StoredTrack | None = None


Row = TypeVar("Row", ProgressRow, NetworkRow, RouteRow, DeviceRow)

MIGRATIONS: dict[int, Callable[[type, list[Any]], list[Any]]] = {
    # Format 2 only adds fields at the end of rows, and their defaults mean what format 1 meant.
    1: lambda kind, fields: [2, *fields[1:]],
}
"""For each old version, what turns a row of it (its type, its fields) into one of the next."""

encode_row = msgspec.json.Encoder().encode
PROGRESS_KEY = b'["progress"]'


def network_key(network: str) -> bytes:
    return encode_row(("network", network))


def route_key(network: str) -> bytes:
    return encode_row(("route", network))


def device_key(network: str, device: str) -> bytes:
    return encode_row(("device", network, device))


def command_checksum(command: bytes) -> int:
    return zlib.crc32(command)


def decode_keys(keys: Sequence[bytes]) -> list[tuple[str, ...]]:
    return _decode_all(keys, tuple[str, ...], _decode_key)


def decode_rows(kind: type[Row], values: Sequence[bytes]) -> list[Row]:
    return _decode_all(values, kind, lambda value: _decode_row(kind, value))


def damaged(what: str) -> StateError:
    return StateError(
        f"the state topic is damaged: {what}. Only workers may write to it, and it must be "
        "compacted, never expired. Bring it back from a copy, or start afresh under a new --prefix"
    )


def _decode_all(items: Sequence[bytes], kind: Any, one: Callable[[bytes], Any]) -> list[Any]:
    """In one call where all is well; else one by one, to migrate or to find the culprit."""
    try:
        decoded: list[Any] = msgspec.json.decode(b"[%b]" % b",".join(items), type=list[kind])
        if len(decoded) == len(items):
            return decoded
    except (ValueError, msgspec.DecodeError, RecursionError):
        pass
    return [one(item) for item in items]


def _decode_key(key: bytes) -> tuple[str, ...]:
    try:
        return msgspec.json.decode(key, type=tuple[str, ...])
    except (ValueError, msgspec.DecodeError):
        raise damaged(f"the key {quote(key)} is not one of ours") from None


def _decode_row(kind: type[Row], value: bytes) -> Row:
    try:
        fields = msgspec.json.decode(value, type=list[Any])
        version = msgspec.convert(fields[0], int)
        if version > FORMAT_VERSION:
            raise StateError(
                f"the state topic has a row of format {version}, and this release reads up to "
                f"format {FORMAT_VERSION}. A newer release wrote it: upgrade this worker"
            )
        for older in range(version, FORMAT_VERSION):
            fields = MIGRATIONS[older](kind, fields)
        return msgspec.convert(fields, kind)
    except (ValueError, msgspec.DecodeError, LookupError, RecursionError):
        raise damaged(f"the row {quote(value)} cannot be read") from None
