"""Decides at which offset a restored partition's events go on, or refuses to guess."""

import logging
from typing import NamedTuple

from stream.kafka.errors import ServiceError
from stream.protocol.state import ProgressRow
from stream.service.bookmark import Bookmark
from stream.service.settings import WorkerSettings

log = logging.getLogger(__name__)


class EventsPartition(NamedTuple):
    topic: str
    partition: int
    topic_id: str | None
    first: int
    end: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.partition}]"


def resumed_offset(
    settings: WorkerSettings, events: EventsPartition, applied: int, bookmark: Bookmark | None
) -> int:
    """For the topic that the state came from. Every event before ``applied`` is in the state."""
    if applied > events.end:
        raise ServiceError(
            f"{events} ends at offset {events.end}, but events up to {applied} were applied: the "
            "topic was deleted or cut short. Start again under a new --prefix."
        )
    # Before a bookmark, only markers have expired, or an operator has accepted the loss.
    if events.first > max(applied, bookmark.offset if bookmark else 0):
        raise ServiceError(
            f"{events} starts at offset {events.first}, but the next event to apply is {applied}: "
            "events expired before they were read. To accept their loss, stop all workers and "
            f"reset the group {settings.prefix} to the earliest offset; or start again under a new "
            "--prefix."
        )
    return max(applied, events.first)


def adopted_offset(
    settings: WorkerSettings,
    events: EventsPartition,
    stored: ProgressRow,
    bookmark: Bookmark | None,
) -> int:
    """For another topic of the same name, whose offsets mean other events than the stored one."""
    new_id = events.topic_id or "none"
    if settings.adopt_events != new_id:
        raise ServiceError(
            f"{events.topic} is not the topic that the state came from: its id is {new_id}, not "
            f"{stored.events_topic_id}. It was deleted and made again, or copied from another "
            f"cluster. To keep the networks, add --adopt-events {new_id} and --adopt-from "
            "earliest, latest or group; or start again under a new --prefix."
        )
    start = (settings.adopt_from or "").lower()
    if start != "group":
        offset = events.first if start == "earliest" else events.end
    elif bookmark is not None and events.first <= bookmark.offset <= events.end:
        offset = bookmark.offset
    else:
        raise ServiceError(
            f"--adopt-from group: the group {settings.prefix} has no offset within {events}, which "
            f"runs from {events.first} to {events.end}. Set one with kafka-consumer-groups.sh."
        )
    log.warning("adopting %s, with the topic id %s, from offset %d", events, new_id, offset)
    return offset
