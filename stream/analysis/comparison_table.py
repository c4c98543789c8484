"""The table that ``compare`` prints for one network."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from stream.analysis.baselines import BASELINES
from stream.analysis.delivery import basis
from stream.analysis.results import CONNECTED_SHARE
from stream.terminal.errors import printable
from stream.terminal.output import TextTable, number, percent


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
    per_report = _Column("commands\nper report", "commands_per_report")
    if result["forecast_samples"]:
        key = "last_ratio" if result["forecast_samples"] == 1 else "mean_ratio"
        against_one = [_Column(f"cost /\n{against}", key)] * (result["sources"] == 1)
        return [*_delivery_columns(result), per_report, most, *against_one, speed]
    if result["moments"]:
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


def _delivery_columns(result: dict[str, Any]) -> list[_Column]:
    has_draw = result["algorithms"][0]["draw_mw"] is not None
    return [
        _Column("delivered", "delivered", percent),
        *[_Column("weakest\ndevice", "worst_delivered", percent)]
        * (result["forecast_samples"] == 1),
        _Column("trans-\nmissions", "transmissions", "{:,.1f}".format),
        _Column("hops", "hops", "{:,.1f}".format),
        *[_Column("draw,\nmW", "draw_mw", "{:,.0f}".format)] * has_draw,
    ]


def _notes(result: dict[str, Any]) -> Iterator[str]:
    rows = result["algorithms"]
    yield from _forecast_notes(result) if result["forecast_samples"] else _sampling_notes(result)
    if partial := [row for row in rows if row["reports_played"] < result["reports"]]:
        names = " and ".join(dict.fromkeys(row["algorithm"] for row in partial))
        yield (
            f"{names} are estimated from {partial[0]['reports_played']:,} of "
            f"{result['reports']:,} reports; a row that --algorithm names plays them all."
        )
    for moving in {row["algorithm"]: row for row in rows if row["horizon"]}.values():
        margin = "" if moving["margin"] is None else f" and a margin of {moving['margin']:g}"
        yield f"{moving['algorithm']} has a horizon of {moving['horizon']:g} s{margin}."
    if any(row["fixed_range"] is not None for row in rows):
        yield (
            f"The fixed range is the least that connects {CONNECTED_SHARE:.0%} of those moments, "
            "with every device relaying."
        )


def _forecast_notes(result: dict[str, Any]) -> Iterator[str]:
    samples = result["forecast_samples"]
    when = "for the end of the file" if samples == 1 else f"a mean over {samples} moments"
    rests_on = basis(result["measured_share"], result["algorithms"][0]["modelled_share"] or 0.0)
    yield f"The forecast is {when}, on {rests_on}."
    if any(row["algorithm"] in BASELINES for row in result["algorithms"]):
        yield "Under flooding, olsr and contention, a device sends at its highest level."
    if result["against"] != "optimum" and result["sources"] == 1:
        yield "The bound is proven to lie below the optimum for discs."


def _sampling_notes(result: dict[str, Any]) -> Iterator[str]:
    if result["against"] != "optimum":
        yield "The optimum is not known in the plane; the bound is proven to lie below it."
    if samples := result["bound_samples"]:
        yield f"The bound was worked out after {samples} of the events."
    if samples := result["bip_samples"]:
        yield f"BIP is Broadcast Incremental Power from scratch, after {samples} of the events."
    if moments := result["moments"]:
        yield f"Reach is taken at {moments} moments between reports, with positions interpolated."
