"""``rangecast replay``: the service's commands, with no broker."""

import sys
from typing import Annotated, Any

import typer

from stream.cli.flags.files import File, with_read_options
from stream.files.options import ReadOptions
from stream.kafka.settings import variable
from stream.protocol.limits import Limits
from stream.terminal.errors import say
from stream.terminal.output import write_lines


def _limit(name: str, description: str) -> Any:
    """One of a worker's limits. Give the same value, and the same events are refused."""
    return typer.Option(min=1, metavar="N", envvar=variable(name), help=description)


@with_read_options()
def replay(
    file: File,
    *,
    stats: Annotated[
        bool, typer.Option("--stats", help="Print totals and each network on standard error.")
    ] = False,
    max_devices: Annotated[
        int, _limit("max_devices", "Most devices in a network.")
    ] = Limits().max_devices,
    max_networks: Annotated[
        int, _limit("max_networks", "Most networks in the file.")
    ] = Limits().max_networks,
    options: ReadOptions,
) -> None:
    """Print the commands that the service would send for FILE, as JSON Lines. Needs no broker.

    Example: rangecast replay events.jsonl --stats > commands.jsonl
    """
    from stream.analysis.offline import process
    from stream.analysis.tally import Tally
    from stream.processor.processor import Processor
    from stream.terminal.input_file import InputFile

    processor, tally = Processor(limits=Limits(max_devices, max_networks)), Tally()
    with InputFile(file, options, show_progress=not sys.stdout.isatty()) as input_file:
        for events in input_file.events():
            for batch in process(processor, events, input_file):
                write_lines(value for _, value in batch.commands)
                tally.add(batch)
        input_file.bar.close()
        if stats:
            say(tally.totals())
            sys.stderr.write(str(tally.table()))
