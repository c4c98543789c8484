"""A worker as its operator meets it: what it commits, serves, logs and says when it gives up."""

import json
import signal
import socket
import subprocess
from contextlib import closing

import pytest

from stream.local.kafka import free_port
from tests.faults.checker import check
from tests.faults.rigged import launch_rigged
from tests.faults.traffic import some_traffic
from tests.kafka import Service, as_record
from tests.processing import configure, event
from tests.requirements import require


def test_commands_equal_the_replay_though_the_worker_is_killed_halfway(service):
    events = some_traffic(seed=1, count=6000)
    worker = service.start_worker("--session-timeout", "3")
    service.send(events[:2000])
    check(service, events[:2000])
    service.send(events[2000:4000])
    worker.kill()
    service.send(events[4000:])
    service.launch_worker()
    check(service, events)


def test_each_refusal_is_a_dead_letter_and_the_events_around_it_are_served(service):
    def join(**fields):
        return as_record(event("join", "a", 1) | fields)

    service.partitions = 1
    refused = [
        ("malformed", (b"n", b"\xff not JSON")),
        ("malformed", (b"n", None)),
        ("malformed", (b"n", b"[]")),
        ("malformed", (b"n", b'{"extra":' + b"[" * 10_000 + b"]" * 10_000 + b"}")),
        ("invalid", join(x="east")),
        ("invalid", as_record(event("leave", "source"))),
        ("unknown_network", join(network="m")),
        ("unknown_device", join(type="move", device="absent")),
        ("bad_key", (None, join()[1])),
        ("bad_key", (b"m" * 100_000, join()[1])),
        ("limit", join(padding="." * 900_000)),
        ("limit", join(device="d" * 257)),
        ("limit", join(x=1.1e12)),
        ("limit", join(device="one too many")),
        ("limit", as_record(configure("m"))),
    ]
    limits = {"RANGECAST_MAX_DEVICES": "2", "RANGECAST_MAX_NETWORKS": "1"}
    worker = service.start_worker("--log-format", "json", environment=limits)
    records = [record for _, record in refused]
    offsets = service.send([configure(), event("join", "a", 3), *records, event("move", "a", 5)])
    service.wait_until_served()

    assert [command["range"] for command in service.commands()["n"]] == [3, 5]
    letters = [*service.records("dead-letters")]
    for letter, (reason, record), offset in zip(letters, refused, offsets[2:-1], strict=True):
        headers = {name: value.decode() for name, value in letter.headers()}
        assert headers.pop("message")
        assert headers == {"reason": reason, "partition": "0", "offset": str(offset)}
        assert [letter.key(), letter.value()] == [part and part[: 64 * 1024] for part in record]
    assert worker.stop() == 0
    entries = [json.loads(line) for line in worker.log().splitlines()]
    assert ("n", "malformed") in [(each.get("network"), each.get("reason")) for each in entries]


def test_every_metric_is_served_and_a_restart_brings_the_gauges_back(service):
    worker = service.start_worker()
    assert worker.metric("rangecast_events_total", type="join", outcome="applied") == 0
    joins = [event("join", "a", 3), event("join", "b", 7), event("join", "b", 7)]
    service.send([configure(max_changes=8), *joins, event("move", "absent", 1)])
    service.wait_until_served()
    worker.wait_until(lambda: worker.metric("rangecast_event_latency_seconds_count") == 5, "counts")
    worker.wait_until(lambda: worker.partitions() == {0, 1, 2, 3}, "the lag")
    worker.wait_until(lambda: worker.metric("rangecast_lag_events") == 0, "no lag")

    # The source reaches a at 3, and a reaches b at 4 more. With 8 changes k is 1.
    gauges = {"devices": 3, "cost": 25, "optimal_cost": 25, "cost_lower_bound": 25}
    gauges |= {"ratio_bound": 2, "max_changes": 8}
    for name, labels, value in [
        ("events_total", {"type": "join", "outcome": "applied"}, 2),
        ("events_total", {"type": "join", "outcome": "ignored"}, 1),
        ("events_total", {"type": "move", "outcome": "rejected"}, 1),
        ("events_total", {"outcome": "forwarded"}, 0),
        ("commands_total", {"cause": "join"}, 2),
        ("dead_letters_total", {"reason": "unknown_device"}, 1),
        ("recourse_bucket", {"algorithm": "sas", "le": "1.0"}, 2),
        ("recourse_sum", {"algorithm": "sas"}, 2),
        ("guarantee_violations_total", {"kind": "changes"}, 0),
        ("guarantee_violations_total", {"kind": "cost"}, 0),
        ("restore_seconds_count", {}, 4),
        *((f"network_{name}", {"network": "n"}, value) for name, value in gauges.items()),
    ]:
        assert worker.metric(f"rangecast_{name}", **labels) == value, (name, labels)
    assert worker.get("/healthz")[0] == 200

    worker.process.send_signal(signal.SIGINT)
    assert worker.wait() == 0
    assert "Traceback" not in worker.log()
    heir = service.start_worker()
    assert {name: heir.metric(f"rangecast_network_{name}") for name in gauges} == gauges
    assert heir.metric("rangecast_events_total") == 0


def test_a_worker_listens_on_its_http_address_alone(service):
    require("ss")
    worker = service.start_worker()
    table = subprocess.run(["ss", "-Hlntup"], capture_output=True, text=True, check=True).stdout
    ours = [line.split()[4] for line in table.splitlines() if f"pid={worker.process.pid}," in line]
    assert ours == [f"127.0.0.1:{worker.port}"]


def test_a_bug_stops_the_worker_and_commits_nothing_of_its_event(service):
    events = [configure(), event("join", "a", 3), event("join", "bug", 7), event("join", "c", 9)]
    worker = launch_rigged(service).wait_until_ready()
    service.send(events[:2])
    service.wait_until_served()
    before = service.commands(), service.group_offsets(), service.ends("state")
    service.send(events[2:])

    assert worker.wait() == 1
    assert "ZeroDivisionError: a planted bug" in worker.log()
    assert (service.commands(), service.group_offsets(), service.ends("state")) == before
    assert not [*service.records("dead-letters")]
    service.launch_worker()
    check(service, events)


@pytest.fixture
def no_broker(tmp_path):
    with closing(Service(f"127.0.0.1:{free_port()}", tmp_path)) as service:
        yield service


def test_an_unreachable_broker_gets_one_line(no_broker):
    text, as_json = no_broker.launch_worker(), no_broker.launch_worker("--log-format", "json")
    assert f"cannot reach Kafka at {no_broker.broker}" in text.last_words()
    assert len(text.log().splitlines()) == 1
    assert as_json.wait() == 1
    assert "cannot reach Kafka" in json.loads(as_json.log())["message"]


def test_a_port_in_use_gets_one_line(no_broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        worker = no_broker.launch_worker("--http", address)
        assert f"cannot listen on {address}: address already in use" in worker.last_words()
    assert len(worker.log().splitlines()) == 1


def test_a_wrong_setting_is_wrong_usage(no_broker):
    worker = no_broker.launch_worker(environment={"RANGECAST_LOG_FORMAT": "xml"})
    assert worker.wait() == 2
    assert worker.log() == "rangecast: --log-format must be one of text, json, not 'xml'\n"
