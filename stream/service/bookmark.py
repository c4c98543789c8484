"""The group's offset for a partition, and the note that is stored with it.

The state, not the bookmark, says where to go on. The bookmark is for lag tools. It is also kept
apart from the state topic, so it can show that state was lost or that the partition count changed.
"""

import re
from typing import NamedTuple

from aiokafka import AIOKafkaClient
from aiokafka.client import CoordinationType
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.structs import OffsetAndMetadata

from stream.kafka.error_codes import error_for
from stream.kafka.topics import Topics


class Bookmark(NamedTuple):
    offset: int
    partitions: int | None = None
    """None where an operator has set the offset."""
    applied: int = 0
    """The state's ``next_offset`` when a worker stored this; 0 where an operator did."""

    def stored(self) -> OffsetAndMetadata:
        note = f"partitions={self.partitions} applied={self.applied}"
        return OffsetAndMetadata(self.offset, note)


async def read_bookmarks(
    client: AIOKafkaClient, prefix: str, partitions: list[int]
) -> dict[int, Bookmark]:
    """Raises ``KafkaError`` while the coordinator loads; aiokafka would report no offsets."""
    coordinator = await client.coordinator_lookup(CoordinationType.GROUP, prefix)
    request = OffsetFetchRequest(prefix, [(Topics.of(prefix).events, partitions)])
    response = await client.send(coordinator, request)
    answers = [answer for _, answers in response.topics for answer in answers]
    for code in (response.error_code, *(answer[-1] for answer in answers)):
        if code:
            raise error_for(code, prefix)
    bookmarks = {}
    for partition, offset, note, _ in answers:
        if offset >= 0:
            ours = re.fullmatch(r"partitions=(\d+) applied=(\d+)", note or "")
            bookmarks[partition] = Bookmark(offset, *map(int, ours.groups() if ours else ()))
    return bookmarks
