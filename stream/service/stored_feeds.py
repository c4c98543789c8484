"""Keeps each network's :class:`Feed` through a restore, in a Kafka header of its state row.

The row itself depends on the events alone, so it cannot hold the worker's clock. Releases that
know nothing of the header ignore it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import msgspec

from stream.kafka.producer import Output
from stream.kafka.records import FetchedRecord
from stream.monitoring.metrics.feed import Feed
from stream.processor.batch import Row
from stream.protocol.state import network_key

_HEADER = "feed"
_NETWORK_ROWS = network_key("").partition(b",")[0]
_decode = msgspec.json.Decoder(Feed).decode


def with_feeds(rows: Iterable[Row], feeds: Mapping[str, Feed]) -> Iterator[Output]:
    by_key = {network_key(network): feed for network, feed in feeds.items()}
    for row in rows:
        if feed := by_key.get(row[0]):
            yield row[0], row[1], [(_HEADER, msgspec.json.encode(feed))]
        else:
            yield row


class FeedReader:
    """Takes a partition's state records in log order."""

    def __init__(self) -> None:
        self._latest: dict[bytes, tuple[int, Sequence[tuple[str, bytes | None]]]] = {}

    def add(self, records: Iterable[FetchedRecord]) -> None:
        for record in records:
            if (key := record.key) and key.startswith(_NETWORK_ROWS):
                self._latest[key] = record.timestamp, record.headers

    def feeds(self, networks: Iterable[str]) -> dict[str, Feed]:
        rows = ((network, self._latest.get(network_key(network))) for network in networks)
        return {network: _feed(*row) for network, row in rows if row}


def _feed(timestamp: int, headers: Sequence[tuple[str, bytes | None]]) -> Feed:
    """Without a header, the last report is taken to be as old as the row."""
    try:
        return _decode(dict(headers).get(_HEADER) or b"")
    except msgspec.DecodeError:
        return Feed(timestamp / 1000)
