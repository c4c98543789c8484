"""What the API says of one network."""

import math
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

from msgspec import UNSET, Meta, Struct, UnsetType, defstruct

from stream.monitoring.api.latest import Age, LatestRatio, LatestReach, ratio_of
from stream.monitoring.api.troubles import Standing, Trouble
from stream.network.declarations import SETTINGS
from stream.network.settings import Settings
from stream.processor.summary import Summary


class RecourseAnswer(Struct):
    """Changes per join or leave, since the network came to this worker or was last configured."""

    events: int
    mean: float | None
    max: int | None


class SampleAnswer(Struct):
    """A plane's cost against a tight lower bound on its optimum, which is taken now and then."""

    cost: float
    lower_bound: float
    ratio: float | None
    age: Age


class ForecastAnswer(Struct):
    """Seeded broadcasts at the commanded levels. The figures are means for one broadcast."""

    delivered: Annotated[float, Meta(description="The share of devices that get it.")]
    transmissions: float
    draw_mw: Annotated[float | None, Meta(description="Null for a radio without draw_mw.")]
    hops: Annotated[float, Meta(description="To the last device reached.")]
    measured_share: Annotated[float, Meta(description="Of devices; the rest go by the model.")]
    broadcasts: Annotated[int, Meta(description="How many were played.")]
    target: float
    below_target: Annotated[int, Meta(description="Devices that get less than the target.")]
    age: Annotated[float, Meta(description="Seconds since the network changed; 0 if it has not.")]


class WeakRelayAnswer(Struct):
    relay: str
    devices: Annotated[int, Meta(description="Those that lose the broadcast if it dies.")]
    delivered: Annotated[float, Meta(description="The network's share then, until it is mended.")]


# The answer's own max_changes is the proven bound, which need not be the setting of that name.
# A route is long, and has an endpoint of its own.
_SHOWN_SETTINGS = [name for name in SETTINGS if name not in ("max_changes", "route")]

if TYPE_CHECKING:
    _ShownSettings = Struct
else:
    _ShownSettings = defstruct(
        "_ShownSettings", [(name, get_type_hints(Settings)[name]) for name in _SHOWN_SETTINGS]
    )


class NetworkAnswer(_ShownSettings):
    """A network at its last commit. A setting that is off is null."""

    network: str
    partition: int
    geographic: Annotated[bool, Meta(description="If so, x and y are metres from the source.")]
    source: str
    devices: Annotated[int, Meta(description="The source counts as one.")]
    cost: float
    optimal_cost: Annotated[float | None, Meta(description="lower_bound, unless in the plane.")]
    lower_bound: Annotated[float | None, Meta(description="Null while there is no time for it.")]
    ratio: Annotated[float | None, Meta(description="cost / lower_bound; null without one.")]
    sample: Annotated[SampleAnswer | None, Meta(description="For planes of up to 1,000 devices.")]
    ratio_bound: Annotated[float | None, Meta(description="Proven limit of cost / optimum.")]
    max_changes: Annotated[int | None, Meta(description="Proven limit per join or leave.")]
    route_length: Annotated[float | None, Meta(description="With a route, x is a length along it.")]
    max_move_changes: Annotated[int | None, Meta(description="Proven limit per move.")]
    greatest_range: Annotated[float | None, Meta(description="max_range, or the top level's.")]
    unreached: Annotated[int | None, Meta(description="Null without one, or until worked out.")]
    broken_links: Annotated[int | None, Meta(description="The gaps that cut those devices off.")]
    power_mw: Annotated[float | None, Meta(description="Of all commanded levels, with a radio.")]
    full_power_mw: Annotated[float | None, Meta(description="With everyone at the top level.")]
    recourse: RecourseAnswer
    reports: Annotated[int, Meta(description="Joins, moves and leaves, over the same time.")]
    commands: Annotated[int, Meta(description="Of every cause, over the same time.")]
    commands_per_report: float | None
    seq: Annotated[int, Meta(description="That of its last command.")]
    changes_per_report: Annotated[
        float | None, Meta(description="The mean of what max_changes and max_move_changes bound.")
    ]
    sources: list[str]
    relays: Annotated[int | None, Meta(description="Devices that send, the sources aside.")]
    level_ranges: Annotated[list[float], Meta(description="The reach of each of radio's levels.")]
    forecast: Annotated[ForecastAnswer | None, Meta(description="Null unless it is current.")]
    weak_relays: Annotated[list[WeakRelayAnswer] | None, Meta(description="The worst ten.")]
    last_report_age: Annotated[float | None, Meta(description="Seconds; null without one.")]
    overdue: Annotated[int | None, Meta(description="Devices whose next report is late.")]
    report_interval: Annotated[float | None, Meta(description="The usual one, in seconds.")]
    advised_horizon: Annotated[float | None, Meta(description="Set if horizon is too short.")]
    missing: Annotated[int | None, Meta(description="Devices that expired lately.")]
    latest_reach: LatestReach | None
    latest_ratio: LatestRatio | None
    dead_letters: Annotated[int, Meta(description="Since this worker started.")]
    troubles: Annotated[list[Trouble], Meta(description="The worst first.")]
    configure: (
        Annotated[dict[str, Any], Meta(description="An event with its settings; not in lists.")]
        | UnsetType
    ) = UNSET


