"""What the API sends. The OpenAPI description is made from these types."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from stream.monitoring.api.mirror import Device
from stream.monitoring.metrics.fleet import Held
from stream.network.errors import Reason
from stream.protocol.commands import Command

Time = Annotated[float, Meta(description="Seconds since 1970, by the worker's clock.")]
Next = Annotated[str | None, Meta(description="The path of the next page; null on the last.")]


class Problem(Struct, omit_defaults=True):
    """Why a request has no answer."""

    error: str
    network: str | None = None
    partition: Annotated[int | None, Meta(description="Where that network belongs.")] = None
    held_here: Annotated[bool | None, Meta(description="Whether this worker has it.")] = None


class Worker(Struct):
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


class Recourse(Struct):
    """Changes per join or leave, since the network came to this worker or was last configured."""

    events: int
    mean: float | None
    max: int | None


class Network(Struct):
    """A network at its last commit."""

    network: str
    partition: int
    space: str
    circumference: float | None
    geographic: Annotated[bool, Meta(description="If so, x and y are metres from the source.")]
    source: str
    alpha: float
    algorithm: str
    epsilon: float | None
    step_db: float | None
    devices: Annotated[int, Meta(description="The source counts as one.")]
    cost: float
    optimal_cost: Annotated[float | None, Meta(description="Exact; null in the plane.")]
    lower_bound: float
    ratio: Annotated[float | None, Meta(description="cost / lower_bound; null if that is 0.")]
    ratio_bound: Annotated[float | None, Meta(description="Proven limit of cost / optimum.")]
    max_changes: Annotated[int | None, Meta(description="Proven limit per join or leave.")]
    recourse: Recourse
    seq: Annotated[int, Meta(description="That of its last command.")]


class Networks(Struct):
    """One page of the networks that this worker holds."""

    networks: list[Network]
    total: Annotated[int, Meta(description="Networks that match, on all pages.")]
    next: Next
    partitions: Annotated[list[int], Meta(description="Other workers hold the rest.")]
    partition_count: int | None


class Devices(Struct):
    """One page of a network's devices, in order of id, as they were after command `seq`."""

    network: str
    seq: int
    devices: list[Device]
    total: int
    next: Next


class Activity(Struct):
    """A network's recent past."""

    network: Network
    time: Time
    costs: Annotated[
        list[tuple[float, float, float]],
        Meta(description="Time, cost and lower bound; at most one a second, oldest first."),
    ]
    recourse: Annotated[
        list[tuple[int, int]],
        Meta(description="A number of changes, and how many joins and leaves made that many."),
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


def ratio_of(held: Held) -> float | None:
    summary = held.summary
    return summary.cost / summary.lower_bound if summary.lower_bound > 0 else None


def mean_recourse(held: Held) -> float | None:
    return held.changes / held.joins_and_leaves if held.joins_and_leaves else None


def describe(held: Held) -> Network:
    summary, settings = held.summary, held.summary.settings
    most = held.most_changes if held.joins_and_leaves else None
    return Network(
        network=summary.network,
        partition=held.partition.number,
        space=settings.space,
        circumference=settings.circumference,
        geographic=settings.geographic,
        source=settings.source,
        alpha=settings.alpha,
        algorithm=settings.algorithm,
        epsilon=settings.epsilon,
        step_db=settings.step_db,
        devices=summary.devices,
        cost=summary.cost,
        optimal_cost=summary.optimal_cost,
        lower_bound=summary.lower_bound,
        ratio=ratio_of(held),
        ratio_bound=summary.ratio_bound,
        max_changes=summary.max_changes,
        recourse=Recourse(held.joins_and_leaves, mean_recourse(held), most),
        seq=summary.seq,
    )
