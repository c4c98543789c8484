"""Addresses that hang, move or vanish, connections that go silent, and errors from the broker."""

import socket
import time
from contextlib import ExitStack

import pytest

from stream.local.kafka import free_port
from tests.faults.checker import check
from tests.faults.proxy import delay, fail_fetch, refuse_write
from tests.processing import configure, event

CORRUPT_MESSAGE, NETWORK_EXCEPTION, UNKNOWN_TOPIC_ID, INVALID_RECORD = 2, 13, 100, 87
FIRST = [configure(), event("join", "a", 3)]
SECOND = [event("join", "b", 7)]


def serve_first_events(service, *flags):
    service.partitions = 1
    worker = service.start_worker(*flags)
    service.send(FIRST)
    service.wait_until_served()
    return worker


def serve_second_events(service, worker):
    service.send(SECOND)
    check(service, FIRST + SECOND)
    worker.wait_until_ready()


def test_addresses_that_accept_and_never_answer_delay_nothing(service):
    with ExitStack() as stack:
        mute = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(6)]
        addresses = [f"127.0.0.1:{each.getsockname()[1]}" for each in mute]
        service.connect_to(",".join([*addresses, service.broker]))
        # Waiting for even one of them would now take longer than the test does.
        patient = {"RANGECAST_REQUEST_TIMEOUT": "3600"}
        service.start_worker(environment=patient)
        sent = service.run("send", "-", events=FIRST, environment=patient)
        assert sent.returncode == 0, sent.stderr
        check(service, FIRST)


def test_a_broker_is_found_again_under_a_new_advertised_address(kafka, service, proxy):
    worker = serve_first_events(service)
    old, proxy.advertised[kafka.port] = proxy.advertised[kafka.port], proxy.listen()
    proxy.stop_listening(old)
    proxy.cut()
    serve_second_events(service, worker)


def test_a_newly_assigned_partition_is_served_after_the_bootstrap_address_is_gone(service, proxy):
    service.partitions = 2
    leaver, heir = service.launch_worker(), service.launch_worker()
    heir.wait_until(lambda: len(leaver.partitions()) == len(heir.partitions()) == 1, "shares")
    proxy.stop_listening(*proxy.bootstrap)
    assert leaver.stop() == 0
    heir.wait_until(lambda: heir.partitions() == {0, 1}, "the other partition")
    service.send(FIRST)
    check(service, FIRST)


def test_a_wrong_advertised_address_is_named(kafka, service, proxy):
    proxy.advertised[kafka.port] = wrong = free_port()
    worker = service.launch_worker()
    for line in (service.run("send", "-", events=FIRST).stderr, worker.last_words()):
        assert f"gives its address as 127.0.0.1:{wrong}" in line
        assert "advertised.listeners" in line


def test_silent_connections_are_replaced_without_a_restore(service, proxy):
    worker = serve_first_events(service)
    proxy.silence()
    # Idle connections are tested each second, and given five.
    service.send(SECOND)
    service.wait_until_served(seconds=30)
    check(service, FIRST + SECOND)
    worker.wait_until_ready()
    assert "restore again" not in worker.log()


def test_a_connection_that_goes_silent_inside_a_transaction_is_given_up(service, proxy):
    worker = serve_first_events(service, "--request-timeout", "4")
    proxy.on("Produce", lambda request: proxy.silence() or request.forward())
    serve_second_events(service, worker)
    assert "the outcome of Produce is unknown" in worker.log()
    assert "was silent for 4" in worker.log()


def test_a_slow_answer_is_waited_for(service, proxy):
    worker = serve_first_events(service)
    rule = proxy.on("EndTxn", delay(3))
    serve_second_events(service, worker)
    assert (rule.done, "restore again" in worker.log()) == (1, False)


def test_fetches_that_keep_failing_are_named_and_hold_up_their_partition_alone(service, proxy):
    service.partitions = 2
    rule = proxy.on("Fetch", fail_fetch(CORRUPT_MESSAGE, 0), ".events", times=100_000)
    worker = service.launch_worker()
    worker.wait_until(lambda: "CORRUPT_MESSAGE" in worker.get("/readyz")[1], "the cause")
    assert "fetching partition 0" in worker.get("/readyz")[1]
    assert f"{service.topic('events')}[0] at offset 0: CORRUPT_MESSAGE" in worker.log()

    names = [f"n{number}" for number in range(8)]
    events = [each for n in names for each in (configure(n), event("join", "a", 3, network=n))]
    sent_at = time.monotonic()
    service.send(events)
    free = {each.key().decode() for each in service.records("events") if each.partition() == 1}
    worker.wait_until(lambda: service.commands().keys() == free, "the other partition's commands")

    def age(partition):
        return worker.metric("rangecast_oldest_waiting_event_age_seconds", partition=partition)

    worker.wait_until(lambda: age("0") > 2 and age("1") == 0, "the waiting events to age")
    assert age("0") < time.monotonic() - sent_at
    rule.end()
    check(service, events)
    worker.wait_until_ready()
    worker.wait_until(lambda: age("0") == 0, "no event to wait")


def test_retriable_write_errors_end_neither_the_worker_nor_its_transaction(service, proxy):
    worker = serve_first_events(service)
    codes = (CORRUPT_MESSAGE, NETWORK_EXCEPTION, UNKNOWN_TOPIC_ID)
    rules = [proxy.on("Produce", refuse_write(code)) for code in codes]
    serve_second_events(service, worker)
    assert [rule.struck for rule in rules] == [1, 1, 1]
    assert "restore again" not in worker.log()


def test_send_retries_what_the_java_client_retries(service, proxy):
    service.create_topics()
    rules = [
        proxy.on("Produce", refuse_write(code)) for code in (CORRUPT_MESSAGE, UNKNOWN_TOPIC_ID)
    ]
    sent = service.run("send", "-", events=FIRST)
    assert sent.returncode == 0, sent.stderr
    assert [rule.struck for rule in rules] == [1, 1]
    assert len([*service.records("events")]) == len(FIRST)


def test_tail_names_a_fetch_that_fails_and_then_goes_on(service, proxy):
    service.partitions = 1
    service.create_topics()
    service.send([(b"n", b"{}")], topic="commands")
    proxy.on("Fetch", fail_fetch(CORRUPT_MESSAGE, 0), times=3)
    tailed = service.run("tail", "--no-follow")
    assert (tailed.returncode, tailed.stdout) == (0, "{}\n")
    assert tailed.stderr.count("CORRUPT_MESSAGE") == 1


@pytest.mark.parametrize(
    ("request_name", "fault", "named"),
    [
        ("Produce", refuse_write(INVALID_RECORD), "INVALID_RECORD (error 87)"),
        ("Fetch", fail_fetch(4321, 0), "(error 4321)"),
    ],
    ids=["write", "fetch"],
)
def test_an_error_that_no_retry_mends_stops_the_worker_and_is_named(
    service, proxy, request_name, fault, named
):
    worker = serve_first_events(service)
    proxy.on(request_name, fault)
    service.send(SECOND)
    assert named in worker.last_words()
