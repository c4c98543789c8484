"""The heaviest events that are known, on a real worker."""

import random

from tests.monitoring.desk import RADIO
from tests.processing import configure, event


def test_a_crowd_that_is_cut_off_does_not_put_a_worker_out_of_its_group(service):
    service.partitions = 1
    worker, draw = service.start_worker(), random.Random(1).uniform
    spots = [(draw(5000, 5200), draw(0, 200)) for _ in range(12_000)]
    service.send([configure(space="plane", timed=True)])
    service.send([event("join", f"d{n}", spot, time=0) for n, spot in enumerate(spots)])
    service.send([configure(space="plane", algorithm="kinetic", max_range=100)])
    service.send([event("set", algorithm="mesh", max_range=None, radio=RADIO)])
    service.wait_until_served()
    assert not [*service.records("dead-letters")]
    assert "kept all other threads waiting" not in worker.log()
    assert worker.log().count("assigned partitions") == 1
