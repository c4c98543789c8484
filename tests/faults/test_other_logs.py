"""A restore checks the state against the events that it came from and the commands that it gave."""

import json
import re
from contextlib import closing

import pytest
from confluent_kafka import TopicPartition

from tests.faults.checker import check
from tests.kafka import PATIENCE, TOPICS, Service, wait_for
from tests.processing import configure, event

OLD = [configure(), event("join", "a", 3)]
NEW = [event("join", "b", 7), event("join", "c", 12), event("join", "d", 18)]
RANGES = [("source", 3), ("a", 4), ("b", 5), ("c", 6)]
"""Each device reaches the next."""
FORMAT_1_ROWS = [
    (b'["device","n","a"]', b"[1,3.0,true,null,null]"),
    (
        b'["network","n"]',
        b'[1,1,{"space":"line","source":{"device":"source","x":0.0},"alpha":2.0,"algorithm":"sas",'
        b'"epsilon":0.1},2,120004837645291,null,[]]',
    ),
    (b'["progress"]', b"[1,2,1]"),
]
"""What release 0.1.0 stores for ``OLD``."""


@pytest.fixture
def worker(service):
    service.partitions = 1
    worker = service.start_worker()
    service.send(OLD)
    service.wait_until_served()
    return worker


def ranges(service):
    service.wait_until_served()
    commands = service.commands()["n"]
    assert [each["seq"] for each in commands] == [*range(1, len(commands) + 1)]
    return [(each["device"], each["range"]) for each in commands]


def make_events_again(service):
    service.delete_topic("events")
    service.create_topics(["events"])


def flags_in(refusal):
    assert "is not the topic that the state came from" in refusal
    return re.search(r"--adopt-events \S+", refusal)[0].split()


def test_an_events_topic_made_again_is_refused_until_it_is_adopted(service, worker):
    assert worker.stop() == 0
    make_events_again(service)
    service.send(NEW)
    adopt = flags_in(service.launch_worker().last_words())
    assert "no offset" in service.launch_worker(*adopt, "--adopt-from", "group").last_words()
    assert len(service.commands()["n"]) == 1

    heir = service.start_worker(*adopt, "--adopt-from", "earliest")
    assert ranges(service) == RANGES
    # The flags name one topic. Left in place, they neither rewind it nor adopt the next.
    assert heir.stop() == 0
    heir = service.start_worker(*adopt, "--adopt-from", "earliest")
    assert "going on from offset 3" in heir.log()
    assert heir.stop() == 0
    make_events_again(service)
    refusal = service.launch_worker(*adopt, "--adopt-from", "earliest").last_words()
    assert flags_in(refusal) != adopt


def test_an_events_topic_that_is_replaced_under_a_running_worker_stops_it(service, proxy):
    service.partitions = 1
    worker = service.start_worker()
    service.send(OLD)
    service.wait_until_served()

    def replace_topic_first(request):
        make_events_again(service)
        service.send(NEW)
        return request.forward()

    proxy.on("Fetch", replace_topic_first, ".events")
    assert re.search(r"events was deleted.* while in use", worker.last_words())
    assert len(service.commands()["n"]) == 1


@pytest.mark.parametrize("start", ["latest", "group"])
def test_a_copy_of_all_four_topics_is_refused_until_it_is_adopted(kafka, service, start, tmp_path):
    """Another prefix stands for the other cluster: there too the topics have new ids."""
    service.partitions = 1
    worker = service.start_worker()
    upstream = service.producer(transactional_id=f"{service.prefix}-upstream")
    upstream.init_transactions(PATIENCE)
    for each in OLD:  # Their markers are not copied, so the copy has other offsets.
        upstream.begin_transaction()
        service.send([each], upstream)
        upstream.commit_transaction(PATIENCE)
    service.wait_until_served()
    assert worker.stop() == 0

    with closing(Service(kafka.address, tmp_path, partitions=1)) as copy:
        copy.create_topics()
        for name in TOPICS:
            copy.send([(each.key(), each.value()) for each in service.records(name)], topic=name)
        if start == "group":
            copy.send(NEW)
            copy.reset_group(len(OLD))
        adopt = flags_in(copy.launch_worker().last_words())
        copy.start_worker(*adopt, "--adopt-from", start)
        if start == "latest":
            copy.send(NEW)
        assert ranges(copy) == RANGES


def test_state_of_format_1_opens_and_is_tied_to_its_events_at_once(service):
    service.partitions = 1
    service.create_topics()
    service.send(OLD)
    service.send(FORMAT_1_ROWS, topic="state")
    worker = service.start_worker()
    assert worker.metric("rangecast_network_devices") == 2
    assert worker.stop() == 0
    make_events_again(service)
    service.send(NEW)
    assert flags_in(service.launch_worker().last_words())


def test_a_transaction_that_was_committed_in_part_is_noticed(service, proxy):
    """No worker repeats a commit request, so the proxy does, in the middle of a later one."""
    service.partitions, devices = 1, 6000
    worker = service.start_worker()
    commits = []
    proxy.on("EndTxn", lambda request: commits.append(request.data) or request.forward())
    joins = (event("join", f"d{n}", n + 1) for n in range(devices))
    service.send([configure(algorithm="2-stable"), *joins])
    service.wait_until_served()

    def commit_early(request):
        request.forward(commits[0])
        wait_for(
            lambda: service.ends("commands") == service.ends("commands", "read_committed"), "it"
        )
        return request.forward()

    proxy.on("Produce", commit_early, '"resync"', skip=1)
    service.send([event("resync")])
    assert "do not end with the same whole transaction" in worker.last_words()
    torn = len(service.commands()["n"])
    assert devices < torn < 2 * devices

    assert service.start_worker("--accept-torn-commit").stop() == 0
    service.start_worker()
    service.send([event("resync")])
    service.wait_until_served()
    assert len(service.commands()["n"]) == torn + devices + 1


def test_rows_that_were_committed_without_their_progress_row_are_noticed(service, worker):
    assert worker.stop() == 0
    row = next(each for each in service.records("state") if json.loads(each.key())[0] == "device")
    service.send([(row.key(), row.value())], topic="state")
    assert "the same whole transaction" in service.launch_worker().last_words()


def test_a_long_stop_with_nothing_unread_is_no_loss_of_events(service, worker):
    upstream = service.producer(transactional_id=f"{service.prefix}-upstream")
    upstream.init_transactions(PATIENCE)
    upstream.begin_transaction()
    service.send(NEW[:1], upstream)
    upstream.commit_transaction(PATIENCE)
    check(service, OLD + NEW[:1])
    assert worker.stop() == 0

    # The events, the marker after them and the group's offsets all expire.
    end = service.ends("events")[0]
    assert end == len(OLD) + 2
    for answers in (
        service.admin.delete_records([TopicPartition(service.topic("events"), 0, end)]),
        service.admin.delete_records([TopicPartition(service.topic("commands"), 0, -1)]),
        service.admin.delete_consumer_groups([service.prefix]),
    ):
        [answer.result(PATIENCE) for answer in answers.values()]
    service.start_worker()
    service.send(NEW[1:])
    service.wait_until_served()
    assert [(each["seq"], each["range"]) for each in service.commands()["n"]] == [(3, 5), (4, 6)]
