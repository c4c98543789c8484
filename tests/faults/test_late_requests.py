"""Requests that reach the broker after the worker has given up on them."""

import pytest

from tests.faults.checker import check
from tests.processing import configure, event

DEVICES = 6000
"""A ``resync`` of these takes three Produce requests."""


@pytest.mark.parametrize("name", ["EndTxn", "Produce", "AddPartitionsToTxn", "TxnOffsetCommit"])
def test_a_request_that_arrives_in_a_later_transaction_changes_no_command(service, proxy, name):
    service.partitions = 1
    worker = service.start_worker("--session-timeout", "4")
    events = [
        configure(algorithm="2-stable"),
        *(event("join", f"d{n}", n + 1) for n in range(DEVICES)),
    ]
    service.send(events)
    service.wait_until_served()

    arrival = proxy.make_late(name, before='"resync"', skip=1)
    events.append(event("move", "d0", 0.5))
    service.send(events[-1:])
    service.wait_until_served()
    events.append(event("resync"))
    service.send(events[-1:])
    worker.wait_until(lambda: arrival.done, "the late request to arrive inside the resync")
    check(service, events)
    assert f"the outcome of {name} is unknown" in worker.log()
