"""``rangecast networks``: list the networks of all workers."""

from typing import Annotated

import typer

from stream.cli.flags.operating import AsJson, run_or_fail
from stream.cli.flags.settings import with_settings
from stream.kafka.settings import ConnectionSettings
from stream.terminal.errors import say


@with_settings
def networks(
    pattern: Annotated[
        str | None, typer.Argument(metavar="[PATTERN]", help="Only these, as in 'a2-*'.")
    ] = None,
    *,
    as_json: AsJson = False,
    settings: ConnectionSettings,
) -> None:
    """List the networks of all workers. It reads Kafka, so no worker need be up.

    Example: rangecast networks 'motorway-*' --json
    """
    from stream.kafka.topics import Topics
    from stream.operating.cluster import open_cluster
    from stream.operating.listing import listing_fields, listing_table
    from stream.operating.state_topic import ListedNetwork, find_networks
    from stream.terminal.output import write_json, write_text

    state = Topics.of(settings.prefix).state

    async def find() -> list[ListedNetwork]:
        async with open_cluster(settings, state) as cluster:
            return await find_networks(cluster, None if pattern is None else [pattern])

    found = run_or_fail(find())
    if as_json:
        write_json([*map(listing_fields, found)])
    elif found:
        write_text(listing_table(found))
    else:
        say(f"{state} has no network" + f" that matches {pattern!r}" * (pattern is not None))
