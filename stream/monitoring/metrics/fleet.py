"""The networks that a worker holds, as last committed. Use it from the event loop only."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from stream.monitoring.dead_letter_log import DeadLetterLog
from stream.monitoring.metrics.optimum_ration import DeferredBounds
from stream.network.settings import Settings
from stream.processor.batch import Batch
from stream.processor.processor import Processor
from stream.processor.summary import Summary
from stream.protocol.dead_letters import DeadLetter

HISTORY_SECONDS = 300
MOST_HISTORIES = 200
"""Networks that have a history. One that is looked at takes the place of another."""
MOST_DEAD_LETTERS = 100
EXCERPT_BYTES = 512
MAX_SAMPLED_DEVICES = 1_000
"""A plane with more devices than this, besides its source, is not sampled."""
_RECENT_COMMANDS = 500


class ReadableProcessor(Protocol):
    """A processor that does not change while its lock is held."""

    processor: Processor
    lock: threading.Lock


class Follower(Protocol):
    def committed(self, batch: Batch) -> None:
        """Take the partition's next batch."""

    def end(self) -> None:
        """The network is gone from this worker, or has new settings."""


class PlaneSample(NamedTuple):
    """A plane's cost and a tight lower bound on its optimum, both at one moment."""

    cost: float
    lower_bound: float
    taken_at: float
    """By ``time.monotonic``."""
    revision: int
    settings: Settings

    @property
    def ratio(self) -> float | None:
        return self.cost / self.lower_bound if self.lower_bound else None

    @property
    def age(self) -> float:
        return time.monotonic() - self.taken_at


@dataclass(slots=True, eq=False)
class Partition:
    number: int
    locked: ReadableProcessor | None = None
    next_offset: int = 0
    """Where the last committed batch ended."""
    dropped: int = 0
    """The dropped networks that it remembers."""
    networks: set[str] = field(default_factory=set)
    followers: dict[str, Follower] = field(default_factory=dict)
    samples: dict[str, PlaneSample] = field(default_factory=dict)
    """Written by the sampler's thread."""
    commands: deque[tuple[bytes, bytes]] = field(
        default_factory=lambda: deque(maxlen=_RECENT_COMMANDS)
    )
    command_times: deque[float] = field(default_factory=lambda: deque(maxlen=_RECENT_COMMANDS))
    """When each of ``commands`` was committed."""


class HeldNetwork(NamedTuple):
    """A network that this worker holds, at one commit."""

    summary: Summary
    partition: Partition

    @property
    def is_sampled(self) -> bool:
        return self.summary.space == "plane" and 1 < self.summary.devices <= MAX_SAMPLED_DEVICES + 1

    @property
    def sample(self) -> PlaneSample | None:
        """The latest one under the present settings."""
        sample = self.partition.samples.get(self.summary.network)
        fits = sample and sample.settings is self.summary.settings and self.is_sampled
        return sample if fits else None


class CostHistory:
    def __init__(self) -> None:
        self.costs: deque[tuple[float, float, float | None]] = deque(maxlen=HISTORY_SECONDS)
        """The time, cost and lower bound of one commit in each second that had one."""

    def note(self, now: float, summary: Summary) -> None:
        """The last commit of a second stands for it, unless only an earlier one has its bound."""
        if self.costs and int(self.costs[-1][0]) == int(now):
            if summary.lower_bound is None and self.costs[-1][2] is not None:
                return
            self.costs.pop()
        self.costs.append((now, summary.cost, summary.lower_bound))


class Fleet:
    """Keeps a few numbers for each network, and nothing for each device."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self.clock = clock
        self.networks: dict[str, HeldNetwork] = {}
        """Oldest first."""
        self.partitions: dict[int, Partition] = {}
        self.partition_count: int | None = None
        """Of all workers together; None until Kafka has told."""
        self.dead_letters: deque[tuple[float, DeadLetter]] = deque(maxlen=MOST_DEAD_LETTERS)
        """Each with the time of its commit, and its key and value cut short."""
        self.refused = DeadLetterLog()
        self.deferred_bounds = DeferredBounds()
        self._home: Callable[[bytes], int] | None = None
        self._histories: dict[str, CostHistory] = {}

    def spread_over(self, partition_count: int, home: Callable[[bytes], int]) -> None:
        self.partition_count, self._home = partition_count, home

    def home(self, network: str) -> int | None:
        """The partition that a network belongs to, whether it exists or not."""
        return None if self._home is None else self._home(network.encode(errors="replace"))

    def restored(
        self, number: int, summaries: Mapping[str, Summary], locked: ReadableProcessor | None
    ) -> None:
        self.released(number)
        partition = self.partitions[number] = Partition(number, locked)
        if locked:
            partition.next_offset = locked.processor.next_offset
            partition.dropped = len(locked.processor.dropped)
        self._update(partition, summaries)

    def released(self, number: int) -> None:
        if partition := self.partitions.pop(number, None):
            self._update(partition, dict.fromkeys(partition.networks))

    def committed(self, batch: Batch, number: int) -> None:
        if number not in self.partitions:
            self.partitions[number] = Partition(number)
        partition = self.partitions[number]
        partition.next_offset = batch.next_offset
        partition.commands.extend(batch.commands[-_RECENT_COMMANDS:])
        partition.command_times.extend([self.clock()] * min(len(batch.commands), _RECENT_COMMANDS))
        partition.dropped = batch.dropped
        self._update(partition, batch.summaries)
        self.refused.add(batch.dead_letters, self.clock())
        for letter in batch.dead_letters[-MOST_DEAD_LETTERS:]:
            key, value = (part and part[:EXCERPT_BYTES] for part in (letter.key, letter.value))
            self.dead_letters.append((self.clock(), letter._replace(key=key, value=value)))
        for follower in [*partition.followers.values()]:
            follower.committed(batch)

    def history(self, held: HeldNetwork) -> CostHistory:
        """A network's history, which starts now if it had none."""
        history = self._histories.pop(held.summary.network, None)
        if history is None:
            history = CostHistory()
            history.note(self.clock(), held.summary)
            if len(self._histories) >= MOST_HISTORIES:
                del self._histories[next(iter(self._histories))]
        self._histories[held.summary.network] = history
        return history

    def _update(self, partition: Partition, summaries: Mapping[str, Summary | None]) -> None:
        now = self.clock()
        for network, summary in summaries.items():
            held = self.networks.get(network)
            if not (held and summary and held.summary.settings is summary.settings):
                if follower := partition.followers.get(network):
                    follower.end()
                partition.samples.pop(network, None)
                if summary is None:
                    partition.networks.discard(network)
                    self.networks.pop(network, None)
                    self._histories.pop(network, None)
                    continue
                partition.networks.add(network)
                if network not in self._histories and len(self._histories) < MOST_HISTORIES:
                    self._histories[network] = CostHistory()
            assert summary is not None
            self.networks[network] = HeldNetwork(summary, partition)
            if history := self._histories.get(network):
                history.note(now, summary)
