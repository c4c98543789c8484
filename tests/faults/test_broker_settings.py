"""Brokers and topics that are set up otherwise than the local Kafka."""

import json
import socket
import struct
import time
from contextlib import closing

import pytest

from tests.faults.checker import check
from tests.kafka import PATIENCE, TOPICS, Service, new_broker, wait_for
from tests.processing import configure, event

EVENTS = [configure(), event("join", "a", 3)]


@pytest.fixture(scope="module")
def kafka():
    """It makes a topic whenever it is asked about one, as Kafka does by default."""
    properties = {
        "auto.create.topics.enable": "true",
        "transaction.max.timeout.ms": "60000",
        "log.retention.check.interval.ms": "200",
        "log.initial.task.delay.ms": "0",
    }
    with new_broker(properties) as broker:
        yield broker


def limit_writes(kafka, client_id, bytes_per_second):
    """Send AlterClientQuotas, which neither client library has."""

    def text(value):
        return struct.pack(">h", len(value)) + value.encode()

    one = struct.pack(">i", 1)
    entity = one + text("client-id") + text(client_id)
    change = one + text("producer_byte_rate") + struct.pack(">d?", bytes_per_second, False)
    request = struct.pack(">hhi", 49, 0, 1) + text("test") + one + entity + change + b"\0"
    with socket.create_connection(("127.0.0.1", kafka.port), PATIENCE) as connection:
        connection.sendall(struct.pack(">i", len(request)) + request)
        with connection.makefile("rb") as answer:
            assert answer.read(18)[16:] == b"\0\0"


def test_a_low_limit_on_transactions_is_named_and_kept_to(service):
    worker = service.start_worker()
    service.send(EVENTS)
    check(service, EVENTS)
    assert worker.log().count("transaction.max.timeout.ms; using 60 s") == 1


@pytest.mark.parametrize("name", ["events", "state"])
def test_a_deleted_topic_is_not_made_again(service, name):
    service.partitions = 1
    worker = service.start_worker()
    # The test's own clients must not be the ones to ask for it.
    producer = service.producer(allow_auto_create_topics=False)
    service.send(EVENTS, producer)
    worker.wait_until(lambda: worker.metric("rangecast_commands_total"), "a command")
    service.delete_topic(name)
    if name != "events":
        service.send([event("join", "b", 7)], producer)
    assert f"{service.topic(name)} was deleted while in use" in worker.last_words()
    assert not service.describe(name)


@pytest.mark.soak
def test_a_quota_is_named_and_makes_the_worker_unready_until_compression_gets_past_it(
    kafka, service
):
    service.partitions = 1
    worker = service.start_worker("--transaction-timeout", "4")
    joins = (event("join", f"d{n}", n + 1) for n in range(12_000))
    events = [configure(algorithm="2-stable"), *joins]
    service.send(events)
    service.wait_until_served()

    limit_writes(kafka, service.prefix, 40_000)
    events.append(event("resync"))
    service.send(events[-1:])
    failure = "no commit within 4 s: a quota in Kafka throttles it"
    worker.wait_until(lambda: "restored" in worker.log().partition(failure)[2], "another attempt")
    status, reason = worker.get("/readyz")
    assert (status, failure in reason, "--compression" in reason) == (503, True, True)

    assert worker.stop() == 0
    heir = service.launch_worker("--compression", "zstd")
    check(service, events)
    heir.wait_until_ready()


def test_an_event_stamped_in_seconds_is_kept_and_has_an_ordinary_latency(service):
    service.partitions = 1
    assert service.start_worker().stop() == 0
    service.send(EVENTS, timestamp=int(time.time()))
    # Once this topic has lost its records, retention has had its chance at the events too.
    service.send(EVENTS, topic="dead-letters", timestamp=int(time.time()))
    wait_for(lambda: not [*service.records("dead-letters")], "retention to run")
    worker = service.start_worker()
    check(service, EVENTS)
    assert worker.metric("rangecast_event_latency_seconds_count") == 2
    assert worker.metric("rangecast_event_latency_seconds_sum") < 2 * PATIENCE


def test_a_topic_that_trusts_its_producers_clocks_gets_a_warning_and_no_wild_latency(service):
    service.partitions = 1
    service.create_topics(events={"retention.ms": "-1"})
    worker = service.start_worker()
    service.send(EVENTS, timestamp=int(time.time()))
    check(service, EVENTS)
    assert worker.metric("rangecast_event_latency_seconds_sum") == 0
    assert worker.log().count("Set message.timestamp.type=LogAppendTime") == 1


def test_send_works_at_the_smallest_documented_message_size(service, tmp_path):
    service.partitions = 1
    service.create_topics(**{name: {"max.message.bytes": "262144"} for name in TOPICS})
    events = [configure(), *(event("join", f"d{n}", n + 1, note="." * 5000) for n in range(500))]
    # A pipe would hand the events over in pieces that are small enough anyway.
    path = tmp_path / "events.jsonl"
    path.write_text("".join(json.dumps(each) + "\n" for each in events))
    sent = service.run("send", str(path))
    assert sent.returncode == 0, sent.stderr
    assert service.ends("events") == {0: len(events)}


@pytest.mark.soak
def test_one_broker_that_wants_three_copies_of_its_transaction_log_is_explained(tmp_path):
    setting = "transaction.state.log.replication.factor"
    with (
        new_broker({setting: "3"}) as broker,
        closing(Service(broker.address, tmp_path)) as service,
    ):
        worker = service.launch_worker()
        worker.wait_until(lambda: setting in worker.log(), "the setting to be named")
        status, reason = worker.get("/readyz")
        assert (status, setting in reason) == (503, True)
