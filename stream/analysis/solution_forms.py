"""The ways in which ``solve`` prints a network: JSON, and from that a table or CSV."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from stream.analysis.delivery import fit_lines, forecast_json, forecast_lines
from stream.analysis.solution import SolvedNetwork
from stream.terminal.errors import printable
from stream.terminal.output import TextTable, csv_text, number, percent, ratio

_AXES = ("x", "y", "lat", "lon")
_NAMED = 8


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
    delivery: dict[str, Any] = {"path_loss": solved.path_loss} if solved.path_loss else {}
    if forecast := solved.forecast:
        delivery = {"forecast": forecast_json(forecast, solved.snapshot())} | delivery
        for each in devices:
            each["delivered"] = forecast.by_device[each["device"]]
    bound = solved.lower_bound
    return {
        "network": name,
        "space": settings.space,
        "algorithm": solved.algorithm,
        "alpha": settings.alpha,
        "source": settings.source,
        "sources": [*settings.source_sites],
        **delivery,
        "cost": solved.cost,
        "optimal_cost": bound if solved.is_bound_exact else None,
        "lower_bound": bound,
        "ratio": None if bound is None else ratio(solved.cost, bound),
        "ratio_bound": solved.ratio_bound,
        **limited,
        "devices": devices,
    }


def summary(result: dict[str, Any]) -> str:
    """What arrives comes first, and then what it costs."""
    forecast, fit = result.get("forecast"), result.get("path_loss")
    return "\n".join(
        [
            *(fit_lines(fit) if fit else ()),
            *(forecast_lines(result["network"], forecast) if forecast else ()),
            _cost_line(result),
            *_radio_lines(result),
        ]
    )


def _cost_line(result: dict[str, Any]) -> str:
    exact, proven = result["optimal_cost"] is not None, result["ratio_bound"]
    cost = f"network {printable(result['network'])}: cost {number(result['cost'])}"
    if result["ratio"] is None:
        return cost
    return (
        f"{cost}, optimum {'' if exact else 'at least '}{number(result['lower_bound'])}, "
        f"ratio {'' if exact else 'at most '}{result['ratio']:.3f}"
        + ("" if proven is None else f" (proven {number(proven)})")
    )


def _radio_lines(result: dict[str, Any]) -> Iterator[str]:
    if "power_mw" in result:
        yield (
            f"total power {number(result['power_mw'])} mW, against "
            f"{number(result['full_power_mw'])} mW with every device at the top level"
        )
    if cut_off := result.get("unreached"):
        why = (
            "for want of a usable link" if result["algorithm"] == "mesh" else "by the maximum range"
        )
        yield f"{len(cut_off):,} cut off {why}: {_some(cut_off)}"


def _some(devices: list[str]) -> str:
    return ", ".join(map(printable, devices[:_NAMED])) + ", ..." * (len(devices) > _NAMED)


def as_table(result: dict[str, Any]) -> str:
    devices = result["devices"]
    axes = [axis for axis in _AXES if axis in devices[0]]
    has_radio = "power_mw" in result
    lengths = [*axes, "range (m)" if "lat" in axes or has_radio else "range"]
    table = TextTable(["device"], lengths + ["dBm", "delivered"] * has_radio)
    for each in devices:
        cells = [*(f"{each[axis]:.10g}" for axis in axes), f"{each['range']:.7g}"]
        if has_radio:
            cells.append("off" if each["power_dbm"] is None else f"{each['power_dbm']:g}")
            cells.append(percent(each["delivered"]))
        table.add_row(each["device"], *cells)
    sending = sum(each["range"] > 0 for each in devices)
    sources = f"source{'s' * (len(result['sources']) > 1)} {_some(result['sources'])}"
    return (
        f"{table}\n{summary(result)}\n{result['space']}, {result['algorithm']}, "
        f"alpha {result['alpha']:g}, {sources}; "
        f"{sending:,} of {len(devices):,} devices send\n"
    )


def as_csv(results: list[dict[str, Any]]) -> bytes:
    axes = [axis for axis in _AXES if any(axis in each["devices"][0] for each in results)]
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    columns = [*axes, "range"] + ["power_dbm"] * any("power_mw" in each for each in results)
    # A program that was written before the forecast may count on the columns that it knows.
    columns += ["delivered"] * any(map(_uses_real_links, results))
    plain.writerow(["network", "device", *columns])
    for result in results:
        for each in result["devices"]:
            names = [csv_text(result["network"]), csv_text(each["device"])]
            # Unquoted, these end a row, start a comment, or split a cell in another locale.
            odd = any(mark in name for name in names for mark in "\r;\t#")
            row = [*names, *map(each.get, columns)]
            (quoting if odd else plain).writerow(row)
    return text.getvalue().encode()


def _uses_real_links(result: dict[str, Any]) -> bool:
    return bool(result["algorithm"] == "mesh" or result.get("forecast", {}).get("measured_share"))
