"""``rangecast set``: change some settings of live networks."""

from typing import Annotated

import typer

from stream.cli.flags.operating import AsJson, run_or_fail
from stream.cli.flags.settings import with_settings
from stream.kafka.errors import ServiceError, SettingError
from stream.kafka.settings import ConnectionSettings
from stream.terminal.errors import USAGE, fail


@with_settings
def set(
    pattern: Annotated[
        str, typer.Argument(metavar="PATTERN", help="A network's id, or a pattern such as 'a2-*'.")
    ],
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=VALUE...",
            help="Fields of configure. null puts one back to its default. A word without = is "
            "one more pattern.",
        ),
    ],
    *,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Send nothing, and show what it would do.")
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Change several networks without asking.")
    ] = False,
    timeout: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for the workers.")
    ] = 60,
    as_json: AsJson = False,
    settings: ConnectionSettings,
) -> None:
    """Change only the settings that you name, and print the command that undoes it.

    Example: rangecast set 'motorway-*' margin=10 expire_after=null --dry-run
    """
    pairs = [word for word in words if "=" in word]
    if not pairs:
        fail("name a setting and its value, as in margin=10", USAGE)

    from stream.operating.new_settings import parse_values
    from stream.operating.set_command import SetCommand, SetRequest

    try:
        values = parse_values(pairs)
    except SettingError as error:
        fail(str(error), USAGE)
    patterns = [pattern, *(word for word in words if "=" not in word)]
    command = SetCommand(SetRequest(settings, patterns, values, as_json))
    run_or_fail(command.plan())
    try:
        if not (dry_run or yes):
            command.confirm()
    except ServiceError as error:
        fail(str(error))
    raise SystemExit(run_or_fail(command.dry_run() if dry_run else command.apply(timeout)))
