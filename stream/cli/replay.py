"""``rangecast replay``: the service's commands, with no broker."""

import sys
from typing import Annotated

import typer

from stream.cli.flags.files import File, with_read_options
from stream.files.options import ReadOptions
from stream.terminal.errors import say
from stream.terminal.output import write_lines


@with_read_options()
def replay(
    file: File,
    *,
    stats: Annotated[
        bool, typer.Option("--stats", help="Print totals and each network on standard error.")
    ] = False,
    options: ReadOptions,
) -> None:
    """Print the commands that the service would send for FILE, as JSON Lines. Needs no broker.

    Example: rangecast replay events.jsonl --stats > commands.jsonl
    """
    from stream.analysis.offline import process
    from stream.analysis.tally import Tally
    from stream.processor.processor import Processor
    from stream.terminal.input_file import InputFile

    processor, tally = Processor(), Tally()
    with InputFile(file, options, show_progress=not sys.stdout.isatty()) as source:
        for events in source.events():
            for batch in process(processor, events, source):
                write_lines(value for _, value in batch.commands)
                tally.add(batch)
        source.bar.close()
        if stats:
            say(tally.totals())
            sys.stderr.write(str(tally.table()))
