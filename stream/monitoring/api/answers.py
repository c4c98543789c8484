"""What the API sends. The OpenAPI description is made from these types."""

from hashlib import blake2b
from typing import Annotated, Literal

from msgspec import Meta, Struct

from stream.monitoring.api.mirror import Device, Gap
from stream.monitoring.api.missing import LastSeen
from stream.monitoring.api.network_answer import NetworkAnswer
from stream.monitoring.api.troubles import TroubledDevices
from stream.monitoring.dead_letter_log import LoggedLetter
from stream.network.errors import Reason
from stream.network.settings import Settings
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
    behind: Annotated[bool, Meta(description="Whether the lag is such that readers must wait.")]


class NetworksAnswer(Struct):
    """One page of the networks that this worker holds."""

    networks: list[NetworkAnswer]
    total: Annotated[int, Meta(description="Networks that match, on all pages.")]
    next: Next
    partitions: Annotated[list[int], Meta(description="Other workers hold the rest.")]
    partition_count: int | None
    troubles: Annotated[
        dict[str, int] | None,
        Meta(description="How many pass each trouble filter. It may be null past 2,000 networks."),
    ]


class DevicesAnswer(Struct):
    """One page of a network's devices, in order of id, as they were after command `seq`."""

    network: str
    seq: int
    devices: list[Device]
    total: int
    next: Next


class Unreached(DevicesAnswer):
    """One page of the devices that are cut off. Without a maximum range there are none."""

    broken_links: Annotated[list[Gap], Meta(description="As many as a page has devices, at most.")]
    total_broken_links: int


class MissingAnswer(Struct):
    """One page of the devices that expired lately and have not come back, in order of id."""

    network: str
    devices: list[LastSeen]
    total: int
    next: Next
    age: Annotated[float, Meta(description="Seconds since the network changed; 0 if it has not.")]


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
    command_times: Annotated[list[float], Meta(description="When each of those was committed.")]
    in_trouble: list[TroubledDevices]
    route_id: Annotated[str | None, Meta(description="Changes with the answer of /route.")]


class RefusedEvent(Struct):
    """A dead letter, with its key and value as text."""

    time: Time
    reason: Reason
    message: str
    partition: int
    offset: int
    key: str | None
    value: str | None
    cut: Annotated[bool, Meta(description="Whether value is only the start of the event.")]


class DeadLetters(Struct):
    """The events that this worker refused last, newest first."""

    dead_letters: list[RefusedEvent]
    total: Annotated[int, Meta(description="Since this worker started.")]


def route_id(settings: Settings) -> str | None:
    if (route := settings.route) is None:
        return None
    drawn = hash(route), route.geographic and settings.source_position
    return blake2b(repr(drawn).encode(), digest_size=8).hexdigest()


def refused_event(logged: LoggedLetter, value: bytes | None) -> RefusedEvent:
    letter = logged.letter
    key, text = (
        None if raw is None else raw.decode(errors="backslashreplace")
        for raw in (letter.key, value)
    )
    message = letter.message.encode(errors="backslashreplace").decode()
    cut = len(value or b"") < logged.size
    place = letter.partition, letter.offset
    return RefusedEvent(logged.time, letter.reason, message, *place, key, text, cut)
