"""Events per second, and latency, of one worker through a real Kafka.

The job is 100 networks of 1,000 devices on a line, with joins and leaves under ``sas``.

Any program can be measured the same way as a :class:`Contender`. It reads ``<prefix>.events`` and
writes JSON objects to ``<prefix>.commands``, with the event's ``id`` as ``event_id`` or ``id``.
"""

import gc
import itertools
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple

import numpy as np
from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec
from measuring import hardware, heading, row, spread
from mesh_scenes import VEHICLE_RADIO
from moving_traffic import as_event, configure_event, motorway
from workloads import UNIFORM, Workload

from stream.local.kafka import LocalKafka, free_port
from stream.local.roads import RoadTraffic

NETWORKS, DEVICES, PARTITIONS = 100, 1_000, 8
CARS = 220
"""On each motorway of the job with moving devices."""
EVENTS, ROUNDS = 100_000, 5
RATE, LATENCY_SECONDS = 1_000, 10
WARMING_ROUNDS = 3
"""Of latency. For so long, compiling the broker's code for small transactions takes a core."""
PATIENCE = 600

Record = tuple[bytes, bytes]
_prefixes = (f"bench{number}" for number in itertools.count())


def usual_kafka() -> LocalKafka:
    """With the heap and the collector of Kafka's own start script. Ours pauses for longer."""
    collector = ["-XX:-UseSerialGC", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20"]
    return LocalKafka(java_options=[*collector, "-XX:InitiatingHeapOccupancyPercent=35", "-Xms1g"])


class Contender(NamedTuple):
    name: str
    command: Callable[[str, str], Sequence[str]]
    """From the broker's address and a prefix. It must be one process: the process is paused."""


def worker_command(broker: str, prefix: str, port: int | None = None) -> list[str]:
    flags = ["--broker", broker, "--prefix", prefix, "--http", f"127.0.0.1:{port or free_port()}"]
    return [sys.executable, "-m", "stream", "worker", *flags]


RANGECAST = Contender("rangecast", worker_command)


class Load:
    """The same seeded events for every contender."""

    def __init__(self, networks: int = NETWORKS, devices: int = DEVICES) -> None:
        self._workloads = {
            f"road-{seed}": Workload(UNIFORM["line"], devices, seed) for seed in range(networks)
        }
        self._draw = random.Random(0)

    def fill(self) -> Iterator[Record]:
        for network, workload in self._workloads.items():
            source = {"device": "source", "x": 0}
            yield _record("configure", network, source=source, algorithm="sas")
            for device, position in workload.devices.items():
                yield _record("join", network, device=device, x=position)

    def churn(self, events: int, label: str | None = None) -> Iterator[Record]:
        """Leaves and joins. With a ``label``, each has that and its index as its ``id``."""
        networks, index = [*self._workloads], itertools.count()
        for _ in range(events // 2):
            network = self._draw.choice(networks)
            for device, position in self._workloads[network].churn(2):
                fields = {} if label is None else {"id": f"{label}{next(index)}"}
                if position is None:
                    yield _record("leave", network, device=device, **fields)
                else:
                    yield _record("join", network, device=device, x=position, **fields)

    def marks(self, label: str) -> list[Record]:
        """For each network, an event that always gets exactly one answer."""
        return [_record("resync", each, device="source", id=label) for each in self._workloads]


class MotorwayLoad(Load):
    """Motorways under ``kinetic``, on which each car reports once a second of event time."""

    algorithm = "kinetic"

    def __init__(self, networks: int = NETWORKS, cars: int = CARS) -> None:
        self._scene = motorway(cars)
        self._workloads = {
            f"road-{seed}": RoadTraffic(self._scene.lanes, seed) for seed in range(networks)
        }
        self._reports = self._in_time_order()

    def fill(self) -> Iterator[Record]:
        for network in self._workloads:
            yield _encoded(self._configure(network) | {"expire_after": 10})
        yield from self.churn(5 * CARS * len(self._workloads))

    def churn(self, events: int, label: str | None = None) -> Iterator[Record]:
        return map(_encoded, itertools.islice(self._reports, events))

    def _configure(self, network: str) -> dict[str, Any]:
        return configure_event(self._scene, network)

    def _in_time_order(self) -> Iterator[dict[str, Any]]:
        for second in itertools.count(1):
            events = [
                as_event(said, network)
                for network, traffic in self._workloads.items()
                for said in traffic.advance(second)
            ]
            yield from sorted(events, key=lambda event: event["time"])


class MeshMotorways(MotorwayLoad):
    """The same under ``mesh``, with an 802.11p radio."""

    algorithm = "mesh"

    def _configure(self, network: str) -> dict[str, Any]:
        event = super()._configure(network)
        kept = {name: event[name] for name in ("type", "network", "source")}
        return kept | {"algorithm": "mesh", "alpha": 2.3, "radio": VEHICLE_RADIO}


def _record(kind: str, network: str, **fields: Any) -> Record:
    return _encoded({"type": kind, "network": network, **fields})


def _encoded(event: dict[str, Any]) -> Record:
    return event["network"].encode(), json.dumps(event, separators=(",", ":")).encode()


def _raise_lost(error: KafkaError, _: Message) -> None:
    raise KafkaException(error)


class Topics:
    """A new prefix on a broker, with a producer of events and a reader of what is committed."""

    def __init__(self, broker: str, load: Load) -> None:
        self.broker, self.prefix, self.load = broker, next(_prefixes), load
        self._client = {"bootstrap.servers": broker, "log_level": 0}
        self._admin = AdminClient(self._client)
        settings = {"partitioner": "murmur2", "enable.idempotence": True}
        settings |= {"delivery.report.only.error": True, "on_delivery": _raise_lost}
        self._producer = Producer(self._client | settings)
        self._labels = (f"mark{number}/" for number in itertools.count())
        topics = [NewTopic(f"{self.prefix}.{name}", PARTITIONS) for name in ("events", "commands")]
        for created in self._admin.create_topics(topics).values():
            created.result()
        # A partition that gets its leader between two batches takes only the second.
        self.committed_ends("events")
        self.send(load.fill())

    def send(self, records: Iterable[Record]) -> None:
        for key, value in records:
            while len(self._producer) > 50_000:
                self._producer.poll(0.01)
            self._producer.produce(f"{self.prefix}.events", value, key)
        self._producer.flush()

    def committed_ends(self, name: str = "commands") -> dict[int, int]:
        topic = f"{self.prefix}.{name}"
        wanted = {TopicPartition(topic, n): OffsetSpec.latest() for n in range(PARTITIONS)}
        for _ in range(50):
            found = self._admin.list_offsets(wanted, isolation_level=IsolationLevel.READ_COMMITTED)
            if not any(answer.exception() for answer in found.values()):
                break
            time.sleep(0.1)  # A topic that was just made may have no leaders yet.
        return {where.partition: answer.result().offset for where, answer in found.items()}

    @contextmanager
    def reader(self, start: dict[int, int], tell_ends: bool = False) -> Iterator[Consumer]:
        settings = {"group.id": "reader", "enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
        settings |= {"isolation.level": "read_committed", "fetch.wait.max.ms": 100}
        settings["enable.partition.eof"] = tell_ends
        with closing(Consumer(self._client | settings)) as consumer:
            consumer.assign(
                [TopicPartition(f"{self.prefix}.commands", *at) for at in start.items()]
            )
            yield consumer

    def mark(self, check: Callable[[], None] = lambda: None) -> Callable[[], float]:
        """Send a last event to each network. The result waits, and says when all were answered.

        Reading while the clock runs would take a core from the contender. So only the ends are
        noted as they grow, and the answers are looked for whenever the ends stand still.
        """
        label, start = next(self._labels), self.committed_ends()
        self.send(marks := self.load.marks(label))

        def wait() -> float:
            samples, searched, answers = [(time.monotonic(), start)], start, []
            while len(answers) < len(marks):
                check()
                if time.monotonic() > samples[-1][0] + PATIENCE:
                    raise TimeoutError(f"{len(answers)} of {len(marks)} networks have answered")
                time.sleep(0.02)
                if (ends := self.committed_ends()) != samples[-1][1]:
                    samples.append((time.monotonic(), ends))
                elif time.monotonic() > samples[-1][0] + 1 and ends != searched:
                    searched, found = ends, self._find(label.encode(), start)
                    answers = [each for each in found if each.offset() < ends[each.partition()]]
            return next(
                at for at, ends in samples if all(ends[m.partition()] > m.offset() for m in answers)
            )

        return wait

    def _find(self, text: bytes, start: dict[int, int]) -> list[Message]:
        found: list[Message] = []
        unfinished, deadline = set(start), time.monotonic() + PATIENCE
        with self.reader(start, tell_ends=True) as reader:
            while unfinished and time.monotonic() < deadline:
                for message in reader.consume(10_000, 0.05):
                    if message.error():
                        unfinished.discard(message.partition())
                    elif text in (message.value() or b""):
                        found.append(message)
        return found


class Process:
    """A contender's process, killed on leaving the context."""

    def __init__(self, command: Sequence[str]) -> None:
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115 (closed on exit)
        self.popen = subprocess.Popen(command, stdout=self._log, stderr=self._log)

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.popen.kill()
        self.popen.wait()
        self._log.close()

    def check(self) -> None:
        if self.popen.poll() is not None:
            self._log.seek(0)
            raise RuntimeError(f"{self.popen.args} has ended:\n{self._log.read()}")


class Trial(NamedTuple):
    """A contender that has taken in every device and is waiting for more."""

    topics: Topics
    process: Process

    def events_per_second(self, events: int = EVENTS) -> float:
        """The backlog is written while the process is paused, so that writing it is not timed."""
        records = [*self.topics.load.churn(events)]
        self.process.popen.send_signal(signal.SIGSTOP)
        self.topics.send(records)
        answered = self.topics.mark(self.process.check)
        self.process.popen.send_signal(signal.SIGCONT)
        started = time.monotonic()
        return events / (answered() - started)

    def latencies(self, rate: int = RATE, seconds: float = LATENCY_SECONDS) -> list[float]:
        """For each event that is answered, seconds from when it was due to its first record."""
        records = [*self.topics.load.churn(int(rate * seconds), "#")]
        read: list[tuple[float, bytes]] = []
        with (
            self.topics.reader(self.topics.committed_ends()) as reader,
            ThreadPoolExecutor() as pool,
            _without_collection(),
        ):
            started = time.monotonic() + 0.5
            sending = pool.submit(self._send_steadily, records, started, rate)
            while not sending.done():
                if (message := reader.poll(0.1)) is not None:
                    read.append((time.monotonic(), message.value()))
            sending.result()
        first: dict[str, float] = {}
        for at, value in read:
            answer = json.loads(value)
            first.setdefault(answer.get("event_id") or answer["id"], at)
        return [at - started - int(id[1:]) / rate for id, at in first.items() if id[0] == "#"]

    def _send_steadily(self, records: list[Record], started: float, rate: int) -> None:
        sent = 0
        while sent < len(records):
            time.sleep(0.002)
            due = max(sent, int((time.monotonic() - started) * rate))
            self.topics.send(records[sent:due])
            sent = due
        self.topics.mark(self.process.check)()


@contextmanager
def _without_collection() -> Iterator[None]:
    """A pause of the measuring process would count as the contender's latency."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextmanager
def trial(broker: str, contender: Contender, job: type[Load] = Load) -> Iterator[Trial]:
    topics = Topics(broker, job())
    with Process(contender.command(broker, topics.prefix)) as process:
        topics.mark(process.check)()
        yield Trial(topics, process)


class Figures(NamedTuple):
    """One of each for every round."""

    events_per_second: list[float]
    median_ms: list[float]
    p99_ms: list[float]


def measure(contenders: Sequence[Contender], rounds: int = ROUNDS) -> dict[str, Figures]:
    """The contenders take turns on one broker, after rounds that warm it and them."""
    results = {contender.name: Figures([], [], []) for contender in contenders}
    with usual_kafka() as kafka, ExitStack() as stack:
        trials = {each.name: stack.enter_context(trial(kafka.address, each)) for each in contenders}
        for number, (name, each) in itertools.product(range(-1, rounds), trials.items()):
            rate = each.events_per_second()
            print(f"{name}: {rate:,.0f} events/s", file=sys.stderr)
            if number >= 0:
                results[name].events_per_second.append(rate)
        for number, (name, each) in itertools.product(
            range(-WARMING_ROUNDS, rounds), trials.items()
        ):
            median, p99 = np.percentile(each.latencies(), [50, 99]) * 1000
            print(f"{name}: median {median:.0f} ms, p99 {p99:.0f} ms", file=sys.stderr)
            if number >= 0:
                results[name].median_ms.append(median)
                results[name].p99_ms.append(p99)
    return results


def report(results: dict[str, Figures]) -> None:
    heading(
        f"One worker through Kafka: {NETWORKS} networks of {DEVICES:,} devices, joins and leaves",
        "program",
        "events/s",
        f"median ms at {RATE:,} events/s",
        "p99 ms",
    )
    for name, figures in results.items():
        row(name, *map(spread, figures))


if __name__ == "__main__":
    print(hardware())
    report(measure([RANGECAST]))
