"""``rangecast compare``: every algorithm that fits, side by side."""

from dataclasses import replace
from typing import Annotated

import typer

from stream.cli.flags.files import File, Json, Plot, algorithm_names, with_read_options
from stream.cli.flags.time_limit import TimeLimit
from stream.files.options import ReadOptions
from stream.terminal.errors import USAGE, fail, say
from stream.terminal.output import write_json, write_text

_ROWS = "The rows"


@with_read_options("algorithm", "epsilon", "max_changes", "command_price")
def compare(
    file: File,
    *,
    as_json: Json = False,
    plot: Plot = None,
    time_limit: TimeLimit = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this algorithm, or 'fixed' for one fixed range. Can be repeated.",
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
    command_price: Annotated[
        list[float] | None,
        typer.Option(
            metavar="PRICE",
            help="Try kinetic at this price. Can be repeated.",
            rich_help_panel=_ROWS,
        ),
    ] = None,
    options: ReadOptions,
) -> None:
    """Play FILE under every algorithm that fits: what each costs, and how many commands it sends.

    For a trace, it also shows how many devices are reached between their reports.

    Example: rangecast compare trace.csv --source-at 0 --plot compare.png
    """
    from stream.analysis.comparison import compare_file
    from stream.analysis.comparison_table import as_table
    from stream.analysis.contenders import COST_SETTINGS, FIXED, RowChoices
    from stream.files.source import check_flags
    from stream.terminal.input_file import InputFile

    names = [*algorithm_names(), FIXED]
    if unknown := sorted({*(algorithm or ())} - {*names}):
        fail(f"--algorithm must be one of {', '.join(names)}, not {unknown[0]!r}", USAGE)
    shared = options.given(*COST_SETTINGS)
    choices = RowChoices(
        algorithm or [],
        epsilon or [],
        max_changes or [],
        shared,
        command_price or [],
        options.horizon,
    )
    # The space's default algorithm, which checks the events, may have no guarantee at this alpha.
    for_the_file = replace(options, **dict.fromkeys((*COST_SETTINGS, "horizon")))
    with InputFile(file, for_the_file) as input_file:
        check_flags({"source": ("source", 0.0), **shared})
        of_kinetic = [("command_price", price) for price in choices.command_prices]
        for name, value in (*of_kinetic, *options.given("horizon").items()):
            check_flags({"source": ("source", 0.0), "algorithm": "kinetic", name: value})
        comparisons = compare_file(input_file, choices, time_limit)
        input_file.bar.close()
        if not comparisons:
            input_file.give_up("there is nothing to compare")
        results = [each.as_json() for each in comparisons]
        if plot is not None:
            from stream.analysis.plots.comparison import draw_comparisons

            draw_comparisons(comparisons, plot)
            say(f"wrote {plot}")
        if as_json:
            write_json({"networks": results})
        else:
            write_text("\n".join(map(as_table, results)))
