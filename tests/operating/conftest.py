from contextlib import closing

import pytest

from tests.cli.running import run  # noqa: F401 (fixtures)
from tests.kafka import Service


@pytest.fixture(scope="module")
def fleet(kafka, tmp_path_factory):
    """Two workers. Each test has networks of its own on them."""
    with closing(Service(kafka.address, tmp_path_factory.mktemp("fleet"))) as service:
        workers = [service.launch_worker(), service.launch_worker()]
        for worker in workers:
            worker.wait_until_ready()
            worker.wait_until(worker.partitions, "a share of the partitions")
        yield service
