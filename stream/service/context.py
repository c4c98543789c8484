"""The parts of a worker that all its partitions use."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from stream.kafka.reader import ReadFailure
from stream.kafka.topics import TopicLayout
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.service.settings import WorkerSettings
from stream.service.turns import Turns


@dataclass(frozen=True)
class WorkerContext:
    settings: WorkerSettings
    layout: TopicLayout
    home: Callable[[bytes], int]
    turns: Turns
    metrics: Metrics
    health: Health
    settled: asyncio.Event = field(default_factory=asyncio.Event)
    """Set except during a rebalance."""
    fetch_failures: dict[int, ReadFailure] = field(default_factory=dict)
    """The partitions whose events cannot be fetched. The consumer's thread keeps it up to date."""
