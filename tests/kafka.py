"""A real broker, real worker processes, and confluent-kafka: a client with none of our code.

The fixtures are ``kafka``, one broker for the whole run, ``service``, a prefix on it that one
test has to itself, and ``proxy``, a link to it that the test can make bad.
"""

import itertools
import json
import logging
import os
import signal
import time
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import closing, suppress

import confluent_kafka
import pytest
from confluent_kafka.admin import AdminClient, NewTopic
from prometheus_client.parser import text_string_to_metric_families

from stream.local.kafka import LocalKafka, free_port
from tests.faults.proxy import Proxy
from tests.processes import RANGECAST, run_to_end, start
from tests.requirements import require

PATIENCE = int(os.environ.get("PATIENCE", 180))
"""Seconds that a condition may take. Only a failing test waits this long."""
TOPICS = ("events", "commands", "dead-letters", "state")

_prefixes = (f"test{number}" for number in itertools.count())
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def new_broker(properties=None, **options):
    require("java", "mvn")
    # The cleaner looks for work every 15 s by default, and some tests wait for it.
    properties = {"log.cleaner.backoff.ms": "500"} | (properties or {})
    # A broker that lives for minutes never earns back the optimizing compiler's work.
    return LocalKafka(properties=properties, java_options=["-XX:TieredStopAtLevel=1"], **options)


@pytest.fixture(scope="session")
def kafka():
    with new_broker() as broker:
        yield broker


@pytest.fixture
def service(kafka, tmp_path):
    with closing(Service(kafka.address, tmp_path)) as service:
        yield service


@pytest.fixture
def proxy(service):
    """It stands between the broker and each command of ``service``, but not the test's clients."""
    with closing(Proxy(service.broker)) as proxy:
        service.connect_to(proxy.address)
        yield proxy


def wait_for(condition, what, seconds=PATIENCE):
    """The first true value of ``condition()``."""
    started = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, f"waited {seconds} s for {what}"
        # On a busy machine, eager asking would slow down what is waited for.
        time.sleep(min(0.05 + waited / 20, 1))
    return value


def as_record(event):
    """An event as its key and value. A pair of bytes is taken as it is."""
    if isinstance(event, dict):
        return str(event["network"]).encode(), json.dumps(event).encode()
    return event


class Worker:
    """A ``rangecast worker`` process."""

    def __init__(self, command, log, environment, fork=True):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._log = log
        variables = {"RANGECAST_HTTP": f"127.0.0.1:{self.port}"} | environment
        self.process = start(command, log, variables, fork)

    def log(self):
        return self._log.read_text()

    def get(self, path):
        """The status and the text; status 0 while nothing answers."""
        try:
            with _direct.open(self.url + path, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def samples(self, name):
        """The labels and value of each series of this name."""
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [(s.labels, s.value) for each in families for s in each.samples if s.name == name]

    def metric(self, name, **labels):
        """The sum of the series that have these labels; None if there are none."""
        values = [value for found, value in self.samples(name) if labels.items() <= found.items()]
        return sum(values) if values else None

    def partitions(self):
        """Those that it has restored and serves."""
        return {int(labels["partition"]) for labels, _ in self.samples("rangecast_lag_events")}

    def check_running(self):
        assert self.process.poll() is None, f"the worker ended:\n{self.log()}"

    def last_words(self):
        """Wait for it to give up as it should, with one line and no traceback, and return that."""
        status, log = self.wait(), self.log()
        assert (status, "Traceback" in log) == (1, False), log
        assert log.splitlines()[-1].startswith("rangecast: "), log
        return log.splitlines()[-1]

    def wait_until(self, condition, what):
        return wait_for(lambda: self.check_running() or condition(), what)

    def wait_until_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "the worker to be ready")
        return self

    def wait(self):
        """Its exit status."""
        return self.process.wait(PATIENCE)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()