def mean_recourse(summary: Summary) -> float | None:
    events = summary.recourse.joins_and_leaves
    return summary.recourse.changes / events if events else None


def changes_per_report(summary: Summary) -> float | None:
    counts = summary.recourse.of_all
    changes = sum(changes * times for changes, times in counts.items())
    return changes / counts.total() if counts else None


def _forecast(standing: Standing) -> ForecastAnswer | None:
    if (sample := standing.sample) is None:
        return None
    played = sample.forecast
    return ForecastAnswer(
        delivered=played.delivered,
        transmissions=played.transmissions,
        draw_mw=played.draw_mw,
        hops=played.hops,
        measured_share=played.measured_share,
        broadcasts=played.broadcasts,
        target=standing.held.delivery_target,
        below_target=sample.below_target,
        age=sample.age,
    )


def _weak_relays(standing: Standing) -> list[WeakRelayAnswer] | None:
    sample = standing.sample
    if sample is None or not (sample.weak_relays or sample.has_all_weak_relays):
        return None
    worst = sample.weak_relays[:10]
    return [WeakRelayAnswer(each.relay, len(each.devices), each.delivered) for each in worst]


def describe(standing: Standing) -> NetworkAnswer:
    held, freshness = standing.held, standing.freshness
    summary, settings, recourse = held.summary, held.summary.settings, held.summary.recourse
    most = recourse.most_changes if recourse.joins_and_leaves else None
    sample = held.sample
    per_move = settings.guarantee().most_changes("move")
    return NetworkAnswer(
        network=summary.network,
        partition=held.partition.number,
        geographic=settings.geographic,
        source=settings.source,
        **{name: getattr(settings, name) for name in _SHOWN_SETTINGS},
        devices=summary.devices,
        cost=summary.cost,
        optimal_cost=summary.optimal_cost,
        lower_bound=summary.lower_bound,
        ratio=ratio_of(summary),
        sample=sample and SampleAnswer(sample.cost, sample.lower_bound, sample.ratio, sample.age),
        ratio_bound=summary.ratio_bound,
        max_changes=summary.max_changes,
        route_length=settings.route.length if settings.route else None,
        max_move_changes=int(per_move) if math.isfinite(per_move) else None,
        greatest_range=settings.greatest_range,
        unreached=summary.unreached,
        broken_links=summary.broken_links,
        power_mw=summary.power_mw,
        full_power_mw=summary.full_power_mw,
        recourse=RecourseAnswer(recourse.joins_and_leaves, mean_recourse(summary), most),
        reports=recourse.reports,
        commands=summary.commands,
        commands_per_report=summary.commands_per_report,
        seq=summary.seq,
        changes_per_report=changes_per_report(summary),
        sources=[*settings.source_sites],
        level_ranges=[*settings.level_ranges],
        relays=standing.census and standing.census.relays,
        forecast=_forecast(standing),
        weak_relays=_weak_relays(standing),
        last_report_age=held.last_report_age,
        overdue=held.overdue,
        report_interval=freshness.usual_interval if freshness else None,
        advised_horizon=freshness.advised_horizon if freshness else None,
        missing=len(standing.missing) if freshness else None,
        latest_reach=standing.reach,
        latest_ratio=standing.ratio,
        dead_letters=standing.dead_letters,
        troubles=standing.troubles,
    )
