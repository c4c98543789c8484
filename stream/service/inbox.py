"""The fetched records that one partition has yet to process.

Fetching is driven by demand. An inbox names the offset that it wants next, and takes a fetch only
if it starts exactly there. So a fetch that is lost, late or repeated, as happens in a rebalance or
a restore, can neither skip nor repeat an event: the same offset is simply asked for again.
"""

import asyncio

from aiokafka.errors import OffsetOutOfRangeError

from stream.kafka.records import Fetch, FetchedRecord

FULL_RECORDS = 5_000
FULL_BYTES = 4 * 1024 * 1024


class Inbox:
    def __init__(self, offset: int) -> None:
        self._end = offset
        self._records: list[FetchedRecord] = []
        self._size = 0
        self._out_of_range = False
        self._arrived = asyncio.Event()

    @property
    def empty(self) -> bool:
        return not self._arrived.is_set()

    def wanted(self) -> int | None:
        """The offset to fetch from, or None while full. This bounds memory under a backlog."""
        full = len(self._records) >= FULL_RECORDS or self._size >= FULL_BYTES
        return None if full or self._out_of_range else self._end

    def offer(self, fetch: Fetch) -> None:
        if fetch.start == self._end:
            self._records.extend(fetch.records)
            self._size += fetch.size
            self._end = fetch.end
            self._out_of_range |= fetch.out_of_range
            self._arrived.set()

    async def take(self) -> tuple[list[FetchedRecord], int]:
        """Wait for a fetch, and return all records held and the offset that follows them."""
        await self._arrived.wait()
        if self._out_of_range:
            # The restore that follows tells expired events from our being out of date.
            raise OffsetOutOfRangeError(f"the events have no offset {self._end}")
        self._arrived.clear()
        records, self._records, self._size = self._records, [], 0
        return records, self._end
