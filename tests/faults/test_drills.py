from contextlib import closing

from tests.faults.cluster import addresses, cluster
from tests.faults.drill import Drill
from tests.kafka import TOPICS, Service


def test_no_fault_of_a_worker_changes_a_command(service):
    drill = Drill(service, seed=0)
    drill.run(drill.worker_faults().items())


def test_a_cluster_may_lose_its_transaction_coordinator_or_a_leader(tmp_path):
    with cluster() as nodes, closing(Service(addresses(nodes), tmp_path)) as service:
        drill = Drill(service, seed=0, nodes=nodes)
        drill.run(drill.cluster_faults().items())
        copies = {len(each.replicas) for name in TOPICS for each in service.describe(name).values()}
        assert copies == {3}
