"""Each network after a file's last event, with its forecast and its optimum."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from stream.analysis.moments import MomentFilter
from stream.analysis.offline import accepted
from stream.analysis.path_loss import NoFit
from stream.analysis.plane_optimum import (
    BOUND_SECONDS,
    BRIEF_BOUND_SECONDS,
    TimeLimit,
    ranges_by_device,
)
from stream.analysis.site_survey import fitted_radio
from stream.files.items import FileEvent
from stream.network.events import Drop, Event
from stream.network.forecast import Forecast, forecast_of
from stream.network.network import Network
from stream.network.plane_snapshot import PlaneSnapshot
from stream.network.snapshot import NetworkSnapshot
from stream.processor.processor import Processor
from stream.protocol.events import decode_event
from stream.terminal.errors import printable
from stream.terminal.input_file import InputFile

_QUICK_SITES = 60
"""Up to about this many, the exact optimum of a plane takes seconds."""


class SolvedNetwork(NamedTuple):
    """A network with the ranges to show, which for the optimum of a plane are not its own."""

    network: Network
    algorithm: str
    ranges: dict[str, float]
    cost: float
    lower_bound: float | None
    """None for several sources or a plan by measured links: the optimum is of discs from one."""
    is_bound_exact: bool
    ratio_bound: float | None
    forecast: Forecast | None = None
    path_loss: dict[str, Any] | None = None

    def snapshot(self) -> NetworkSnapshot:
        own = self.network.snapshot()
        return own._replace(ranges=[self.ranges[device] for device in own.ids])


History: TypeAlias = defaultdict[bytes | None, list[FileEvent]]
"""Each network's accepted events, by their key."""


def final_networks(
    file: InputFile, at: str | None = None, history: History | None = None
) -> dict[str, Network]:
    """The networks that are left at the end of the file, or at a moment of it, in order of id."""
    processor, moment = Processor(), MomentFilter(at)
    # The networks of a table of positions, whose rows are in no order that means anything.
    unordered = set()
    for events in file.events():
        unordered |= {event.key for event in events if event.starts_positions}
        for event in accepted(processor, moment.keep(events), file):
            if history is not None:
                history[event.key].append(event)
    if note := moment.describe():
        file.note(note)
    return {
        name: _loaded(served.network) if served.key in unordered else served.network
        for name, served in sorted(processor.networks.items())
    }


def _loaded(network: Network) -> Network:
    """The same devices, all given at once. Some algorithms do badly on joins in a sorted order."""
    if "links" in network.settings.entry.takes:
        return network
    devices = {device: network.position(device) for device in sorted(network)}
    loaded = Network(**network.settings.keywords(), devices=devices)
    for device, listed in network.snapshot().link_lists.items():
        loaded.links(device, network.heard(device) or [], listed.complete)
    return loaded


def _path_loss(
    name: str, network: Network, history: list[FileEvent], file: InputFile
) -> dict[str, Any] | None:
    if network.settings.radio is None:
        return None
    events: list[Event] = []
    for event in (decode_event(item.value) for item in history):
        events.clear() if isinstance(event, Drop) else events.append(event)
    try:
        return fitted_radio(network.settings, events)
    except NoFit as error:
        file.note(f"no path loss is fitted to network {printable(name)}: {error}")
        return None


def solve_all(
    networks: Mapping[str, Network],
    file: InputFile,
    wants_optimum: bool,
    seconds: float | None,
    history: History | None = None,
) -> dict[str, SolvedNetwork]:
    """Each network with its optimum or a bound on it. Those in the plane share the ``seconds``.

    Path loss is fitted to the links in ``history``.
    """
    planes = {name for name, each in networks.items() if each.settings.space == "plane"}
    has_radio = all(each.settings.radio for each in networks.values())
    default = math.inf if wants_optimum else BRIEF_BOUND_SECONDS if has_radio else BOUND_SECONDS
    limit, solved = TimeLimit(default if seconds is None else seconds, len(planes)), {}
    for name, network in networks.items():
        if name in planes and wants_optimum:
            found = _optimal_plane(name, network, file, limit.next_share())
        else:
            found = _as_it_is(network, limit)
        forecast = forecast_of(found.snapshot()) if network.settings.radio else None
        path_loss = _path_loss(name, network, history[name.encode()], file) if history else None
        solved[name] = found._replace(forecast=forecast, path_loss=path_loss)
    return solved


def _as_it_is(network: Network, limit: TimeLimit) -> SolvedNetwork:
    settings, bound = network.settings, None
    is_by_links = "links" in settings.entry.takes and network.snapshot().link_lists
    if len(settings.sources) == 1 and not is_by_links:
        snapshot = PlaneSnapshot.of(network)
        bound = _bound_within(snapshot, limit.next_share()) if snapshot else network.lower_bound
    is_exact = bound is not None and settings.space != "plane"
    return SolvedNetwork(
        network,
        settings.algorithm,
        network.ranges(),
        network.cost,
        bound,
        is_exact,
        network.ratio_bound,
    )


def _bound_within(snapshot: PlaneSnapshot, seconds_left: Callable[[], float]) -> float:
    return snapshot.lower_bound(lambda: seconds_left() > 0.0)


def _optimal_plane(
    name: str, network: Network, file: InputFile, seconds_left: Callable[[], float]
) -> SolvedNetwork:
    from stream.algorithms.plane.optimum.solver import MAX_SEARCHED_SITES, cheapest_broadcast

    settings = network.settings
    source: Any = settings.source_site
    sites: set[Any] = {*network.sites().values()}
    size = f"network {printable(name)} has {len(sites):,} positions"
    if settings.greatest_range is not None:
        file.give_up("in the plane, --algorithm optimal knows no maximum range; use budget")
    if len(sites) > MAX_SEARCHED_SITES:
        file.note(f"{size}, and only up to {MAX_SEARCHED_SITES} are searched, so budget is used")
    elif len(sites) > _QUICK_SITES and seconds_left() == math.inf:
        file.note(f"{size}, so this may take hours; --time-limit gives the best found by then")
    found = cheapest_broadcast(source, sites, settings.alpha, seconds_left)
    ranges = ranges_by_device(network, found.ranges)
    cost = math.fsum(length**settings.alpha for length in ranges.values())
    proven = 1.0 if found.is_optimal and settings.range_adjuster() is None else None
    return SolvedNetwork(
        network, "optimal", ranges, cost, found.lower_bound, found.is_optimal, proven
    )
