"""``rangecast solve``: the range of each device after a file's last event."""

from collections import defaultdict
from typing import Annotated

import typer

from stream.cli.flags.files import File, Json, Plot, with_read_options
from stream.cli.flags.time_limit import TimeLimit
from stream.files.options import ReadOptions
from stream.terminal.errors import USAGE, fail, say
from stream.terminal.output import write, write_json, write_text


@with_read_options()
def solve(
    file: File,
    *,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Show this moment of a trace. Default: its end."),
    ] = None,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, and the cost on standard error.")
    ] = False,
    plot: Plot = None,
    options: ReadOptions,
) -> None:
    """Print the range of each device after the last event of FILE, with the cost.

    With a radio it forecasts what arrives, and with --links it also fits the path loss.

    Example: rangecast solve sensors.csv --source gateway --plot ranges.png
    """
    if as_json and as_csv:
        fail("give --json or --csv, not both", USAGE)

    from stream.analysis import solution, solution_forms
    from stream.analysis.delivery import shortfall_warning
    from stream.analysis.interpreting import interpreting_at_first
    from stream.analysis.plane_optimum import OptimalOptions
    from stream.terminal.input_file import InputFile

    wants_optimum = options.algorithm == "optimal"
    options = OptimalOptions.of(options) if wants_optimum else options
    with InputFile(file, options) as input_file, interpreting_at_first():
        history: solution.History | None = defaultdict(list) if options.links else None
        networks = solution.final_networks(input_file, at, history)
        input_file.bar.close()
        if not networks:
            input_file.give_up("no network is left to solve")
        solved = solution.solve_all(networks, input_file, wants_optimum, time_limit, history)
        results = [solution_forms.as_json(name, each) for name, each in solved.items()]
        if plot is not None:
            from stream.analysis.plots.assignment import draw_assignments

            draw_assignments(solved, plot)
            say(f"wrote {plot}")
        if as_json:
            write_json({"networks": results})
        elif as_csv:
            write(solution_forms.as_csv(results))
            for result in results:
                say(solution_forms.summary(result))
        else:
            write_text("\n".join(map(solution_forms.as_table, results)))
        for warning in filter(None, map(shortfall_warning, results)):
            input_file.warn(warning)
