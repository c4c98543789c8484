"""The rows of the state topic. ``docs/architecture.md`` describes the format.

Keys and values are JSON arrays. A value starts with its format version.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Annotated, Any, TypeAlias, TypeVar

import msgspec

from stream.algorithms.base import Track
from stream.network.errors import quote
from stream.network.stored import LinkList, StoredClock, StoredDevice
from stream.protocol.migrations import MIGRATIONS

FORMAT_VERSION = 3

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

    The fields from ``devices`` to ``link_serial`` are those of ``StoredNetwork``.
    """

    seq: _Count
    settings: dict[str, Any] | None = None
    devices: int = 0
    digest: int = 0
    memo: list[float] = []
    clock: StoredClock | None = None
    link_lists: int = 0
    link_serial: int = 0
    source: tuple[float | None, Track | None] | None = None
    """Only in a migrated row: the source's note and track, which had no row of their own."""


class RouteRow(_Row, frozen=True):
    """Key ``["route", network]``. A route never changes, so it is written once."""

    points: list[dict[str, float]]


class DeviceRow(_Row, frozen=True):
    """Key ``["device", network, id]``, for a source too."""

    record: StoredDevice


class LinksRow(_Row, frozen=True):
    """Key ``["links", network, id]``. The device's own row changes much more often."""

    links: LinkList


Row = TypeVar("Row", ProgressRow, NetworkRow, RouteRow, DeviceRow, LinksRow)

encode_row = msgspec.json.Encoder().encode
PROGRESS_KEY = b'["progress"]'


def network_key(network: str) -> bytes:
    return encode_row(("network", network))


def route_key(network: str) -> bytes:
    return encode_row(("route", network))


def device_key(network: str, device: str) -> bytes:
    return encode_row(("device", network, device))


def device_keys(network: str, devices: Iterable[str]) -> Iterator[bytes]:
    """The same for many devices, with no step of Python's for each."""
    return map(encode_row, zip(repeat("device"), repeat(network), devices, strict=False))


def links_key(network: str, device: str) -> bytes:
    return encode_row(("links", network, device))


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
            fields = MIGRATIONS[older](kind.__name__, fields)
        return msgspec.convert(fields, kind)
    except (ValueError, TypeError, msgspec.DecodeError, LookupError, RecursionError):
        raise damaged(f"the row {quote(value)} cannot be read") from None
