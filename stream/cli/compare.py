"""``rangecast compare``: every algorithm that fits, side by side."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from stream.cli.flags.files import File, Json, Plot, algorithm_names, with_read_options
from stream.files.options import ReadOptions
from stream.terminal.errors import USAGE, fail, printable, say
from stream.terminal.output import TextTable, number, write_json, write_text

_ROWS = "The rows"


@with_read_options("algorithm", "epsilon", "max_changes")
def compare(
    file: File,
    *,
    as_json: Json = False,
    plot: Plot = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this algorithm. Can be repeated.",
            autocompletion=algorithm_names,
            rich_help_panel=_ROWS,
        ),
    ] = None,
    epsilon: Annotated[
        list[float] | None,
        typer.Option(metavar="E", help="Try this epsilon. Can be repeated.", rich_help_panel=_ROWS),
    ] = None,
    max_changes: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Try this bound. Can be repeated.", rich_help_panel=_ROWS),
    ] = None,
    options: ReadOptions,
) -> None:
    """Play FILE under every algorithm that fits: what each costs, and how many commands it sends.

    Example: rangecast compare trace.csv --source-at 0 --plot compare.png
    """
    from stream.analysis.comparison import compare_on
    from stream.analysis.contenders import Wishes, contenders
    from stream.analysis.history import read_histories
    from stream.files.source import check_flags, in_flags
    from stream.terminal.input_file import InputFile

    if unknown := sorted({*(algorithm or ())} - {*algorithm_names()}):
        fail(
            f"--algorithm must be one of {', '.join(algorithm_names())}, not {unknown[0]!r}", USAGE
        )
    shared = options.given("alpha", "step_db")
    wishes = Wishes(algorithm or [], epsilon or [], max_changes or [], shared)
    # The space's default algorithm, which checks the events, may have no guarantee at this alpha.
    with InputFile(file, replace(options, alpha=None, step_db=None)) as source:
        check_flags({"source": ("source", 0.0), **shared})
        comparisons = []
        for history in sorted(read_histories(source), key=lambda each: each.network):
            fitting, reasons = contenders(history, wishes)
            if not fitting and not reasons:
                reasons = [f"--algorithm names none that is offered for space {history.space}"]
            for reason in reasons:
                source.note(f"left out for network {history.network}: {in_flags(reason)}")
            if fitting:
                comparisons.append(compare_on(history, fitting, source.progress))
        source.bar.close()
        if not comparisons:
            source.give_up("there is nothing to compare")
        results = [each.as_json() for each in comparisons]
        if plot is not None:
            from stream.analysis.plots.comparison import draw_comparisons

            draw_comparisons(comparisons, plot)
            say(f"wrote {plot}")
        if as_json:
            write_json({"networks": results})
        else:
            write_text("\n".join(map(_describe, results)))


def _describe(result: dict[str, Any]) -> str:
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
    if result["bip_samples"]:
        notes += (
            "BIP is Broadcast Incremental Power from scratch, "
            f"after {result['bip_samples']} of the events.\n"
        )
    return f"{title}\n\n{table}{notes}"
