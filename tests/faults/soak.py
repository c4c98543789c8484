"""``make soak``: every fault, in an order drawn from the seed, on three brokers behind a proxy.

The file's name keeps it out of ``make test``.
"""

import os
import secrets
from contextlib import closing

import pytest

from tests.faults.cluster import addresses, cluster
from tests.faults.drill import Drill
from tests.faults.large import check_large_outputs
from tests.faults.link_faults import LinkFaults
from tests.faults.proxy import Proxy
from tests.kafka import Service

SEEDS = os.environ.get("SEED", "").split() or [str(secrets.randbelow(10**6))]
ROUNDS = int(os.environ.get("ROUNDS") or 1)


@pytest.fixture(scope="module")
def nodes():
    with cluster() as nodes:
        yield nodes


@pytest.mark.parametrize("seed", SEEDS)
def test_no_sequence_of_faults_changes_a_command(seed, nodes, tmp_path):
    brokers = addresses(nodes)
    with closing(Proxy(brokers)) as proxy, closing(Service(brokers, tmp_path)) as service:
        service.connect_to(proxy.address)
        drill = Drill(service, seed, nodes)
        kinds = drill.worker_faults() | drill.cluster_faults() | drill.more_cluster_faults()
        kinds |= LinkFaults(service, proxy, drill.random).all()
        faults = [*kinds.items()] * ROUNDS
        drill.random.shuffle(faults)
        drill.run(faults)


def test_events_that_command_a_million_devices_commit_whole(service):
    check_large_outputs(service, devices=1_000_000)
