"""Figures that take too long to work out with each batch, and the rule for when one is stale.

A sample of a network that has not changed since is exact, however old it is. Once the network
changes, the sample ages from that moment. It is withdrawn when it is too old, when the network has
grown or shrunk much, or when it gets new settings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from stream.network.forecast import Forecast, ForecastLink, WeakRelay
from stream.network.freshness import Freshness, MissingDevice
from stream.network.settings import Settings
from stream.network.snapshot import NetworkSnapshot
from stream.processor.summary import Summary

MOST_AGE = 60.0
_MOST_GROWTH = 0.1

Value = TypeVar("Value")


@dataclass(slots=True)
class KeptSample(Generic[Value]):
    value: Value
    settings: Settings
    devices: int
    offset: int
    """It includes the partition's events below this."""
    true_at: float
    """The last moment at which the network is known to have been as it describes."""
    snapshot: NetworkSnapshot | None = None
    """What it was made from. Ticks, and reports from the same spot, leave that as it is."""

    def age(self, summary: Summary, offset: int, now: float) -> float | None:
        """For a network that last changed in a batch that ended at ``offset``. None if stale."""
        if summary.settings is not self.settings:
            return None
        if offset <= self.offset:
            return 0.0
        age = max(0.0, now - self.true_at)
        # One device more or fewer is no reason to withdraw it, unless it describes only sources.
        leeway = max(_MOST_GROWTH * self.devices, self.devices > len(self.settings.sources))
        return age if age <= MOST_AGE and abs(summary.devices - self.devices) <= leeway else None


class ForecastSample(NamedTuple):
    forecast: Forecast
    below_target: int
    """The devices that miss the delivery target by more than sampling explains."""
    weak_relays: Sequence[WeakRelay]
    """The single points of failure, the worst first."""
    has_all_weak_relays: bool
    """False where there were too many to list in time."""
    is_rough: bool
    """Whether it was given less time than it could have used, for the sake of other networks."""
    drawn_senders: dict[str, list[ForecastLink]]
    """The best senders of each device that a picture has shown, kept for the next picture."""
    age: float = 0.0
    """Seconds since the network first changed; 0 while it has not."""

    @property
    def weak_relay_count(self) -> int:
        return len(self.weak_relays)

    @property
    def most_dependants(self) -> int:
        return len(self.weak_relays[0].devices) if self.weak_relays else 0


class DeviceCensus(NamedTuple):
    """What takes one pass over a network's devices."""

    relays: int
    """The devices, sources aside, whose range is above 0."""
    freshness: Freshness | None
    """None unless the network is timed."""
    missing: Sequence[MissingDevice]
    """The latest first."""
    age: float = 0.0
