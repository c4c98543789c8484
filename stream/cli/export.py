"""``rangecast export``: a live network as events."""

from itertools import islice

from stream.cli.flags.operating import NetworkId, run_or_fail
from stream.cli.flags.settings import with_settings
from stream.kafka.settings import ConnectionSettings

_BLOCK = 10_000


@with_settings
def export(network: NetworkId, *, settings: ConnectionSettings) -> None:
    """Print events that rebuild a live network as it is now, for solve, compare or send.

    Example: rangecast export motorway | rangecast compare -
    """
    from stream.kafka.topics import Topics
    from stream.operating.cluster import open_cluster
    from stream.operating.listing import exported
    from stream.operating.state_topic import find_network, restore_network
    from stream.processor.served_network import ServedNetwork
    from stream.terminal.output import write_lines

    async def restore() -> ServedNetwork:
        async with open_cluster(settings, Topics.of(settings.prefix).state) as cluster:
            return await restore_network(cluster, await find_network(cluster, network))

    events = exported(run_or_fail(restore()))
    while block := [*islice(events, _BLOCK)]:
        write_lines(block)
