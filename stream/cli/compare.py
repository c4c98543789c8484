"""``rangecast compare``: every algorithm that fits, side by side."""

from typing import Annotated

import typer

from stream.cli.flags.files import File, Json, Plot, algorithm_names, with_read_options
from stream.cli.flags.time_limit import TimeLimit
from stream.files.options import ReadOptions
from stream.terminal.errors import say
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
            help="Only this algorithm, or fixed, flooding, olsr or contention. Can be repeated.",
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

    For a trace, it also shows how many devices are reached between their reports. With a
    radio, it forecasts what arrives, beside flooding and other ways that need no controller.

    Example: rangecast compare trace.csv --source-at 0 --plot compare.png
    """
    from stream.analysis.compare_flags import options_for_the_file, row_choices
    from stream.analysis.comparison import compare_file
    from stream.analysis.comparison_table import as_table
    from stream.terminal.input_file import InputFile

    with InputFile(file, options_for_the_file(options)) as input_file:
        choices = row_choices(
            options, algorithm or [], epsilon or [], max_changes or [], command_price or []
        )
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
