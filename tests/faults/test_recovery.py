"""Outages, stuck work, slow networks and backlogs."""

from contextlib import closing

import pytest

from tests.faults.checker import check
from tests.faults.flow import Flow
from tests.faults.rigged import launch_rigged
from tests.kafka import Service, new_broker
from tests.processing import configure, event


@pytest.mark.soak
def test_a_worker_outlives_its_broker_and_can_be_stopped_without_it(tmp_path):
    with new_broker() as broker, closing(Service(broker.address, tmp_path)) as service:
        worker, quitter = service.launch_worker(), service.launch_worker()
        with Flow(service, seed=9) as flow:
            for each in (worker, quitter):
                each.wait_until(lambda w=each: w.metric("rangecast_commands_total"), "commands")
            broker.kill()
            worker.wait_until(lambda: "Kafka" in worker.get("/readyz")[1], "the outage to show")
            assert (worker.get("/readyz")[0], worker.get("/healthz")[0]) == (503, 200)
            assert quitter.stop() == 0
            broker.start()
            worker.wait_until(lambda: len(worker.partitions()) == 4, "every partition")
        check(service, flow.events)
        worker.wait_until_ready()
        assert "Traceback" not in worker.log() + quitter.log()


def test_a_slow_network_starves_no_other_partition_and_keeps_its_place_in_the_group(service):
    flags = ("--session-timeout", "3", "--stuck-after", "7")
    worker = launch_rigged(service, *flags, trap="be slow").wait_until_ready()
    others = [f"n{number}" for number in range(12)]
    events = [configure(name) for name in ("n", *others)]
    service.send(events)
    service.wait_until_served()
    home = {record.key().decode(): record.partition() for record in service.records("events")}
    elsewhere = {name for name in others if home[name] != home["n"]}

    events.append(event("join", "slow", 1))
    service.send(events[-1:])
    # By then the one event has taken more than two of the group's timeouts.
    worker.wait_until(lambda: worker.get("/healthz")[0] == 503, "the worker to count as stuck")
    assert f"processing partition {home['n']}" in worker.get("/healthz")[1]
    events += [event("join", "a", 1, network=name) for name in others]
    service.send(events[-len(others) :])
    worker.wait_until(lambda: service.commands().keys() == elsewhere, "the others' commands")

    worker.trap.unlink()
    check(service, events)
    assert worker.get("/healthz")[0] == 200
    assert worker.log().count("assigned partitions") == 1


@pytest.mark.parametrize("codec", ["none", "zstd"])
@pytest.mark.soak
def test_a_backlog_is_not_read_into_memory(service, codec):
    backlog, padding = 400 * 2**20, "." * 50_000
    service.partitions = 1
    worker = launch_rigged(service, trap="be slow").wait_until_ready()
    service.send([configure(), event("join", "slow", 1)])
    before = worker.metric("process_resident_memory_bytes")
    if before is None:
        pytest.skip("needs /proc to see a process's memory")
    count = backlog // len(padding)
    joins = (event("join", "a", 2, padding=padding) for _ in range(count))
    service.send(joins, service.producer(compression_type=codec))
    sizes = [worker.metric("process_resident_memory_bytes")]
    worker.trap.unlink()

    def served():
        sizes.append(worker.metric("process_resident_memory_bytes"))
        return worker.metric("rangecast_events_total") == count + 2

    worker.wait_until(served, "the backlog to be served")
    assert max(sizes) - before < backlog / 4
