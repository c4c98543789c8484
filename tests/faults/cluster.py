"""Three brokers that keep three copies of everything."""

import secrets
from contextlib import ExitStack, contextmanager

from stream.local.kafka import free_port
from tests.kafka import new_broker


@contextmanager
def cluster():
    """Yields each node by its id."""
    controllers = {node: free_port() for node in (1, 2, 3)}
    properties = {
        "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{p}" for n, p in controllers.items()),
        "offsets.topic.replication.factor": "3",
        "transaction.state.log.replication.factor": "3",
        "transaction.state.log.min.isr": "2",
        "broker.heartbeat.interval.ms": "500",
        "broker.session.timeout.ms": "4000",
    }
    cluster_id = secrets.token_hex(10) + "AA"
    with ExitStack() as stack:
        nodes = {}
        for node, port in controllers.items():
            options = {"node_id": node, "controller_port": port, "cluster_id": cluster_id}
            nodes[node] = stack.push(new_broker(properties, **options))
            nodes[node].launch()
        for each in nodes.values():
            each.wait_until_ready()
        yield nodes


def addresses(nodes):
    return ",".join(node.address for node in nodes.values())
