"""The committed records in the bytes that a fetch returns.

aiokafka's consumer does this too, but stops for good at two things that a broker will hand it: a
transaction marker that compaction has emptied, and a header whose name is not UTF-8. It also wraps
each record in an object that costs more than decoding the event.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from aiokafka import codec
from aiokafka.errors import CorruptRecordException, UnsupportedForMessageFormatError
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.util import decode_varint

from stream.processor.batch import InputRecord

MAX_UNPACKED_BYTES = 4 * 1024 * 1024
"""Unpacking ends with the batch that passes this size, however well the rest was compressed."""

_HEADER = struct.Struct(">qi4xb4xhiqqq6xi")
_UNCOUNTED_BYTES = 12
"""A batch's length leaves out its first two fields, the offset and the length itself."""
_CODEC, _APPEND_TIME, _TRANSACTIONAL, _MARKER = 0x07, 0x08, 0x10, 0x20
_ABORT = b"\0\0"
_DECOMPRESS: tuple[Callable[[bytes], bytes], ...] = (
    bytes,
    codec.gzip_decode,
    codec.snappy_decode,
    codec.lz4_decode,
    codec.zstd_decode,
)


class FetchedRecord(InputRecord, Protocol):
    @property
    def timestamp(self) -> int:
        """Milliseconds since 1970, or -1."""

    @property
    def headers(self) -> Sequence[tuple[str, bytes | None]]: ...


class Fetch(NamedTuple):
    """Every committed record with ``start <= offset < end``.

    There may be none: transaction markers and aborted records take up offsets too.
    """

    partition: int
    start: int
    end: int
    records: Sequence[FetchedRecord] = ()
    size: int = 0
    """About how many bytes the records hold."""
    out_of_range: bool = False
    """Set where the partition does not have the offset ``start``."""


class _Header(NamedTuple):
    offset: int
    length: int
    format: int
    flags: int
    last_offset_delta: int
    first_timestamp: int
    last_timestamp: int
    producer: int
    records: int


class _ParsedRecord(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


def unpack(partition: int, start: int, data: bytes, aborted: Iterable[tuple[int, int]]) -> Fetch:
    """``aborted`` has the producer and the first offset of each aborted transaction in ``data``."""
    later_aborts = sorted(aborted, key=lambda transaction: -transaction[1])
    aborted_producers: set[int] = set()
    records: list[FetchedRecord] = []
    end, size = start, 0
    for header, batch in _batches(data):
        end = max(end, header.offset + header.last_offset_delta + 1)
        while later_aborts and later_aborts[-1][1] < end:
            aborted_producers.add(later_aborts.pop()[0])
        if header.flags & _MARKER:
            if any((marker.key or b"")[2:] == _ABORT for marker in _records(header, batch)):
                aborted_producers.discard(header.producer)
        elif not (header.flags & _TRANSACTIONAL and header.producer in aborted_producers):
            found = _records(header, batch)
            if header.offset < start:
                found = [record for record in found if record.offset >= start]
            records += found
            size += len(batch)
            if header.flags & _CODEC:
                size += sum(len(record.key or b"") + len(record.value or b"") for record in found)
            if size >= MAX_UNPACKED_BYTES:
                break
    return Fetch(partition, start, end, records, size)


def _batches(data: bytes) -> Iterator[tuple[_Header, bytes]]:
    """The whole batches. A broker may cut the last one short."""
    at = 0
    while at + _HEADER.size <= len(data):
        header = _Header(*_HEADER.unpack_from(data, at))
        if header.format != 2:
            raise UnsupportedForMessageFormatError(f"offset {header.offset} predates Kafka 0.11")
        after = at + _UNCOUNTED_BYTES + header.length
        if after > len(data):
            return
        yield header, data[at:after]
        at = after


def _records(header: _Header, batch: bytes) -> list[FetchedRecord]:
    if not header.records:
        return []
    reader = DefaultRecordBatch(batch)
    if not reader.validate_crc():
        raise CorruptRecordException(f"the batch at offset {header.offset} fails its checksum")
    try:
        return list(reader)
    except (UnicodeDecodeError, CorruptRecordException):
        return list(_records_with_odd_headers(header, batch))


def _records_with_odd_headers(header: _Header, batch: bytes) -> Iterator[_ParsedRecord]:
    """The bytes of a header's name that are not UTF-8 become escapes."""
    body = bytearray(_DECOMPRESS[header.flags & _CODEC](batch[_HEADER.size :]))
    following = 0
    for _ in range(header.records):
        length, at = decode_varint(body, following)
        following = at + length
        delay, at = decode_varint(body, at + 1)
        delta, at = decode_varint(body, at)
        key, at = _field(body, at)
        value, at = _field(body, at)
        count, at = decode_varint(body, at)
        headers = []
        for _ in range(count):
            name, at = _field(body, at)
            content, at = _field(body, at)
            headers.append(((name or b"").decode(errors="backslashreplace"), content))
        appended = header.flags & _APPEND_TIME
        timestamp = header.last_timestamp if appended else header.first_timestamp + delay
        yield _ParsedRecord(header.offset + delta, timestamp, key, value, headers)


def _field(body: bytearray, at: int) -> tuple[bytes | None, int]:
    length, at = decode_varint(body, at)
    return (None, at) if length < 0 else (bytes(body[at : at + length]), at + length)
