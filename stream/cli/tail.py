"""``rangecast tail``: follow the commands or the dead letters."""

import contextlib
import time
from typing import Annotated

import typer

from stream.cli.flags.operating import run_or_fail
from stream.cli.flags.settings import with_settings
from stream.kafka.settings import ConnectionSettings
from stream.operating.times import parse_time
from stream.terminal.errors import USAGE, fail


@with_settings
def tail(
    *,
    dead_letters: Annotated[
        bool, typer.Option("--dead-letters", help="Show refused events, not commands.")
    ] = False,
    network: Annotated[
        str | None, typer.Option(metavar="ID", help="Show this network alone.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="ID", help="Show this device alone.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Start then: 10m, today, 14:30 or 2024-05-01T14:30Z."),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="End then.")] = None,
    times: Annotated[
        bool,
        typer.Option(
            "--times",
            help="Add each record's time. --device, --since, --until, --explain and --csv do too.",
        ),
    ] = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="Add the event that caused each command.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    from_beginning: Annotated[
        bool,
        typer.Option("--from-beginning/--from-now", help="Start with all that Kafka still has."),
    ] = True,
    follow: Annotated[
        bool | None,
        typer.Option(
            help="Wait for more until Ctrl-C. Default: yes, except with --csv.", show_default=False
        ),
    ] = None,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, metavar="N", help="Stop after N records.")
    ] = None,
    settings: ConnectionSettings,
) -> None:
    """Print committed commands, or dead letters, as JSON Lines or CSV.

    Example: rangecast tail --network motorway --device car-7 --since 10m --explain
    """
    if explain and dead_letters:
        fail("--explain is for commands; a dead letter already holds its event", USAGE)
    if since is not None and not from_beginning:
        fail("give --since or --from-now, not both", USAGE)
    now = time.time()
    start, end = _moment("--since", since, now), _moment("--until", until, now)
    if end is not None and not from_beginning:
        start, from_beginning = now, True
    if start is not None and end is not None and start >= end:
        fail("--until must be later than --since, or with --from-now, than now", USAGE)

    from stream.operating.following import Tail
    from stream.operating.history import Selection

    command = Tail(
        settings=settings,
        selection=Selection(network, device, start, end),
        dead_letters=dead_letters,
        from_beginning=from_beginning,
        follow=not (as_csv and from_beginning) if follow is None else follow,
        count=count,
        times=times or explain or as_csv or (device, since, until) != (None, None, None),
        explain=explain,
        as_csv=as_csv,
    )
    with contextlib.suppress(KeyboardInterrupt):
        run_or_fail(command.run())


def _moment(flag: str, text: str | None, now: float) -> float | None:
    try:
        return None if text is None else parse_time(text, now)
    except ValueError as error:
        fail(f"{flag}: {error}", USAGE)
