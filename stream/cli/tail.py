"""``rangecast tail``: follow the commands or the dead letters."""

import contextlib
import signal
from typing import Annotated

import typer

from stream.cli.flags.settings import with_settings
from stream.kafka.errors import ServiceError
from stream.kafka.settings import ConnectionSettings
from stream.terminal.errors import fail, say


@with_settings
def tail(
    *,
    dead_letters: Annotated[
        bool, typer.Option("--dead-letters", help="Show refused events, not commands.")
    ] = False,
    network: Annotated[
        str | None, typer.Option(metavar="ID", help="Show this network alone.")
    ] = None,
    from_beginning: Annotated[
        bool,
        typer.Option("--from-beginning/--from-now", help="Start with all that Kafka still has."),
    ] = True,
    follow: Annotated[bool, typer.Option(help="Wait for more until Ctrl-C.")] = True,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, metavar="N", help="Stop after N records.")
    ] = None,
    settings: ConnectionSettings,
) -> None:
    """Print committed commands, or dead letters, as JSON Lines.

    Example: rangecast tail --network motorway --from-now
    """
    import asyncio

    from stream.kafka.subscriber import as_json, subscribe
    from stream.kafka.topics import Topics
    from stream.terminal.output import write_lines

    topics = Topics.of(settings.prefix)
    topic = topics.dead_letters if dead_letters else topics.commands
    key = None if network is None else network.encode(errors="surrogateescape")

    async def show() -> None:
        left = count
        feed = subscribe(settings, topic, from_beginning, follow, say)
        async with contextlib.aclosing(feed):
            async for records in feed:
                wanted = [record for record in records if key is None or record.key == key][:left]
                write_lines(as_json(r) if dead_letters else r.value or b"null" for r in wanted)
                if left is not None and not (left := left - len(wanted)):
                    return

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(show())
    except ServiceError as error:
        fail(str(error))
