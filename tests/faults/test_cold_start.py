"""Restores from state topics as Kafka really leaves them."""

import signal

import pytest

from tests.faults.checker import check
from tests.faults.rigged import launch_rigged
from tests.faults.traffic import some_traffic
from tests.kafka import PATIENCE, wait_for
from tests.processing import configure, event

_EAGER_CLEANING = {
    "segment.ms": "100",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "0",
}


@pytest.mark.soak
def test_a_cold_start_from_a_compacted_state_topic(service):
    service.partitions = 1
    service.create_topics(state=_EAGER_CLEANING)
    events = some_traffic(seed=7, count=6000)
    worker = service.start_worker()
    sent = 4000
    for start in range(0, sent, 500):
        service.send(events[start : start + 500])
        service.wait_until_served()
    written = service.ends("state")[0]

    def compacted():
        nonlocal sent
        # Kafka closes a segment only when more is written, and cleans only closed ones.
        service.send(events[sent : (sent := sent + 2)])
        old = [record for record in service.records("state") if record.offset() < written]
        keys = {record.key() for record in old}
        return len(keys) == len(old) and all(record.value() is not None for record in old)

    wait_for(compacted, "the old rows and the tombstones to go")
    assert len([*service.records("state")]) < written / 2
    assert worker.stop() == 0
    service.send(events[sent:])
    service.launch_worker()
    check(service, events)


def test_a_restore_that_misses_a_tombstone_reads_the_state_again(service, proxy):
    """The proxy gives the first fetch the answer that it would have had before the compaction."""
    service.partitions = 1
    service.create_topics(state=_EAGER_CLEANING)
    events = [configure(), event("join", "leaver", 3), event("join", "a", 7)]
    service.send(events)
    worker = service.launch_worker()
    service.wait_until_served()
    assert worker.stop() == 0
    answers = []

    def record(request):
        answers.append(request.forward())
        return answers[0]

    proxy.on("Fetch", record, ".state")
    worker = service.start_worker()
    assert b"leaver" in answers[0]
    events.append(event("leave", "leaver"))
    service.send(events[-1:])

    def compacted():
        events.append(event("move", "a", 10 + len(events)))
        service.send(events[-1:])
        service.wait_until_served()
        return not any(b"leaver" in each.key() for each in service.records("state"))

    wait_for(compacted, "the leaver's row and its tombstone to go")
    assert worker.stop() == 0
    proxy.on("Fetch", lambda request: request.answer(answers[0][4:]), ".state")
    events.append(event("resync"))
    service.send(events[-1:])
    heir = service.start_worker()
    check(service, events)
    assert "reading them again" in heir.log()


def test_a_cold_start_from_a_state_topic_that_ends_in_an_aborted_transaction(service):
    service.partitions = 1
    events = some_traffic(seed=8, count=2000)
    worker = launch_rigged(service, "--session-timeout", "2").wait_until_ready()
    service.send(events[:1000])
    service.wait_until_served()
    worker.trap.write_text("kill before EndTxn")
    service.send(events[1000:])
    assert worker.wait() == -signal.SIGKILL

    for topic in ("state", "commands"):
        assert service.ends(topic)[0] > service.ends(topic, "read_committed")[0]
    service.launch_worker()
    check(service, events)


def test_a_transaction_that_hangs_in_the_state_is_named_and_holds_up_its_partition_alone(service):
    service.create_topics()
    stranger = service.producer(transactional_id=f"{service.prefix}-stranger")
    stranger.init_transactions(PATIENCE)
    stranger.begin_transaction()
    service.send([(b"not ours", b"")], stranger, topic="state", partition=2)
    worker = service.launch_worker()
    named = f"still open at offset 0 of {service.topic('state')}[2]"
    worker.wait_until(lambda: named in worker.log(), "the transaction to be named")
    worker.wait_until(lambda: worker.partitions() == {0, 1, 3}, "the other partitions")
    assert worker.get("/readyz")[0] == 503
    stranger.abort_transaction(PATIENCE)
    worker.wait_until_ready()
