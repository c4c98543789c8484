"""The networks that a worker holds, as last committed. Use it from the event loop only."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from stream.monitoring.dead_letter_log import DeadLetterLog
from stream.monitoring.metrics.feed import Feed
from stream.monitoring.metrics.optimum_ration import DeferredBounds
from stream.monitoring.metrics.samples import DeviceCensus, ForecastSample, KeptSample
from stream.network.settings import Settings
from stream.processor.batch import Batch
from stream.processor.processor import Processor
from stream.processor.summary import Summary

HISTORY_SECONDS = 300
MOST_HISTORIES = 200
"""Networks that have a history. One that is looked at takes the place of another."""
MAX_SAMPLED_DEVICES = 1_000
"""A plane with more devices than this, besides its source, is not sampled."""
MAX_FORECAST_DEVICES = 100_000
"""A network with more devices than this, besides its sources, gets no forecast."""
_RECENT_COMMANDS = 500
_TRANSIT_SECONDS = 5.0
"""Allows for reports that are on their way, where the worker's clock says who is overdue."""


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


@dataclass(slots=True)
class NetworkNotes:
    """What is kept of a network from one commit to the next. The samplers' threads write here."""

    feed: Feed = field(default_factory=Feed)
    late: int = 0
    """Events that came after a newer one of their device, since the worker took the network."""
    past_cap: int = 0
    """Events that passed ``max_changes``, since the same moment."""
    forecast: KeptSample[ForecastSample] | None = None
    census: KeptSample[DeviceCensus] | None = None
    warned_of_horizon: float | None = None
    """The ``horizon`` of which the log has said that it is too short."""


