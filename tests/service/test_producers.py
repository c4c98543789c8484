"""Events from other people's producers."""

import subprocess

import pytest

from stream.local.kafka_jars import jars_folder
from tests.faults.checker import check
from tests.faults.traffic import some_traffic
from tests.kafka import PATIENCE, as_record, wait_for
from tests.processing import configure, event
from tests.requirements import require

CODECS = ("gzip", "snappy", "lz4", "zstd")


def send_in_each_codec(events, send):
    share = len(events) // len(CODECS)
    for index, codec in enumerate(CODECS):
        send(events[index * share : (index + 1) * share], codec)


def pipe(command, events):
    lines = b"".join(b"%b|%b\n" % as_record(each) for each in events)
    subprocess.run(command, input=lines, check=True, timeout=PATIENCE)


def forwarded(worker, events):
    """How many events it forwarded, once it has counted them all."""

    def count():
        total = worker.metric("rangecast_events_total")
        elsewhere = worker.metric("rangecast_events_total", outcome="forwarded")
        return total - elsewhere == len(events) and [elsewhere]

    return worker.wait_until(count, "the counts")[0]


@pytest.fixture(scope="session")
def java_tools(kafka, tmp_path_factory):
    """The class path of Kafka's own command-line tools."""
    folder = tmp_path_factory.mktemp("kafka-tools")
    [clients] = jars_folder().glob("kafka-clients-*.jar")
    artifact = f"org.apache.kafka:kafka-tools:{clients.stem.rpartition('-')[2]}"
    copy = ["dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={folder}"]
    subprocess.run(["mvn", "--batch-mode", "--quiet", *copy], cwd=folder, check=True)
    return f"{jars_folder()}/*:{folder}/*"


def test_confluent_kafka_with_its_default_partitioner_is_forwarded_home_in_order(service):
    def send(events, codec):
        producer = service.producer(partitioner="consistent_random", compression_type=codec)
        service.send(events, producer)

    worker, events = service.start_worker(), some_traffic(seed=4, count=2000)
    send_in_each_codec(events, send)
    check(service, events)
    assert forwarded(worker, events) == len([*service.records("events")]) - len(events) > 0


def test_kcat_is_forwarded_home_in_order(service):
    def send(events, codec):
        where = ["-b", service.broker, "-t", service.topic("events")]
        pipe(
            ["kcat", "-P", *where, "-K", "|", "-z", codec, "-X", "enable.idempotence=true"], events
        )

    require("kcat")
    worker, events = service.start_worker(), some_traffic(seed=5, count=2000)
    send_in_each_codec(events, send)
    check(service, events)
    assert forwarded(worker, events) > 0


def test_the_java_console_producer_writes_straight_home(service, java_tools):
    def send(events, codec):
        java = ["java", "-XX:TieredStopAtLevel=1", "-cp", java_tools]
        java += ["org.apache.kafka.tools.ConsoleProducer", "--compression-codec", codec]
        java += ["--bootstrap-server", service.broker, "--topic", service.topic("events")]
        java += ["--reader-property", "parse.key=true", "--reader-property", "key.separator=|"]
        pipe(java, events)

    worker, events = service.start_worker(), some_traffic(seed=6, count=2000)
    send_in_each_codec(events, send)
    check(service, events)
    assert forwarded(worker, events) == 0


def test_an_upstreams_events_count_only_once_it_commits_them(service):
    worker = service.start_worker()
    upstream = service.producer(transactional_id=f"{service.prefix}-upstream")
    upstream.init_transactions(PATIENCE)
    events = [configure(), event("join", "a", 3), event("join", "b", 7), event("join", "c", 9)]
    service.send(events[:2])

    upstream.begin_transaction()
    service.send([event("join", "aborted", 5)], upstream)
    service.send(events[2:3])
    wait_for(service.commands, "the events before the open transaction")
    upstream.abort_transaction(PATIENCE)
    upstream.begin_transaction()
    service.send(events[3:], upstream)
    upstream.commit_transaction(PATIENCE)
    upstream.begin_transaction()
    service.send([event("drop")], upstream)
    upstream.abort_transaction(PATIENCE)

    check(service, events)
    worker.wait_until(lambda: worker.metric("rangecast_lag_events") == 0, "no lag")


def test_a_header_whose_name_is_not_utf_8_stops_nothing(service):
    """librdkafka lets any bytes name a header, and aiokafka's own reader stops at these."""
    require("kcat")
    service.start_worker()
    events = [configure(), event("join", "a", 3), event("move", "unknown", 7)]
    where = ["-b", service.broker, "-t", service.topic("events"), "-X", "partitioner=murmur2"]
    pipe(["kcat", "-P", *where, "-K", "|", "-z", "lz4", "-H", b"\xff=1"], events)

    service.wait_until_served()
    assert [command["range"] for command in service.commands()["n"]] == [3]
    [letter] = service.records("dead-letters")
    assert ("\\xff", b"1") in letter.headers()
