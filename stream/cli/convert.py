"""``rangecast convert``: any known file as JSON Lines events."""

import gc
import sys

from stream.cli.flags.files import File, with_read_options
from stream.files.options import ReadOptions
from stream.terminal.output import write_lines


@with_read_options()
def convert(file: File, *, options: ReadOptions) -> None:
    """Print a table of positions, a trace or any other known FILE as JSON Lines events.

    Example: rangecast convert sensors.xlsx --source gateway > events.jsonl
    """
    from stream.terminal.input_file import InputFile

    # Blocks of rows are many small lists and no cycles, so look for those seldom.
    gc.set_threshold(100_000)
    with InputFile(file, options, show_progress=not sys.stdout.isatty()) as source:
        for events in source.well_formed_events(check_values=True):
            write_lines([event.value for event in events])
    gc.freeze()  # Python would otherwise search all that is loaded, several times, as it exits.
