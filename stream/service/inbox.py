"""The fetched records that one partition has yet to process.

Fetching is driven by demand. An inbox names the offset that it wants next, and takes a fetch only
if it starts exactly there. So a fetch that is lost, late or repeated, as happens in a rebalance or
a restore, can neither skip nor repeat an event: the same offset is simply asked for again.
"""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from stream.processor.batch import InputRecord

FULL_RECORDS = 5_000
FULL_BYTES = 4 * 1024 * 1024


class FetchedRecord(InputRecord, Protocol):
    @property
    def timestamp(self) -> int:
        """Milliseconds since 1970, or -1."""


class Fetch(NamedTuple):
    """Every committed record with ``start <= offset < end``.

    There may be none: transaction markers and aborted records take up offsets too.
    """

    partition: int
    start: int
    end: int
    records: Sequence[FetchedRecord]
    size: int
    """Bytes of keys and values."""


class Inbox:
    def __init__(self, offset: int) -> None:
        self._end = offset
        self._records: list[FetchedRecord] = []
        self._size = 0
        self._arrived = asyncio.Event()

    @property
    def empty(self) -> bool:
        return not self._arrived.is_set()

    def wanted(self) -> int | None:
        """The offset to fetch from, or None while full. This bounds memory under a backlog."""
        full = len(self._records) >= FULL_RECORDS or self._size >= FULL_BYTES
        return None if full else self._end

    def offer(self, fetch: Fetch) -> None:
        if fetch.start == self._end:
            self._records.extend(fetch.records)
            self._size += fetch.size
            self._end = fetch.end
            self._arrived.set()

    async def take(self) -> tuple[list[FetchedRecord], int]:
        """Wait for a fetch, and return all records held and the offset that follows them."""
        await self._arrived.wait()
        self._arrived.clear()
        records, self._records, self._size = self._records, [], 0
        return records, self._end