@dataclass(slots=True, eq=False)
class Partition:
    number: int
    locked: ReadableProcessor | None = None
    clock: Callable[[], float] = time.time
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
    notes: NetworkNotes
    offset: int
    """Where the last batch that changed it ended."""

    @property
    def is_sampled(self) -> bool:
        return self.summary.space == "plane" and 1 < self.summary.devices <= MAX_SAMPLED_DEVICES + 1

    @property
    def sample(self) -> PlaneSample | None:
        """The latest one under the present settings."""
        sample = self.partition.samples.get(self.summary.network)
        fits = sample and sample.settings is self.summary.settings and self.is_sampled
        return sample if fits else None

    @property
    def is_forecast(self) -> bool:
        """Whether it gets a forecast at all."""
        settings = self.summary.settings
        is_small = self.summary.devices <= MAX_FORECAST_DEVICES + len(settings.sources)
        return settings.radio is not None and is_small

    @property
    def forecast(self) -> ForecastSample | None:
        """None until it has been sampled, and once that is stale."""
        kept = self.notes.forecast
        age = kept.age(self.summary, self.offset, self.partition.clock()) if kept else None
        return None if kept is None or age is None else kept.value._replace(age=age)

    @property
    def census(self) -> DeviceCensus | None:
        """None in the same cases."""
        kept = self.notes.census
        age = kept.age(self.summary, self.offset, self.partition.clock()) if kept else None
        return None if kept is None or age is None else kept.value._replace(age=age)

    @property
    def delivery_target(self) -> float:
        return self.summary.settings.delivery_target

    @property
    def has_low_delivery(self) -> bool:
        sample = self.forecast
        return sample is not None and sample.forecast.delivered < self.delivery_target

    @property
    def last_report_age(self) -> float | None:
        """Seconds since a join, move, leave or links event. None if it has had none."""
        last = self.notes.feed.last_report
        return None if last is None else max(0.0, self.partition.clock() - last)

    @property
    def overdue(self) -> int | None:
        """How many devices should have reported by now. None where that is not known.

        The census goes by the network's clock, which stops with the last event. Once no report
        has come for as long as one may take, everybody is overdue.
        """
        freshness = census.freshness if (census := self.census) else None
        if freshness is None or freshness.due_within is None:
            return None
        if (self.last_report_age or 0.0) > freshness.due_within + _TRANSIT_SECONDS:
            return self.summary.devices - len(self.summary.settings.sources)
        return len(freshness.overdue)

    @property
    def silent_after(self) -> float | None:
        return self.notes.feed.silent_after(self.summary.settings, self.summary.devices)

    @property
    def is_silent(self) -> bool:
        age, limit = self.last_report_age, self.silent_after
        return age is not None and limit is not None and age > limit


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
    """Keeps a few numbers for each network, and its latest samples."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self.clock = clock
        self.networks: dict[str, HeldNetwork] = {}
        """Oldest first."""
        self.partitions: dict[int, Partition] = {}
        self.partition_count: int | None = None
        """Of all workers together; None until Kafka has told."""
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
        self,
        number: int,
        summaries: Mapping[str, Summary],
        locked: ReadableProcessor | None,
        feeds: Mapping[str, Feed] | None = None,
    ) -> None:
        self.released(number)
        partition = self.partitions[number] = Partition(number, locked, self._now)
        if locked:
            partition.next_offset = locked.processor.next_offset
            partition.dropped = len(locked.processor.dropped)
        self._update(partition, summaries)
        for network, feed in (feeds or {}).items():
            if network in summaries:
                self.networks[network].notes.feed = feed

    def released(self, number: int) -> None:
        if partition := self.partitions.pop(number, None):
            self._update(partition, dict.fromkeys(partition.networks))

    def committed(self, batch: Batch, number: int) -> None:
        if number not in self.partitions:
            self.partitions[number] = Partition(number, None, self._now)
        partition = self.partitions[number]
        partition.next_offset = batch.next_offset
        partition.commands.extend(batch.commands[-_RECENT_COMMANDS:])
        partition.command_times.extend([self.clock()] * min(len(batch.commands), _RECENT_COMMANDS))
        partition.dropped = batch.dropped
        self._update(partition, batch.summaries)
        self._note_events(batch)
        self.refused.add(batch.dead_letters, self.clock())
        for follower in [*partition.followers.values()]:
            follower.committed(batch)

    def feeds_after(self, batches: Sequence[Batch]) -> dict[str, Feed]:
        """The feed of each network that these change, as it will be once they are committed."""
        now, feeds = self.clock(), {}
        reported = set[str]().union(*(batch.reported for batch in batches))
        latest = {name: summary for batch in batches for name, summary in batch.summaries.items()}
        for network, summary in latest.items():
            if summary is not None:
                held = self.networks.get(network)
                feed = held.notes.feed if held else Feed()
                repeats = feed.repeats + _new_moves(held, summary)
                feeds[network] = Feed(now if network in reported else feed.last_report, repeats)
        return feeds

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

    def _now(self) -> float:
        return self.clock()

    def _note_events(self, batch: Batch) -> None:
        now, networks = self.clock(), self.networks
        for network in batch.reported:
            if held := networks.get(network):
                feed = held.notes.feed
                feed.last_report = now
                if network not in batch.summaries:  # Its reports changed nothing.
                    feed.repeats += 1
        for network, count in batch.late.items():
            if held := networks.get(network):
                held.notes.late += count
        for network, count in batch.past_cap.items():
            if held := networks.get(network):
                held.notes.past_cap += count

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
            notes = held.notes if held else NetworkNotes()
            notes.feed.repeats += _new_moves(held, summary)
            if held:
                _carry_over(held, summary, now)
            self.networks[network] = HeldNetwork(summary, partition, notes, partition.next_offset)
            if history := self._histories.get(network):
                history.note(now, summary)


def _new_moves(before: HeldNetwork | None, summary: Summary) -> int:
    goes_on = before and before.summary.settings is summary.settings
    return summary.recourse.moves - (before.summary.recourse.moves if before and goes_on else 0)


def _carry_over(before: HeldNetwork, summary: Summary, now: float) -> None:
    """A sample that was exact until this commit starts to age now."""
    notes = before.notes
    if before.summary.settings is not summary.settings:
        notes.forecast = notes.census = None
        return
    for kept in (notes.forecast, notes.census):
        if kept and before.offset <= kept.offset:
            kept.true_at = now
