from contextlib import closing

import pytest

from tests.faults.cluster import addresses, cluster
from tests.faults.drill import Drill
from tests.faults.link_faults import LinkFaults
from tests.kafka import TOPICS, Service, wait_for
from tests.processing import configure


def test_no_fault_of_a_worker_changes_a_command(service):
    drill = Drill(service, seed=0)
    drill.run(drill.worker_faults().items())


def test_no_lost_or_late_request_changes_a_command(service, proxy):
    drill = Drill(service, seed=0)
    drill.run(LinkFaults(service, proxy, drill.random).lost_and_late().items())


@pytest.mark.soak
def test_a_cluster_may_lose_its_transaction_coordinator_or_a_leader(tmp_path):
    with cluster() as nodes, closing(Service(addresses(nodes), tmp_path)) as service:
        drill = Drill(service, seed=0, nodes=nodes)
        drill.run(drill.cluster_faults().items())
        copies = {len(each.replicas) for name in TOPICS for each in service.describe(name).values()}
        assert copies == {3}

        nodes[3].kill()
        wait_for(lambda: len(service.metadata().brokers) == 2, "the loss")
        service.prefix += "-later"
        service.connect_to(nodes[1].address)
        warning = "replication factor of only 2, because 2 of the 3 brokers are running"
        assert warning in service.run("send", "-", events=[configure()]).stderr
