import asyncio

import pytest

from stream.kafka.errors import ServiceError
from stream.kafka.topics import ensure_topics, home_partitioner
from stream.service.settings import WorkerSettings
from tests.kafka import TOPICS, wait_for


def ensure(service, **settings):
    worker = WorkerSettings(broker=service.broker, prefix=service.prefix, **settings)
    return asyncio.run(ensure_topics(worker, worker.partitions, worker.replication))


@pytest.mark.parametrize(
    ("topic", "setting", "value", "advice"),
    [
        ("state", "cleanup.policy", "delete", "Set cleanup.policy=compact"),
        ("state", "cleanup.policy", "compact,delete", "Set cleanup.policy=compact"),
        ("commands", "cleanup.policy", "compact", "Set cleanup.policy=delete"),
        ("commands", "max.message.bytes", "1000", "Raise it to 262144"),
    ],
)
def test_a_topic_that_would_lose_data_is_refused(service, topic, setting, value, advice):
    service.create_topics(**{topic: {setting: value}})
    with pytest.raises(ServiceError, match=f"{topic} has {setting}={value}.*{advice}"):
        ensure(service)


def test_topics_of_different_sizes_are_refused(service):
    service.create_topics(["events"])
    service.partitions = 2
    service.create_topics(["commands"])
    with pytest.raises(ServiceError, match=r"commands has 2, .*events has 4"):
        ensure(service)


def test_missing_topics_take_the_size_of_those_that_exist(service):
    service.create_topics(["events"])
    assert ensure(service, partitions=9) == 4
    wait_for(lambda: all(map(service.describe, TOPICS)), "the topics")
    assert [len(service.describe(name)) for name in TOPICS] == [4] * 4


def test_more_replicas_than_brokers_are_refused(service):
    with pytest.raises(ServiceError, match=r"cannot create the topic .*replication factor"):
        ensure(service, replication=2)


def test_home_is_where_murmur2_in_librdkafka_puts_a_key(service):
    service.partitions = 7
    service.create_topics(["events"])
    service.send(
        [(("é" * length + "k" * odd).encode(), b"") for length in range(150) for odd in (1, 2)]
    )
    found = {record.key(): record.partition() for record in service.records("events")}
    assert len(found) == 300
    assert found == {key: home_partitioner(7)(key) for key in found}
