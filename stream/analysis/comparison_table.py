"""The table that ``compare`` prints for one network."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from stream.analysis.comparison import CONNECTED_SHARE
from stream.terminal.errors import printable
from stream.terminal.output import TextTable, number


class _Column(NamedTuple):
    header: str
    key: str
    form: Callable[[float], str] = "{:,.3f}".format


def as_table(result: dict[str, Any]) -> str:
    """``result`` is a comparison in its JSON form."""
    columns = _columns(result)
    table = TextTable(["algorithm"], [column.header for column in columns])
    for row in result["algorithms"]:
        cells = ("-" if row[key] is None else form(row[key]) for _, key, form in columns)
        table.add_row(row["label"], *cells)
    steps = f", steps of {result['step_db']:g} dB" if result["step_db"] else ""
    title = (
        f"network {printable(result['network'])}: {result['space']}, alpha {result['alpha']:g}"
        f"{steps}, {result['events']:,} events, at most {result['most_devices']:,} devices"
    )
    notes = "".join(f"{note}\n" for note in _notes(result))
    return f"{title}\n\n{table}" + (notes and f"\n{notes}")


def _columns(result: dict[str, Any]) -> list[_Column]:
    against = "optimum" if result["against"] == "optimum" else "bound"
    cost = [_Column(f"cost / {against}\nmean", "mean_ratio"), _Column("worst", "worst_ratio")]
    proven = _Column("proven", "ratio_bound")
    bip = [_Column("cost / BIP\nmean", "mean_bip_ratio"), _Column("worst", "worst_bip_ratio")]
    bip = bip if result["bip_samples"] else []
    most = _Column("most in\nan event", "most_changes", number)
    speed = _Column("us per\nevent", "microseconds_per_event", "{:,.0f}".format)
    if result["moments"]:
        per_report = _Column("commands\nper report", "commands_per_report")
        reached = _Column("reached\nin between", "reached", percent)
        return [per_report, most, reached, *cost, proven, *bip, speed]
    return [
        *(*cost, _Column("last", "last_ratio"), proven, *bip),
        _Column("commands", "commands", number),
        _Column("per\nreport", "commands_per_report"),
        most,
        _Column("in a join\nor leave", "most_join_or_leave_changes", number),
        _Column("proven", "max_changes", number),
        speed,
    ]


def percent(share: float) -> str:
    """Rounded down, so that 100% means everyone."""
    return f"{math.floor(share * 1000 + 1e-9) / 10:.1f}%"


def _notes(result: dict[str, Any]) -> Iterator[str]:
    rows = result["algorithms"]
    if result["against"] != "optimum":
        yield "The optimum is not known in the plane; the bound is proven to lie below it."
    if samples := result["bound_samples"]:
        yield f"The bound was worked out after {samples} of the events."
    if samples := result["bip_samples"]:
        yield f"BIP is Broadcast Incremental Power from scratch, after {samples} of the events."
    if moments := result["moments"]:
        yield f"Reach is taken at {moments} moments between reports, with positions interpolated."
    if moving := next((row for row in rows if row["horizon"]), None):
        horizon, margin = moving["horizon"], moving["margin"] or 0
        yield f"{moving['algorithm']} has a horizon of {horizon:g} s and a margin of {margin:g}."
    if any(row["fixed_range"] is not None for row in rows):
        yield (
            f"The fixed range is the least that connects {CONNECTED_SHARE:.0%} of those moments, "
            "with every device relaying."
        )
