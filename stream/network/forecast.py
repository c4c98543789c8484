"""What a broadcast at the commanded levels really does, and which relays it hangs on.

Broadcasts are played over the measured links, and the fading model elsewhere. Nothing here asks
the algorithm what it believes. Any thread may call these functions, and they release the
interpreter lock while they play.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np

from stream.algorithms.forecast.air import SILENT, Air
from stream.algorithms.forecast.deaths import worst_deaths
from stream.algorithms.forecast.sampling import HasTime, sample
from stream.algorithms.forecast.scene import chances_between
from stream.algorithms.forecast.tree import Indices
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier
from stream.network.forecast_scene import NamedScene, scene_of
from stream.network.snapshot import NetworkSnapshot

_BY_CHANCE = 0.025
"""A device is below a target if one that just meets it would miss as many this seldom."""
MOST_NAMED = 2_000_000
"""In a chain every relay has all later devices behind it, so the list must end somewhere."""


class ForecastLink(NamedTuple):
    device: str
    """The other end."""
    chance: float
    """That one packet is heard, at the commanded level."""
    measured: bool


@dataclass(frozen=True)
class Forecast:
    """Means over seeded broadcasts. Sources have each from the start, and count in no share."""

    delivered: float
    """The share of the devices that get a broadcast."""
    transmissions: float
    draw_mw: float | None
    """Summed over the transmissions. None if the radio does not say what it draws."""
    hops: float
    """To the last device that is reached."""
    measured_share: float
    """The share of the devices whose links were measured. The rest is as good as the model."""
    modelled_share: float
    """The share of the arrivals that came over links that nobody measured."""
    relays: int
    """The devices, sources aside, that are commanded to send."""
    broadcasts: int
    """How many were played."""
    by_device: dict[str, float] = field(repr=False)
    """The share of the broadcasts that each gets, in order of id. A source's is 1."""
    _named: NamedScene = field(repr=False, compare=False)
    _air: Air = field(repr=False, compare=False)
    _shares: Any = field(repr=False, compare=False)

    def weakest(self, count: int) -> list[tuple[str, float]]:
        """So many devices with their shares, the least first. Sources are left out."""
        order = np.argsort(self._shares, kind="stable")
        order = order[~np.isin(order, self._air.sources)][:count]
        return [(self._named.ids[each], float(self._shares[each])) for each in order.tolist()]

    def below(self, target: float) -> list[str]:
        """The devices that miss this share by more than sampling explains, the weakest first."""
        misses = np.rint((1.0 - self._shares) * self.broadcasts)
        count = int((misses > _most_misses(self.broadcasts, target)).sum())
        return [device for device, _ in self.weakest(count)]

    def senders(self, device: str | int, least: float = 0.05) -> list[ForecastLink]:
        """The relays and sources that a device hears with at least this chance, the best first."""
        sending = np.flatnonzero(self._air.levels != SILENT)
        return self._links(sending, self._alone(device), sending, least)

    def receivers(self, device: str | int, least: float = 0.05) -> list[ForecastLink]:
        """Those that hear it, in the same way. Both give nothing for an unknown device."""
        everyone = np.arange(len(self._shares))
        return self._links(self._alone(device), everyone, everyone, least)

    def rows(self) -> list[dict[str, Any]]:
        """One for each device, as a data frame takes them."""
        levels = [*self._named.scene.model.levels_dbm, None]
        return [
            {"device": device, "delivered": share, "power_dbm": levels[level]}
            for (device, share), level in zip(
                self.by_device.items(), self._air.levels.tolist(), strict=True
            )
        ]

    def _alone(self, device: str | int) -> Indices:
        number = self._named.numbers.get(identifier(device, "device"))
        return np.array([] if number is None else [number], np.int64)

    def _links(
        self, senders: Indices, receivers: Indices, others: Indices, least: float
    ) -> list[ForecastLink]:
        chances, measured = chances_between(self._air, senders, receivers)
        chances, measured = chances.ravel(), measured.ravel()
        kept = np.flatnonzero((chances >= least) & (chances > 0.0))
        kept = kept[np.argsort(-chances[kept], kind="stable")]
        ids = map(self._named.ids.__getitem__, others[kept].tolist())
        return [*map(ForecastLink, ids, chances[kept].tolist(), measured[kept].tolist())]


class _RelayAndDevices(NamedTuple):
    relay: str
    devices: list[str]
    """Those that would lose more than half of the broadcasts that they now get, in order of id."""


class WeakRelay(_RelayAndDevices):
    """A pair, so ``dict(net.weak_relays())`` works, with one more attribute."""

    delivered: float
    """What ``Forecast.delivered`` would be after the relay's death, until ranges are mended."""

    @classmethod
    def of(cls, relay: str, devices: list[str], delivered: float) -> Self:
        weak = cls(relay, devices)
        weak.delivered = delivered
        return weak


def forecast_of(
    snapshot: NetworkSnapshot,
    *,
    broadcasts: int | None = None,
    seed: int = 0,
    has_time: HasTime | None = None,
) -> Forecast | None:
    """None without a radio. It plays fewer than ``broadcasts`` once ``has_time()`` is false.

    By default that is 4,000 for up to 500 devices, falling to 20 for 100,000.
    """
    if broadcasts is not None and not (isinstance(broadcasts, int | np.integer) and broadcasts > 0):
        raise InvalidEvent(f"broadcasts must be a whole number above 0, not {quote(broadcasts)}")
    if snapshot.settings.radio is None:
        return None
    named = scene_of(snapshot)
    air = named.air()
    found = sample(air, named.scene.model, broadcasts=broadcasts, seed=seed, has_time=has_time)
    sends = air.levels != SILENT
    return Forecast(
        found.delivered,
        found.transmissions,
        found.draw_mw,
        found.hops,
        named.measured_share,
        found.modelled_share,
        int(sends.sum() - sends[air.sources].sum()),
        found.broadcasts,
        dict(zip(named.ids, found.shares.tolist(), strict=True)),
        named,
        air,
        found.shares,
    )


def weak_relays_of(
    snapshot: NetworkSnapshot, *, most: int | None = None, has_time: HasTime | None = None
) -> list[WeakRelay]:
    """Each relay that some device depends on, the worst first; none without a radio.

    The list ends after the ``most`` that would lose most broadcasts, or at ``MOST_NAMED`` names.
    """
    weak = islice((each for each in relay_deaths(snapshot, has_time) if each.devices), most)
    return sorted(weak, key=lambda each: -len(each.devices))


def relay_deaths(snapshot: NetworkSnapshot, has_time: HasTime | None = None) -> Iterator[WeakRelay]:
    """Also those on which no device depends. The one that leaves the least delivered is first."""
    if snapshot.settings.radio is None:
        return
    named, names = scene_of(snapshot), 0
    for relay, dependants, delivered in worst_deaths(named.air(), has_time=has_time):
        devices = [*map(named.ids.__getitem__, dependants.tolist())]
        yield WeakRelay.of(named.ids[relay], devices, delivered)
        if (names := names + len(devices)) >= MOST_NAMED:
            return


def _most_misses(broadcasts: int, target: float) -> int:
    """The upper quantile of the binomial distribution."""
    if not 0.0 < target < 1.0:
        return broadcasts if target <= 0.0 else 0
    misses = np.arange(broadcasts)
    ratios = np.log((broadcasts - misses) / (misses + 1) * (1.0 - target) / target)
    chances = np.exp(broadcasts * math.log(target) + np.append(0.0, np.cumsum(ratios)))
    return int(np.searchsorted(np.cumsum(chances), 1.0 - _BY_CHANCE))
