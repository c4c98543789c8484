"""``rangecast solve``: the range of each device after a file's last event."""

import csv
import io
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream.cli.flags.files import File, Json, Plot, with_read_options
from stream.files.options import ReadOptions
from stream.terminal.errors import USAGE, fail, printable, say
from stream.terminal.output import TextTable, number, ratio, write, write_json, write_text

if TYPE_CHECKING:
    from stream.network.network import Network

_AXES = ("x", "y", "lat", "lon")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@with_read_options()
def solve(
    file: File,
    *,
    as_json: Json = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, and the cost on standard error.")
    ] = False,
    plot: Plot = None,
    options: ReadOptions,
) -> None:
    """Print the range of each device after the last event of FILE, with the cost.

    Example: rangecast solve sensors.csv --source gateway --plot ranges.png
    """
    if as_json and as_csv:
        fail("give --json or --csv, not both", USAGE)

    from stream.analysis.offline import process
    from stream.processor.processor import Processor
    from stream.terminal.input_file import InputFile

    processor = Processor()
    with InputFile(file, options) as source:
        for events in source.events():
            for _ in process(processor, events, source):
                pass
        source.bar.close()
        networks = {name: processor.networks[name].network for name in sorted(processor.networks)}
        if not networks:
            source.give_up("no network is left to solve")
        results = [_result(name, network) for name, network in networks.items()]
        if plot is not None:
            from stream.analysis.plots.assignment import draw_assignments

            draw_assignments(networks, plot)
            say(f"wrote {plot}")
        if as_json:
            write_json({"networks": results})
        elif as_csv:
            write(_as_csv(results))
            for result in results:
                say(_summary(result))
        else:
            write_text("\n".join(map(_describe, results)))


def _result(name: str, network: "Network") -> dict[str, Any]:
    settings, ranges, axes = network.settings, network.ranges(), network.space.fields
    positions = network.lat_lons if settings.geographic else network.assignment.sites
    devices = []
    for device, position in positions.items():
        values = position if isinstance(position, tuple) else (position,)
        devices.append(
            {"device": device, **dict(zip(axes, values, strict=True)), "range": ranges[device]}
        )
    devices.sort(key=lambda each: ([each[axis] for axis in axes], each["device"]))
    return {
        "network": name,
        "space": settings.space,
        "algorithm": settings.algorithm,
        "alpha": settings.alpha,
        "source": settings.source,
        "cost": network.cost,
        "optimal_cost": network.optimal_cost,
        "lower_bound": network.lower_bound,
        "ratio": ratio(network.cost, network.lower_bound),
        "ratio_bound": network.ratio_bound,
        "devices": devices,
    }


def _summary(result: dict[str, Any]) -> str:
    exact, proven = result["optimal_cost"] is not None, result["ratio_bound"]
    return (
        f"network {printable(result['network'])}: cost {number(result['cost'])}, "
        f"optimum {'' if exact else 'at least '}{number(result['lower_bound'])}, "
        f"ratio {'' if exact else 'at most '}{result['ratio']:.3f}"
        + ("" if proven is None else f" (proven {number(proven)})")
    )


def _describe(result: dict[str, Any]) -> str:
    devices = result["devices"]
    axes = [axis for axis in _AXES if axis in devices[0]]
    table = TextTable(["device"], [*axes, "range (m)" if "lat" in axes else "range"])
    for each in devices:
        table.add_row(
            each["device"], *(f"{each[axis]:.10g}" for axis in axes), f"{each['range']:.7g}"
        )
    sending = sum(each["range"] > 0 for each in devices)
    return (
        f"{table}\n{_summary(result)}\n{result['space']}, {result['algorithm']}, "
        f"alpha {result['alpha']:g}, source {printable(result['source'])}; "
        f"{sending:,} of {len(devices):,} devices send\n"
    )


def _as_csv(results: list[dict[str, Any]]) -> bytes:
    axes = [axis for axis in _AXES if any(axis in each["devices"][0] for each in results)]
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(["network", "device", *axes, "range"])
    for result in results:
        for each in result["devices"]:
            names = [_as_text(result["network"]), _as_text(each["device"])]
            # Unquoted, these end a row, start a comment, or split a cell in another locale.
            odd = any(mark in name for name in names for mark in "\r;\t#")
            row = [*names, *(each.get(axis) for axis in axes), each["range"]]
            (quoting if odd else plain).writerow(row)
    return text.getvalue().encode()


def _as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running an id as a formula."""
    is_formula = name.startswith(_FORMULA_STARTS) or name.lstrip().startswith(_FORMULA_STARTS)
    return f"'{name}" if is_formula else name
