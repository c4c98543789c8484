"""A real broker, real worker processes, and confluent-kafka: a client with none of our code.

The fixtures are ``kafka``, one broker for the whole run, and ``service``, a prefix on it that one
test has to itself.
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import confluent_kafka
import pytest
from confluent_kafka.admin import AdminClient, NewTopic
from prometheus_client.parser import text_string_to_metric_families

from stream.local.kafka import LocalKafka, free_port
from tests.requirements import require

PATIENCE = 180
"""Seconds that a condition may take. Only a failing test waits this long."""
RANGECAST = (sys.executable, "-m", "stream")
ROOT = Path(__file__).resolve().parents[1]
TOPICS = ("events", "commands", "dead-letters", "state")

_prefixes = (f"test{number}" for number in itertools.count())
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture(scope="session")
def kafka():
    require("java", "mvn")
    # The cleaner looks for work every 15 s by default, and one test waits for it.
    with LocalKafka(properties={"log.cleaner.backoff.ms": "500"}) as broker:
        yield broker


@pytest.fixture
def service(kafka, tmp_path):
    with closing(Service(kafka.address, tmp_path)) as service:
        yield service


def wait_for(condition, what, seconds=PATIENCE):
    """The first true value of ``condition()``."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return value


def as_record(event):
    """An event as its key and value. A pair of bytes is taken as it is."""
    if isinstance(event, dict):
        return str(event["network"]).encode(), json.dumps(event).encode()
    return event


class Worker:
    """A ``rangecast worker`` process."""

    def __init__(self, command, log, environment):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._log = log
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("RANGECAST_")}
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=ROOT,
                env=inherited | {"RANGECAST_HTTP": f"127.0.0.1:{self.port}"} | environment,
            )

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
        self._folder = folder
        self._client = {"bootstrap.servers": broker, "log_level": 0} | (client or {})
        self.admin = AdminClient(self._client)

    def close(self):
        for worker in self.workers:
            worker.kill()
            print(f"--- {worker.url}\n{worker.log()}")  # pytest shows it if the test failed.

    def topic(self, name):
        return f"{self.prefix}.{name}"

    def launch_worker(self, *flags, program=RANGECAST, environment=None):
        command = [*program, "worker", *self.flags, "--partitions", str(self.partitions), *flags]
        log = self._folder / f"{self.prefix}-worker-{len(self.workers)}.log"
        self.workers.append(Worker(command, log, environment or {}))
        return self.workers[-1]

    def start_worker(self, *flags, **options):
        return self.launch_worker(*flags, **options).wait_until_ready()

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

    def describe(self, name):
        """A topic's partitions, with their leaders and replicas; empty if it is absent."""
        topic = self.admin.list_topics(timeout=PATIENCE).topics.get(self.topic(name))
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
            while len(producer) > 50_000:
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
        latest = confluent_kafka.admin.OffsetSpec.latest()
        answers = self.admin.list_offsets(
            dict.fromkeys(self._all_of(name), latest),
            isolation_level=confluent_kafka.IsolationLevel[isolation.upper()],
        )
        return {where.partition: each.result(PATIENCE).offset for where, each in answers.items()}

    def group_offsets(self):
        """What lag tools see: the next offset of each partition that has committed one."""
        group = confluent_kafka.ConsumerGroupTopicPartitions(self.prefix, self._all_of("events"))
        [answer] = self.admin.list_consumer_group_offsets([group], require_stable=True).values()
        found = answer.result(PATIENCE).topic_partitions
        return {each.partition: each.offset for each in found if each.offset >= 0}

    def records(self, name, isolation="read_committed"):
        """Each record that a topic has now, partitions interleaved."""
        with self.consumer(isolation_level=isolation, enable_partition_eof=True) as consumer:
            consumer.assign(self._all_of(name, confluent_kafka.OFFSET_BEGINNING))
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

    def wait_until_served(self):
        """Until the group has committed every event sent so far, and readers can see the result."""

        def served():
            running = [worker for worker in self.workers if worker.process.poll() is None]
            assert running, "no worker is running"
            try:
                ends, done = self.ends("events"), self.group_offsets()
                return (
                    all(done.get(partition, 0) >= end for partition, end in ends.items())
                    and ends == self.ends("events")
                    and all(self.ends(name) == self.ends(name, "read_committed") for name in TOPICS)
                )
            except confluent_kafka.KafkaException:
                return False  # A leader is changing.

        wait_for(served, "the events to be served")

    def _all_of(self, name, *offset):
        topic = self.topic(name)
        return [confluent_kafka.TopicPartition(topic, n, *offset) for n in range(self.partitions)]


def _dotted(settings):
    return {name.replace("_", "."): value for name, value in settings.items()}
