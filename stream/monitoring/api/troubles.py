"""What is wrong with a network, and with which of its devices. What is not known counts too."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta, Struct

from stream.monitoring.api.latest import MOST_NAMED, LatestFigures, LatestRatio, LatestReach
from stream.monitoring.metrics.fleet import Fleet, HeldNetwork
from stream.monitoring.metrics.samples import DeviceCensus, ForecastSample
from stream.network.errors import quote
from stream.network.freshness import Freshness, MissingDevice

Kind = Literal[
    "cut_off",
    "low_delivery",
    "silent",
    "missing",
    "late_reports",
    "overdue",
    "below_target",
    "refused",
    "weak_relays",
    "unknown",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""The worst first."""
REFUSED_SECONDS = 600.0
"""How long a refused event marks its network."""


class Trouble(Struct):
    """Something that an operator should look at."""

    kind: Kind
    count: Annotated[int | None, Meta(description="Of devices, relays or events, if it has one.")]
    message: str


class TroubledDevices(Struct):
    """The first devices with one kind of trouble."""

    kind: Kind
    total: int
    devices: Annotated[
        list[tuple[str, float | None]],
        Meta(description="An id, and its share delivered, its dependants or when it was heard."),
    ]


class Standing(NamedTuple):
    """A network's figures, read once, so that it is sorted by the very figures that are shown."""

    held: HeldNetwork
    reach: LatestReach | None
    cut_off: Sequence[str]
    """The first of those devices."""
    ratio: LatestRatio | None
    sample: ForecastSample | None
    census: DeviceCensus | None
    dead_letters: int
    troubles: list[Trouble]

    @property
    def freshness(self) -> Freshness | None:
        return self.census.freshness if self.census else None

    @property
    def overdue(self) -> Sequence[str]:
        """By the network's own clock, so not all that are overdue once its feed has stopped."""
        return self.freshness.overdue if self.freshness else ()

    @property
    def missing(self) -> Sequence[MissingDevice]:
        return self.census.missing if self.census else ()

    @property
    def severity(self) -> tuple[int, ...]:
        """Greater for a worse kind of trouble, and within a kind for more of it."""
        ranks = ((len(KINDS) - KINDS.index(each.kind), each.count or 0) for each in self.troubles)
        return sum(ranks, ())


def standing_of(held: HeldNetwork, fleet: Fleet, latest: LatestFigures) -> Standing:
    reach, cut_off = latest.reach(held.summary)
    refusals = fleet.refused.of(held.summary.network)
    ratio = latest.ratio(held)
    found = Standing(held, reach, cut_off, ratio, held.forecast, held.census, refusals.total, [])
    found.troubles.extend((*_of_reach(found), *_of_reports(found), *_unknown(found)))
    if refusals.latest and fleet.clock() - (last := refusals.latest[-1]).time < REFUSED_SECONDS:
        text = f"{_some(refusals.total, 'event was', 'events were')} refused since this worker "
        text += f"started, the last as {last.letter.reason}."
        found.troubles.append(Trouble("refused", refusals.total, text))
    found.troubles.sort(key=lambda each: KINDS.index(each.kind))
    return found


def _of_reach(standing: Standing) -> Iterator[Trouble]:
    held, sample = standing.held, standing.sample
    if standing.reach and (count := standing.reach.unreached):
        text = f"{_some(count, 'device is', 'devices are')} beyond every sender's maximum range."
        yield Trouble("cut_off", count, text)
    if sample is None:
        return
    target = f"{100 * held.delivery_target:.6g}%"
    if held.has_low_delivery:
        share = f"{int(1000 * sample.forecast.delivered + 1e-9) / 10:g}%"
        text = f"A broadcast is forecast to reach {share} of the devices; the target is {target}."
        yield Trouble("low_delivery", None, text)
    elif count := sample.below_target:
        text = f"{_some(count, 'device is', 'devices are')} forecast to get less than {target}."
        yield Trouble("below_target", count, text)
    if weak := sample.weak_relays:
        relays = _some(len(weak), "relay is", "relays are each")
        lost = _some(len(weak[0].devices), "device loses", "devices lose")
        text = f"{'' if sample.has_all_weak_relays else 'At least '}{relays} a single point of "
        text += f"failure. If {quote(weak[0].relay)} dies, {lost} the broadcast."
        yield Trouble("weak_relays", len(weak), text)


def _of_reports(standing: Standing) -> Iterator[Trouble]:
    if standing.held.is_silent:
        text = f"No device has reported for {_duration(standing.held.last_report_age or 0.0)}. "
        yield Trouble("silent", None, text + "All else here is as it was then.")
    if (freshness := standing.freshness) is None:
        return
    if count := len(standing.missing):
        text = f"{_some(count, 'device', 'devices')} fell silent and expired, and no figure here "
        yield Trouble("missing", count, text + f"counts {'it' if count == 1 else 'them'}.")
    if advised := freshness.advised_horizon:
        text = f"Devices usually report every {freshness.usual_interval:.3g} s, but ranges are "
        text += f"planned for {standing.held.summary.settings.horizon:g} s. "
        yield Trouble("late_reports", None, text + f"Set horizon to {advised:g}.")
    if overdue := standing.held.overdue:
        text = f"{_some(overdue, 'device has', 'devices have')} not reported within "
        yield Trouble("overdue", overdue, text + f"{freshness.due_within:.3g} s.")


def _unknown(standing: Standing) -> Iterator[Trouble]:
    held, gaps = standing.held, []
    if held.summary.reach and standing.reach is None:
        gaps.append("Who is cut off has not been worked out lately.")
    if held.summary.settings.radio and standing.sample is None:
        too_large = "This network is too large for a worker to forecast."
        gaps.append("There is no current forecast." if held.is_forecast else too_large)
    elif (sample := standing.sample) and not (sample.weak_relays or sample.has_all_weak_relays):
        gaps.append("There was no time to try each relay's death.")
    if held.summary.settings.timed and standing.census is None:
        gaps.append("Who is overdue or missing has not been counted lately.")
    if gaps:
        yield Trouble("unknown", None, " ".join(gaps))


def troubled_devices(standing: Standing) -> list[TroubledDevices]:
    groups = []

    def add(kind: Kind, total: int, devices: Iterable[tuple[str, float | None]]) -> None:
        if total:
            groups.append(TroubledDevices(kind, total, [*islice(devices, MOST_NAMED)]))

    if standing.reach:
        add("cut_off", standing.reach.unreached, zip(standing.cut_off, repeat(None)))
    missing, overdue = standing.missing, standing.overdue
    add("missing", len(missing), ((each.device, each.last_heard) for each in missing))
    add("overdue", standing.held.overdue or 0, zip(overdue, repeat(None)))
    if sample := standing.sample:
        below = sample.below_target
        add("below_target", below, sample.forecast.weakest(min(below, MOST_NAMED)))
        weak = sample.weak_relays
        add("weak_relays", len(weak), ((each.relay, len(each.devices)) for each in weak))
    return sorted(groups, key=lambda group: KINDS.index(group.kind))


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"


def _some(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"
