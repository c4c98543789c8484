"""Fetched bytes, laid out here by hand from the description of Kafka's record batch."""

import struct

import pytest
from aiokafka.errors import CorruptRecordException
from aiokafka.record.util import calc_crc32c

from stream.kafka.records import unpack

TRANSACTIONAL, MARKER = 0x10, 0x30
ABORT, COMMIT = b"\0\0\0\0", b"\0\0\0\1"


def batch(offset, keys, flags=0, producer=-1):
    """Small numbers are one byte, doubled; 1 is the length of a null."""
    bodies = [bytes([0, 0, 2 * n, 2 * len(key), *key, 1, 0]) for n, key in enumerate(keys)]
    checked = struct.pack(
        ">hiqqqhii", flags, max(len(keys) - 1, 0), 0, 0, producer, 0, 0, len(keys)
    )
    checked += b"".join(bytes([2 * len(body)]) + body for body in bodies)
    return struct.pack(">qiibI", offset, len(checked) + 9, 0, 2, calc_crc32c(checked)) + checked


def read(start, *batches, aborted=()):
    fetch = unpack(0, start, b"".join(batches), aborted)
    return [(record.offset, record.key) for record in fetch.records], fetch.end


def test_records_before_the_start_and_a_batch_cut_short_are_left_out():
    assert read(1, batch(0, [b"a", b"b"]), batch(2, [b"c"])[:-1]) == ([(1, b"b")], 2)


def test_only_the_aborted_transaction_of_its_producer_is_left_out():
    log = [
        batch(0, [b"before"], TRANSACTIONAL, 7),
        batch(1, [COMMIT], MARKER, 7),
        batch(2, [b"aborted"], TRANSACTIONAL, 7),
        batch(3, [b"beside"], TRANSACTIONAL, 8),
        batch(4, [ABORT], MARKER, 7),
        batch(5, [b"after"], TRANSACTIONAL, 7),
    ]
    assert read(0, *log, aborted=[(7, 2)]) == ([(0, b"before"), (3, b"beside"), (5, b"after")], 6)


def test_a_marker_that_compaction_has_emptied_is_passed():
    assert read(0, batch(4, [], MARKER, 7), batch(5, [b"a"])) == ([(5, b"a")], 6)


def test_a_damaged_batch_is_not_read():
    with pytest.raises(CorruptRecordException):
        read(0, batch(0, [b"abc"]).replace(b"abc", b"abd"))
