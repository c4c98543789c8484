"""The table that ``compare`` prints for one network."""

from typing import Any

from stream.terminal.errors import printable
from stream.terminal.output import TextTable, number


def as_table(result: dict[str, Any]) -> str:
    against = "optimum" if result["against"] == "optimum" else "bound"
    ratios = {
        f"cost / {against}\nmean": "mean_ratio",
        "worst": "worst_ratio",
        "last": "last_ratio",
        "proven": "ratio_bound",
    }
    if result["bip_samples"]:
        ratios |= {"cost / BIP\nmean": "mean_bip_ratio", "\nworst": "worst_bip_ratio"}
    counts = {
        "commands": "commands",
        "most in\nan event": "most_changes",
        "in a join\nor leave": "most_join_or_leave_changes",
        "\nproven": "max_changes",
    }
    table = TextTable(["algorithm"], [*ratios, *counts, "us per\nevent"])
    for row in result["algorithms"]:
        micro = row["microseconds_per_event"]
        table.add_row(
            row["label"],
            *("-" if row[key] is None else f"{row[key]:,.3f}" for key in ratios.values()),
            *(number(row[key]) for key in counts.values()),
            "-" if micro is None else f"{micro:,.0f}",
        )
    steps = f", steps of {result['step_db']:g} dB" if result["step_db"] else ""
    title = (
        f"network {printable(result['network'])}: {result['space']}, alpha {result['alpha']:g}"
        f"{steps}, {result['events']:,} events, at most {result['most_devices']:,} devices"
    )
    notes = ""
    if result["against"] != "optimum":
        notes = "\nThe optimum is not known in the plane; the bound is proven to lie below it.\n"
    if result["bound_samples"]:
        notes += f"The bound was worked out after {result['bound_samples']} of the events.\n"
    if result["bip_samples"]:
        notes += (
            "BIP is Broadcast Incremental Power from scratch, "
            f"after {result['bip_samples']} of the events.\n"
        )
    return f"{title}\n\n{table}{notes}"
