"""What the API sends. The OpenAPI description is made from these types."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, get_type_hints

from msgspec import Meta, Struct, defstruct

from stream.monitoring.api.mirror import Device, Gap
from stream.monitoring.metrics.fleet import HeldNetwork
from stream.network.declarations import SETTINGS
from stream.network.errors import Reason
from stream.network.settings import Settings
from stream.processor.summary import Summary
from stream.protocol.commands import Command

Time = Annotated[float, Meta(description="Seconds since 1970, by the worker's clock.")]
Next = Annotated[str | None, Meta(description="The path of the next page; null on the last.")]


class Problem(Struct, omit_defaults=True):
    """Why a request has no answer."""

    error: str
    network: str | None = None
    partition: Annotated[int | None, Meta(description="Where that network belongs.")] = None
    held_here: Annotated[bool | None, Meta(description="Whether this worker has it.")] = None


class WorkerAnswer(Struct):
    """This worker. Its totals count committed work since it started."""

    version: str
    time: Time
    status: Literal["ready", "unready", "stuck"]
    problems: list[str]
    partitions: Annotated[list[int], Meta(description="Those restored and served here.")]
    restoring: list[int]
    partition_count: Annotated[int | None, Meta(description="Of all workers together.")]
    networks: int
    lag: int
    events: int
    commands: int
    dead_letters: int
    guarantee_violations: int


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
    age: Annotated[float, Meta(description="Seconds since the moment of both.")]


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


class NetworksAnswer(Struct):
    """One page of the networks that this worker holds."""

    networks: list[NetworkAnswer]
    total: Annotated[int, Meta(description="Networks that match, on all pages.")]
    next: Next
    partitions: Annotated[list[int], Meta(description="Other workers hold the rest.")]
    partition_count: int | None


class DevicesAnswer(Struct):
    """One page of a network's devices, in order of id, as they were after command `seq`."""

    network: str
    seq: int
    devices: list[Device]
    total: int
    next: Next


class Unreached(DevicesAnswer):
    """One page of the devices that are cut off. Without a greatest range there are none."""

    broken_links: Annotated[list[Gap], Meta(description="As many as a page has devices, at most.")]
    total_broken_links: int


class RouteShape(Struct):
    """A network's route on a flat map. Degrees become metres east and north of the source."""

    network: str
    closed: bool
    length: float | None
    points: Annotated[
        list[tuple[float, float, float]],
        Meta(description="x, y and the distance along the route. Empty without a route."),
    ]


class Activity(Struct):
    """A network's recent past."""

    network: NetworkAnswer
    time: Time
    costs: Annotated[
        list[tuple[float, float, float | None]],
        Meta(description="Time, cost and lower bound; at most one a second, oldest first."),
    ]
    recourse: Annotated[
        list[tuple[int, int]],
        Meta(description="A number of changes, and how many joins and leaves made that many."),
    ]
    report_recourse: Annotated[
        list[tuple[int, int]], Meta(description="The same, with moves counted too.")
    ]
    commands: Annotated[list[Command], Meta(description="Newest first.")]


class RefusedEvent(Struct):
    """A dead letter, with the start of its key and value as text."""

    time: Time
    reason: Reason
    message: str
    partition: int
    offset: int
    key: str | None
    value: str | None


class DeadLetters(Struct):
    """The events that this worker refused last, newest first."""

    dead_letters: list[RefusedEvent]


def ratio_of(summary: Summary) -> float | None:
    return summary.cost / summary.lower_bound if summary.lower_bound else None


def tightest_ratio(held: HeldNetwork) -> float | None:
    return held.sample.ratio if held.sample else ratio_of(held.summary)


def mean_recourse(summary: Summary) -> float | None:
    events = summary.recourse.joins_and_leaves
    return summary.recourse.changes / events if events else None


def describe(held: HeldNetwork) -> NetworkAnswer:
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
    )
