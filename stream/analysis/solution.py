"""Each network after a file's last event, and the ways in which ``solve`` prints it."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from stream.analysis.moments import MomentFilter
from stream.analysis.offline import process
from stream.analysis.plane_optimum import BOUND_SECONDS, TimeLimit, ranges_by_device
from stream.network.network import Network
from stream.network.plane_snapshot import PlaneSnapshot
from stream.processor.processor import Processor
from stream.terminal.errors import printable
from stream.terminal.input_file import InputFile
from stream.terminal.output import TextTable, number, ratio

_AXES = ("x", "y", "lat", "lon")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NAMED = 8
_QUICK_SITES = 60
"""Up to about this many, the exact optimum of a plane takes seconds."""


class SolvedNetwork(NamedTuple):
    """A network with the ranges to show, which for the optimum of a plane are not its own."""

    network: Network
    algorithm: str
    ranges: dict[str, float]
    cost: float
    lower_bound: float
    is_bound_exact: bool
    ratio_bound: float | None


def final_networks(file: InputFile, at: str | None = None) -> dict[str, Network]:
    """The networks that are left at the end of the file, or at a moment of it, in order of id."""
    processor, moment = Processor(), MomentFilter(at)
    # The networks of a table of positions, whose rows are in no order that means anything.
    unordered = set()
    for events in file.events():
        unordered |= {event.key for event in events if event.starts_positions}
        for _ in process(processor, moment.keep(events), file):
            pass
    if note := moment.describe():
        file.note(note)
    return {
        name: _loaded(served.network) if served.key in unordered else served.network
        for name, served in sorted(processor.networks.items())
    }


def _loaded(network: Network) -> Network:
    """The same devices, all given at once. Some algorithms do badly on joins in a sorted order."""
    devices = {device: network.position(device) for device in sorted(network)}
    return Network(**network.settings.keywords(), devices=devices)


def solve_all(
    networks: Mapping[str, Network], file: InputFile, wants_optimum: bool, seconds: float | None
) -> dict[str, SolvedNetwork]:
    """Each network with its optimum or a bound on it. Those in the plane share the ``seconds``."""
    planes = {name for name, network in networks.items() if network.settings.space == "plane"}
    default = math.inf if wants_optimum else BOUND_SECONDS
    limit, solved = TimeLimit(default if seconds is None else seconds, len(planes)), {}
    for name, network in networks.items():
        if name in planes and wants_optimum:
            solved[name] = _optimal_plane(name, network, file, limit.next_share())
            continue
        bound = network.lower_bound
        if snapshot := PlaneSnapshot.of(network):
            bound = _bound_within(snapshot, limit.next_share())
        algorithm, ranges = network.settings.algorithm, network.ranges()
        solved[name] = SolvedNetwork(
            network, algorithm, ranges, network.cost, bound, name not in planes, network.ratio_bound
        )
    return solved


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
        file.give_up("in the plane, --algorithm optimal knows no greatest range; use budget")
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


def as_json(name: str, solved: SolvedNetwork) -> dict[str, Any]:
    network, ranges = solved.network, solved.ranges
    settings, axes = network.settings, network.space.fields
    devices: list[dict[str, Any]] = []
    for device in network:
        position = network.position(device)
        values = position if isinstance(position, tuple) else (position,)
        devices.append(
            {"device": device, **dict(zip(axes, values, strict=True)), "range": ranges[device]}
        )
    devices.sort(key=lambda each: ([each[axis] for axis in axes], each["device"]))
    limited: dict[str, Any] = {"unreached": network.unreached()} if settings.greatest_range else {}
    if radio := settings.radio:
        powers, full_power = settings.powers_dbm(), len(network) * radio.top_milliwatts()
        limited |= {"power_mw": network.power_mw, "full_power_mw": full_power}
        for each in devices:
            each["power_dbm"] = powers.get(ranges[each["device"]])
    return {
        "network": name,
        "space": settings.space,
        "algorithm": solved.algorithm,
        "alpha": settings.alpha,
        "source": settings.source,
        "cost": solved.cost,
        "optimal_cost": solved.lower_bound if solved.is_bound_exact else None,
        "lower_bound": solved.lower_bound,
        "ratio": ratio(solved.cost, solved.lower_bound),
        "ratio_bound": solved.ratio_bound,
        **limited,
        "devices": devices,
    }


def summary(result: dict[str, Any]) -> str:
    exact, proven = result["optimal_cost"] is not None, result["ratio_bound"]
    return (
        f"network {printable(result['network'])}: cost {number(result['cost'])}, "
        f"optimum {'' if exact else 'at least '}{number(result['lower_bound'])}, "
        f"ratio {'' if exact else 'at most '}{result['ratio']:.3f}"
        + ("" if proven is None else f" (proven {number(proven)})")
        + "".join(f"\n{line}" for line in _radio_lines(result))
    )


def _radio_lines(result: dict[str, Any]) -> Iterator[str]:
    if "power_mw" in result:
        yield (
            f"total power {number(result['power_mw'])} mW, against "
            f"{number(result['full_power_mw'])} mW with every device at the top level"
        )
    if cut_off := result.get("unreached"):
        names = ", ".join(map(printable, cut_off[:_NAMED])) + ", ..." * (len(cut_off) > _NAMED)
        yield f"{len(cut_off):,} cut off by the greatest range: {names}"


def as_table(result: dict[str, Any]) -> str:
    devices = result["devices"]
    axes = [axis for axis in _AXES if axis in devices[0]]
    has_radio = "power_mw" in result
    lengths = [*axes, "range (m)" if "lat" in axes or has_radio else "range"]
    table = TextTable(["device"], lengths + ["dBm"] * has_radio)
    for each in devices:
        cells = [*(f"{each[axis]:.10g}" for axis in axes), f"{each['range']:.7g}"]
        if has_radio:
            cells.append("off" if each["power_dbm"] is None else f"{each['power_dbm']:g}")
        table.add_row(each["device"], *cells)
    sending = sum(each["range"] > 0 for each in devices)
    return (
        f"{table}\n{summary(result)}\n{result['space']}, {result['algorithm']}, "
        f"alpha {result['alpha']:g}, source {printable(result['source'])}; "
        f"{sending:,} of {len(devices):,} devices send\n"
    )


def as_csv(results: list[dict[str, Any]]) -> bytes:
    axes = [axis for axis in _AXES if any(axis in each["devices"][0] for each in results)]
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    columns = [*axes, "range"] + ["power_dbm"] * any("power_mw" in each for each in results)
    plain.writerow(["network", "device", *columns])
    for result in results:
        for each in result["devices"]:
            names = [_as_text(result["network"]), _as_text(each["device"])]
            # Unquoted, these end a row, start a comment, or split a cell in another locale.
            odd = any(mark in name for name in names for mark in "\r;\t#")
            row = [*names, *map(each.get, columns)]
            (quoting if odd else plain).writerow(row)
    return text.getvalue().encode()


def _as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running an id as a formula."""
    is_formula = name.startswith(_FORMULA_STARTS) or name.lstrip().startswith(_FORMULA_STARTS)
    return f"'{name}" if is_formula else name
