"""The networks as the state topic has them: a light listing, or whole as a worker restores them.

Workers go on writing meanwhile. A partition has one writer, so its committed end lies between two
transactions, and the rows up to there are of one moment.
"""

import time
from collections.abc import AsyncIterator, Collection, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from msgspec.structs import replace

from stream.kafka.errors import ServiceError
from stream.kafka.records import FetchedRecord
from stream.monitoring.metrics.feed import Feed
from stream.network.errors import quote
from stream.operating.cluster import Cluster
from stream.operating.times import duration
from stream.processor.restore import Restorer
from stream.processor.served_network import ServedNetwork
from stream.protocol.state import (
    PROGRESS_KEY,
    NetworkRow,
    ProgressRow,
    RouteRow,
    StateError,
    damaged,
    decode_keys,
    decode_rows,
    encode_row,
    route_key,
)
from stream.service.stored_feeds import FeedReader
from stream.terminal.errors import say

_STALE_SECONDS = 5.0
_BRIEF_SECONDS = 0.5
_MOST_PASSES = 4
_READINGS = 3
_OF_DEVICES = (b'["device",', b'["links",')


class ListedNetwork(NamedTuple):
    network: str
    partition: int
    settings: dict[str, Any]
    """The fields of its ``configure``."""
    devices: int
    seq: int
    changed: float
    """When a worker last stored it, in seconds since 1970."""
    feed: Feed
    """When its last report came."""
    next_offset: int
    """The events of its partition before this offset are applied."""
    waited: float | None
    """How long the next one has waited, in seconds. None if that is not known."""


async def find_networks(cluster: Cluster, patterns: Sequence[str] | None) -> list[ListedNetwork]:
    """In order of id. A pattern that is some network's very id matches that network alone."""
    partitions: Collection[int] = range(cluster.partitions)
    if patterns and not any(mark in pattern for pattern in patterns for mark in "*?["):
        partitions = {*map(cluster.home, patterns)}
    listed: dict[str, ListedNetwork] = {}
    for partition in sorted(partitions):
        listed |= {each.network: each for each in await _listing(cluster, partition)}
    patterns = [*listed] if patterns is None else patterns
    names = {pattern for pattern in patterns if pattern in listed}
    for pattern in set(patterns) - names:
        names.update(name for name in listed if fnmatchcase(name, pattern))
    return [listed[name] for name in sorted(names)]


async def find_network(cluster: Cluster, name: str) -> ListedNetwork:
    for each in await _listing(cluster, cluster.home(name)):
        if each.network == name:
            return each
    raise await no_such_network(cluster, name)


async def no_such_network(cluster: Cluster, name: str) -> ServiceError:
    known = [each.network for each in await find_networks(cluster, None)]
    alike = get_close_matches(name, known, 1)
    advice = f"Did you mean {quote(alike[0])}?" if alike else "rangecast networks lists them."
    return ServiceError(f"{cluster.topics.state} has no network {quote(name)}. {advice}")


async def restore_networks(
    cluster: Cluster, partition: int, names: Collection[str]
) -> dict[str, ServedNetwork]:
    """Private copies of those of a partition's networks. One that is gone by now is left out."""
    readings = 0
    while True:
        restorer = Restorer(partition, cluster.partitions)
        try:
            progress = None
            async for records in _rows(cluster, partition):
                keys = decode_keys([each.key or b"" for each in records])
                for key, record in zip(keys, records, strict=True):
                    if record.key == PROGRESS_KEY:
                        progress = record.value
                    elif len(key) < 2 or key[1] in names:
                        restorer.add(record.key, record.value)
            if progress:
                # It counts all networks of the partition, and most were passed over.
                [row] = decode_rows(ProgressRow, [progress])
                restorer.add(PROGRESS_KEY, encode_row(replace(row, networks=None)))
            return restorer.finish().networks
        except StateError as error:
            # Compaction can take a row and its tombstone from under a reader.
            if (readings := readings + 1) == _READINGS:
                raise _unreadable(cluster, partition, error) from error


