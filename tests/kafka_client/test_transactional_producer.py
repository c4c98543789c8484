"""Our side of the transaction protocol, against a real Kafka and read by librdkafka."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from aiokafka import TopicPartition, errors
from aiokafka.structs import OffsetAndMetadata

from stream.kafka.client import KafkaClient
from stream.kafka.connection import connected
from stream.kafka.producer import OutcomeUnknown, Producer
from stream.kafka.settings import COMPRESSIONS
from stream.service.settings import WorkerSettings
from tests.faults.proxy import lose_answer, refuse_write
from tests.kafka import PATIENCE, wait_for


@pytest.fixture
def commands(service):
    service.partitions = 2
    service.create_topics(["events", "commands"])
    return [TopicPartition(service.topic("commands"), number) for number in range(2)]


@asynccontextmanager
async def started(service, proxy=None, **options):
    settings = WorkerSettings(broker=proxy.address if proxy else service.broker)
    async with asyncio.timeout(PATIENCE), connected(KafkaClient(settings), settings) as client:
        producer = Producer(client, service.prefix, **options)
        await producer.start()
        yield producer


def committed(service, partition=0):
    wait_for(lambda: service.ends("commands") == service.ends("commands", "read_committed"), "ends")
    return [each for each in service.records("commands") if each.partition() == partition]


@pytest.mark.parametrize("compression", COMPRESSIONS)
def test_records_are_stored_once_and_in_order_over_many_batches(service, commands, compression):
    many = [(b"%d" % number, b"." * 1000) for number in range(1500)]
    odd = [(None, None), (b"", b"." * 300_000, [("reason", b"large")])]

    async def write():
        async with started(service, compression=compression) as producer:
            spans = await producer.write(dict(zip(commands, (many, odd), strict=True)), 1234)
            events = TopicPartition(service.topic("events"), 1)
            await producer.write_offset(service.prefix, events, OffsetAndMetadata(7, "note"))
            await producer.commit()
            await producer.write({commands[0]: [(b"next", b"")]}, 1234)
            await producer.commit()
            return spans

    assert asyncio.run(write()) == {commands[0]: (0, 1500), commands[1]: (0, 2)}
    assert [(each.key(), each.value()) for each in committed(service)] == [*many, (b"next", b"")]
    empty, large = committed(service, 1)
    assert (empty.key(), empty.value(), empty.timestamp()[1]) == (None, None, 1234)
    assert (large.key(), large.value(), large.headers()) == odd[1]
    assert service.group_offsets() == {1: 7}


def test_a_write_that_is_stored_but_reported_as_timed_out_is_stored_once(service, commands, proxy):
    def store_and_time_out(request):
        request.forward()
        return refuse_write(errors.RequestTimedOutError.errno)(request)

    rule = proxy.on("Produce", store_and_time_out, times=2)

    async def write():
        async with started(service, proxy) as producer:
            await producer.write({commands[0]: [(b"once", b"")]}, 0)
            await producer.commit()

    asyncio.run(write())
    assert (rule.struck, [each.key() for each in committed(service)]) == (2, [b"once"])


@pytest.mark.parametrize(
    "name", ["AddPartitionsToTxn", "Produce", "AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn"]
)
def test_a_request_that_got_no_answer_is_not_sent_again(service, commands, proxy, name):
    rule = proxy.on(name, lose_answer, times=2)

    async def write():
        async with started(service, proxy) as producer:
            await producer.write({commands[0]: [(b"key", b"")]}, 0)
            events = TopicPartition(service.topic("events"), 0)
            await producer.write_offset(service.prefix, events, OffsetAndMetadata(1, ""))
            await producer.commit()

    with pytest.raises(OutcomeUnknown, match=f"the outcome of {name} is unknown"):
        asyncio.run(write())
    assert rule.struck == 1


def test_a_start_aborts_and_fences_the_producer_before(service, commands):
    async def write():
        async with started(service) as old:
            await old.write({commands[0]: [(b"old", b"")]}, 0)
            async with started(service) as new:
                with pytest.raises(errors.ProducerFenced):
                    await old.commit()
                with pytest.raises(errors.ProducerFenced):
                    await old.write({commands[0]: [(b"late", b"")]}, 0)
                await new.write({commands[0]: [(b"new", b"")]}, 0)
                await new.commit()

    asyncio.run(write())
    assert [each.key() for each in committed(service)] == [b"new"]


def test_sequence_numbers_wrap_as_kafka_expects(service, commands):
    """A busy partition gets there in under a day."""
    records = [(b"%d" % number, b"") for number in range(9)]

    async def write():
        async with started(service) as producer:
            producer._sequences[commands[0]] = 2**31 - 5
            for start in (0, 3, 6):
                await producer.write({commands[0]: records[start : start + 3]}, 0)
                await producer.commit()

    asyncio.run(write())
    assert [(each.key(), each.value()) for each in committed(service)] == records


def test_a_refused_batch_is_an_error_that_names_its_topic(service, commands):
    async def write():
        async with started(service) as producer:
            await producer.write({commands[0]: [(b"", b"." * 2_000_000)]}, 0)

    with pytest.raises(errors.MessageSizeTooLargeError, match=commands[0].topic):
        asyncio.run(write())
