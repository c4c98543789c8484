"""``rangecast show``: one live network, or one of its devices."""

from typing import Annotated, Any

import typer

from stream.cli.flags.operating import AsJson, NetworkId, run_or_fail
from stream.cli.flags.settings import with_settings
from stream.kafka.settings import ConnectionSettings


@with_settings
def show(
    network: NetworkId,
    device: Annotated[str | None, typer.Argument(metavar="[DEVICE]", help="A device's id.")] = None,
    *,
    as_json: AsJson = False,
    settings: ConnectionSettings,
) -> None:
    """Show a network's settings and health, or a device and why it got its last command.

    Example: rangecast show motorway car-1-17
    """
    from stream.kafka.topics import Topics
    from stream.operating.cluster import open_cluster
    from stream.operating.fact_sheets import device_sheet, network_sheet
    from stream.operating.facts import device_facts, network_facts
    from stream.operating.state_topic import find_network, restore_network
    from stream.terminal.output import write_json, write_text

    topics = Topics.of(settings.prefix)
    history = () if device is None else (topics.events, topics.commands)

    async def find() -> dict[str, Any]:
        async with open_cluster(settings, topics.state, *history) as cluster:
            listed = await find_network(cluster, network)
            served = await restore_network(cluster, listed)
            if device is None:
                return network_facts(listed, served)
            return await device_facts(cluster, listed, served, device)

    facts = run_or_fail(find())
    if as_json:
        write_json(facts)
    else:
        write_text(network_sheet(facts) if device is None else device_sheet(facts))
