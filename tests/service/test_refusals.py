"""Where going on would be a guess, a worker stops and says what to do."""

import json

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from tests.kafka import PATIENCE, TOPICS
from tests.processing import configure, event


@pytest.fixture
def worker(service):
    """It has served one network, on the only partition."""
    service.partitions = 1
    worker = service.start_worker()
    service.send([configure(), event("join", "a", 3)])
    service.wait_until_served()
    return worker


def finish(answers):
    for answer in answers.values():
        answer.result(PATIENCE)


def test_a_changed_partition_count_stops_a_worker_and_the_next(service, worker):
    finish(service.admin.create_partitions([NewPartitions(service.topic(n), 2) for n in TOPICS]))
    assert "partition count" in worker.last_words()
    assert "has changed from 1 to 2" in service.launch_worker().last_words()


def test_a_deleted_state_topic_stops_a_worker_and_the_next(service, worker):
    service.delete_topic("state")
    assert f"{service.topic('state')} was deleted" in worker.last_words()
    service.send([event("join", "b", 7)])
    assert "the state was deleted" in service.launch_worker().last_words()
    assert len(service.commands()["n"]) == 1


def test_expired_events_stop_the_worker_until_an_operator_accepts_the_loss(service, worker):
    assert worker.stop() == 0
    _, kept = service.send([event("join", "expired", 5), event("join", "b", 7)])
    first = [TopicPartition(service.topic("events"), 0, kept)]
    finish(service.admin.delete_records(first))
    assert "expired before they were read" in service.launch_worker().last_words()

    service.reset_group(kept)
    service.start_worker()
    service.wait_until_served()
    commands = [(each["device"], each["range"]) for each in service.commands()["n"]]
    assert commands == [("source", 3), ("a", 4)]


def test_a_group_offset_left_behind_catches_up_with_no_event_and_no_repeat(service, worker):
    assert worker.stop() == 0
    before = service.commands()
    service.reset_group(0)
    service.start_worker()
    service.wait_until_served()
    assert service.group_offsets() == service.ends("events")
    assert service.commands() == before


def test_a_state_row_of_a_newer_format_is_refused(service, worker):
    assert worker.stop() == 0
    service.send([(b'["device","n","a"]', json.dumps([99, "new"]).encode())], topic="state")
    assert "format 99" in service.launch_worker().last_words()


def test_topics_made_beforehand_are_used_as_they_are(service):
    service.partitions = 3
    service.create_topics(commands={"retention.ms": "3600000"})
    worker = service.start_worker("--partitions", "5")
    worker.wait_until(lambda: worker.partitions() == {0, 1, 2}, "three partitions")
    assert [len(service.describe(name)) for name in TOPICS] == [3] * 4