async def restore_network(cluster: Cluster, listed: ListedNetwork) -> ServedNetwork:
    restored = await restore_networks(cluster, listed.partition, {listed.network})
    if listed.network not in restored:
        raise ServiceError(f"network {quote(listed.network)} was dropped just now")
    return restored[listed.network]


async def applied_until(cluster: Cluster, partition: int) -> int:
    """The offset before which the partition's events are applied."""
    state = cluster.reader(cluster.topics.state)
    last = await state.last_record(partition, await state.offset("committed end", partition))
    if last is None or last.key != PROGRESS_KEY or last.value is None:
        return 0
    return decode_rows(ProgressRow, [last.value])[0].next_offset


async def _listing(cluster: Cluster, partition: int) -> list[ListedNetwork]:
    """Keeps no row of a device, so its memory does not grow with them."""
    rows: dict[bytes, FetchedRecord] = {}
    async for records in _rows(cluster, partition):
        for record in records:
            if not (key := record.key or b"").startswith(_OF_DEVICES):
                rows[key] = record
    values = {key: each.value for key, each in rows.items() if each.value is not None}
    try:
        progress = values.get(PROGRESS_KEY)
        offset = decode_rows(ProgressRow, [progress])[0].next_offset if progress else 0
        waited = await cluster.waited_seconds(partition, offset)
        _warn_if_stale(cluster, partition, waited)
        found, feeds = [], FeedReader()
        feeds.add(rows.values())
        for key, (kind, *ids) in zip(values, decode_keys([*values]), strict=True):
            if kind == "network" and (row := decode_rows(NetworkRow, [values[key]])[0]).settings:
                settings = _with_route(ids[0], row.settings, values)
                [feed] = feeds.feeds(ids).values()
                stored = row.devices, row.seq, rows[key].timestamp / 1000, feed
                found.append(ListedNetwork(ids[0], partition, settings, *stored, offset, waited))
        return found
    except StateError as error:
        raise _unreadable(cluster, partition, error) from error


def _with_route(name: str, settings: dict[str, Any], rows: dict[bytes, bytes]) -> dict[str, Any]:
    if "route" not in settings:
        return settings
    if (route := rows.get(route_key(name))) is None:
        raise damaged(f"network {quote(name)} lacks the row of its route")
    return settings | {"route": decode_rows(RouteRow, [route])[0].points}


def _warn_if_stale(cluster: Cluster, partition: int, waited: float | None) -> None:
    where = f"{cluster.topics.events}[{partition}]"
    if waited is None:
        news = f"cannot tell whether the events of {where} are applied"
    elif waited > _STALE_SECONDS:
        news = f"events have waited in {where} for {duration(waited)}, with no worker or a slow one"
    else:
        return
    if partition not in cluster.stale:
        cluster.stale.add(partition)
        say(f"warning: {news}, so its networks may be out of date here")


async def _rows(cluster: Cluster, partition: int) -> AsyncIterator[Sequence[FetchedRecord]]:
    """After a long reading it reads on, since compaction may have left only later rows."""
    state = cluster.reader(cluster.topics.state)
    start = await state.offset("first", partition)
    task = f"Reading partition {partition + 1} of {cluster.partitions}"
    for _ in range(_MOST_PASSES):
        began, end = time.monotonic(), await state.offset("committed end", partition)
        async for records in cluster.records(state.topic, partition, start, end):
            yield records
            if records:
                cluster.bar.show(task, records[-1].offset - start, end - start)
        if time.monotonic() < began + _BRIEF_SECONDS:
            return
        start = end


def _unreadable(cluster: Cluster, partition: int, error: StateError) -> ServiceError:
    return ServiceError(f"cannot read {cluster.topics.state}[{partition}]: {error}")