class Service:
    """One prefix on a cluster, with its workers. ``client`` holds librdkafka's settings."""

    def __init__(self, broker, folder, partitions=4, client=None):
        self.broker = broker
        self.prefix = next(_prefixes)
        self.partitions = partitions
        self.flags = ["--broker", broker, "--prefix", self.prefix]
        """What any command needs to reach this service."""
        self.workers = []
        self.folder = folder
        self._client = {
            "bootstrap.servers": broker,
            "log_level": 0,
            "reconnect.backoff.max.ms": 500,
        } | (client or {})
        self.admin = AdminClient(self._client)
        # The admin client can tell offsets too, but crashes the process if a broker dies meanwhile.
        self._observers = {
            isolation: self.consumer(group_id=self.prefix, isolation_level=isolation).thing
            for isolation in ("read_committed", "read_uncommitted")
        }

    def close(self):
        for observer in self._observers.values():
            observer.close()
        for worker in self.workers:
            worker.kill()
            # pytest shows it if the test failed.
            logging.getLogger(self.prefix).warning("%s\n%s", worker.url, worker.log())

    def connect_to(self, broker):
        """Have the commands that are started from now on use another value for ``--broker``."""
        self.flags = ["--broker", broker, "--prefix", self.prefix]

    def topic(self, name):
        return f"{self.prefix}.{name}"

    def launch_worker(self, *flags, program=RANGECAST, environment=None):
        command = [*program, "worker", *self.flags, "--partitions", str(self.partitions), *flags]
        log = self.folder / f"{self.prefix}-worker-{len(self.workers)}.log"
        self.workers.append(Worker(command, log, environment or {}))
        return self.workers[-1]

    def start_worker(self, *flags, **options):
        return self.launch_worker(*flags, **options).wait_until_ready()

    def run(self, *arguments, events=(), environment=None):
        """Run a command to its end, with the events on its standard input."""
        lines = "".join(json.dumps(each) + "\n" for each in events).encode()
        return run_to_end([*RANGECAST, *arguments, *self.flags], lines, environment or {}, PATIENCE)

    def create_topics(self, names=TOPICS, replication=1, **configs):
        """Make topics as an operator would. Each keyword holds the settings of that topic."""
        configs["state"] = {"cleanup.policy": "compact"} | configs.get("state", {})
        topics = [
            NewTopic(self.topic(name), self.partitions, replication, config=configs.get(name, {}))
            for name in names
        ]
        for created in self.admin.create_topics(topics).values():
            created.result(PATIENCE)
        wait_for(lambda: all(map(self.describe, names)), "the topics")

    def delete_topic(self, name):
        self.admin.delete_topics([self.topic(name)])[self.topic(name)].result(PATIENCE)
        wait_for(lambda: not self.describe(name), "the topic to go")

    def reset_group(self, offset):
        """Set the group's offset in partition 0, as an operator would."""
        place = confluent_kafka.TopicPartition(self.topic("events"), 0, offset)
        reset = confluent_kafka.ConsumerGroupTopicPartitions(self.prefix, [place])
        self.admin.alter_consumer_group_offsets([reset])[self.prefix].result(PATIENCE)

    def metadata(self):
        """The cluster's brokers and topics.

        A request that was meant for a broker that has just died waits out its whole timeout, so
        this asks again after a short one.
        """

        def answer():
            with suppress(confluent_kafka.KafkaException):
                return self.admin.list_topics(timeout=5)

        return wait_for(answer, "the cluster's metadata")

    def describe(self, name):
        """A topic's partitions, with their leaders and replicas; empty if it is absent."""
        topic = self.metadata().topics.get(self.topic(name))
        return topic.partitions if topic else {}

    def producer(self, **settings):
        """Keywords are librdkafka's settings, with underscores for dots."""
        defaults = {"partitioner": "murmur2", "enable.idempotence": True}
        return confluent_kafka.Producer(self._client | defaults | _dotted(settings))

    def consumer(self, **settings):
        defaults = {
            "group.id": f"{self.prefix}-reader",
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": 50,
            "fetch.queue.backoff.ms": 10,
        }
        return closing(confluent_kafka.Consumer(self._client | defaults | _dotted(settings)))

    def send(self, events, producer=None, topic="events", **where):
        """Deliver events, and return the offset that each was given."""
        producer = self.producer() if producer is None else producer
        reports = {}
        count = 0
        for key, value in map(as_record, events):
            while len(producer) > 5_000:
                producer.poll(0.01)

            def note(error, message, index=count):
                reports[index] = error or message.offset()

            producer.produce(self.topic(topic), value, key, on_delivery=note, **where)
            count += 1
        assert producer.flush(PATIENCE) == 0
        offsets = [reports[index] for index in range(count)]
        assert all(isinstance(offset, int) for offset in offsets), set(map(str, offsets))
        return offsets

    def ends(self, name, isolation="read_uncommitted"):
        """The offset that follows each partition's last record."""
        latest = self._all_of(name, confluent_kafka.OFFSET_END)
        return _offsets(self._observers[isolation], "offsets_for_times", latest)

    def group_offsets(self):
        """What lag tools see: the next offset of each partition that has committed one."""
        return _offsets(self._observers["read_uncommitted"], "committed", self._all_of("events"))

    def records(self, name, isolation="read_committed", start=None):
        """Each record that a topic has now, partitions interleaved. ``start`` holds offsets."""
        with self.consumer(isolation_level=isolation, enable_partition_eof=True) as consumer:
            partitions = self._all_of(name, confluent_kafka.OFFSET_BEGINNING)
            for each in partitions if start else ():
                each.offset = start[each.partition]
            consumer.assign(partitions)
            unfinished = set(range(self.partitions))
            deadline = time.monotonic() + PATIENCE
            while unfinished:
                assert time.monotonic() < deadline, f"could not read {name} to its end"
                for message in consumer.consume(10_000, 0.05):
                    if message.error() is None:
                        deadline = time.monotonic() + PATIENCE
                        yield message
                    elif message.error().code() == confluent_kafka.KafkaError._PARTITION_EOF:
                        unfinished.discard(message.partition())

    def commands(self):
        """Each network's committed commands, in order."""
        commands = defaultdict(list)
        for message in self.records("commands"):
            commands[message.key().decode()].append(json.loads(message.value()))
        return dict(commands)

    def wait_until_served(self, seconds=PATIENCE):
        """Until the group has committed every event sent so far, and readers can see the result."""

        def served():
            running = [worker for worker in self.workers if worker.process.poll() is None]
            assert running, "no worker is running"
            ends, done = self.ends("events"), self.group_offsets()
            return (
                all(done.get(partition, 0) >= end for partition, end in ends.items())
                and ends == self.ends("events")
                and all(self.ends(name) == self.ends(name, "read_committed") for name in TOPICS)
            )

        wait_for(served, "the events to be served", seconds)

    def _all_of(self, name, *offset):
        topic = self.topic(name)
        return [confluent_kafka.TopicPartition(topic, n, *offset) for n in range(self.partitions)]


def _offsets(consumer, question, partitions):
    """Asks again while a leader is changing or a topic is yet to be made."""

    def answer():
        with suppress(confluent_kafka.KafkaException):
            found = getattr(consumer, question)(partitions, timeout=2)
            if not any(each.error for each in found):
                return [{each.partition: each.offset for each in found if each.offset >= 0}]
        # A consumer that reads nothing does not learn of a new leader by itself.
        with suppress(confluent_kafka.KafkaException):
            consumer.list_topics(partitions[0].topic, timeout=2)
        return None

    return wait_for(answer, f"the offsets of {partitions[0].topic}")[0]


def _dotted(settings):
    return {name.replace("_", "."): value for name, value in settings.items()}
