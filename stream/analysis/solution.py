"""Each network after a file's last event, and the ways in which ``solve`` prints it."""

import csv
import io
from typing import Any

from stream.analysis.moments import MomentFilter
from stream.analysis.offline import process
from stream.network.network import Network
from stream.processor.processor import Processor
from stream.terminal.errors import printable
from stream.terminal.input_file import InputFile
from stream.terminal.output import TextTable, number, ratio

_AXES = ("x", "y", "lat", "lon")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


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


def as_json(name: str, network: Network) -> dict[str, Any]:
    settings, ranges, axes = network.settings, network.ranges(), network.space.fields
    devices = []
    for device in network:
        position = network.position(device)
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


def summary(result: dict[str, Any]) -> str:
    exact, proven = result["optimal_cost"] is not None, result["ratio_bound"]
    return (
        f"network {printable(result['network'])}: cost {number(result['cost'])}, "
        f"optimum {'' if exact else 'at least '}{number(result['lower_bound'])}, "
        f"ratio {'' if exact else 'at most '}{result['ratio']:.3f}"
        + ("" if proven is None else f" (proven {number(proven)})")
    )


def as_table(result: dict[str, Any]) -> str:
    devices = result["devices"]
    axes = [axis for axis in _AXES if axis in devices[0]]
    table = TextTable(["device"], [*axes, "range (m)" if "lat" in axes else "range"])
    for each in devices:
        table.add_row(
            each["device"], *(f"{each[axis]:.10g}" for axis in axes), f"{each['range']:.7g}"
        )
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
