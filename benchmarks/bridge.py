"""The MQTT bridge beside a bare client that only forwards, on a real Kafka and a real Mosquitto.

Each direction is timed on a backlog, which is laid while the contender is paused, for 20 networks
of 50 devices. No device acknowledges then. Latency runs from publishing a report to hearing the
first command that it caused, through a worker, with devices that acknowledge.
"""

import argparse
import itertools
import json
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from confluent_kafka import KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec
from measuring import hardware, heading, row, spread
from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion
from throughput import PARTITIONS, PATIENCE, usual_kafka, worker_command

from stream.local.kafka import dying_with_parent, free_port
from stream.local.mosquitto import LocalMosquitto

NETWORKS, DEVICES = 20, 50
RATE = 200
"""Reports a second while latency is measured."""

Command = Callable[[str, int, str], list[str]]
"""From Kafka's address, Mosquitto's port and a prefix."""
_prefixes = (f"bridge{number}" for number in itertools.count())


def bridge_command(broker: str, port: int, prefix: str) -> list[str]:
    flags = ["--broker", broker, "--prefix", prefix, "--mqtt", f"127.0.0.1:{port}"]
    flags += ["--http", f"127.0.0.1:{free_port()}", "--log-level", "error"]
    return [sys.executable, "-m", "stream", "bridge", *flags]


def bare_command(broker: str, port: int, prefix: str) -> list[str]:
    program = Path(__file__).parent / "baselines" / "mqtt_forwarder.py"
    return [sys.executable, str(program), broker, str(port), prefix, str(PARTITIONS)]


CONTENDERS: dict[str, Command] = {"bridge": bridge_command, "bare client": bare_command}


def wait_for(condition: Callable[[], object], pause: float = 0.02) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("a contender has stopped forwarding")
        time.sleep(pause)


@contextmanager
def running(command: list[str], **options: int) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, preexec_fn=dying_with_parent(), **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Trial:
    """One contender under a new prefix, with a client that plays the devices."""

    def __init__(self, broker: str, port: int, command: Command, stack: ExitStack) -> None:
        self.broker, self.port, self.prefix = broker, port, next(_prefixes)
        settings = {"bootstrap.servers": broker, "log_level": 0}
        self._admin = AdminClient(settings)
        self._producer = Producer(settings | {"partitioner": "murmur2", "enable.idempotence": True})
        names = [f"{self.prefix}.{name}" for name in ("events", "commands")]
        for made in self._admin.create_topics([NewTopic(n, PARTITIONS) for n in names]).values():
            made.result()
        self.process = stack.enter_context(running(command(broker, port, self.prefix)))
        self.devices = Client(CallbackAPIVersion.VERSION2)
        self.devices.connect("127.0.0.1", port)
        self.devices.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.devices.loop_start()
        stack.callback(self.devices.loop_stop)
        stack.callback(self.devices.disconnect)
        self._draw = random.Random(0)
        self._seqs = itertools.count()

    def send(self, topic: str, records: Iterable[dict[str, object]]) -> None:
        for record in records:
            while len(self._producer) > 50_000:
                self._producer.poll(0.01)
            self._producer.produce(f"{self.prefix}.{topic}", json.dumps(record), record["network"])
        self._producer.flush()

    def report(self, **more: object) -> MQTTMessageInfo:
        network, device = self._draw.randrange(NETWORKS), self._draw.randrange(DEVICES)
        payload = json.dumps({"x": round(self._draw.uniform(-1e3, 1e3), 2), **more})
        return self.devices.publish(f"{self.prefix}/n{network}/d{device}/report", payload, qos=1)

    def events(self) -> int:
        topic = f"{self.prefix}.events"
        wanted = {TopicPartition(topic, n): OffsetSpec.latest() for n in range(PARTITIONS)}
        for _ in range(100):
            with suppress(KafkaException):  # A new topic has no leader at first.
                return sum(end.result().offset for end in self._admin.list_offsets(wanted).values())
            time.sleep(0.1)
        raise TimeoutError(f"{topic} has no leader")

    def wait_until_forwarding(self) -> None:
        before = self.events()
        wait_for(lambda: self.report() and self.events() > before, 0.2)
        time.sleep(0.5)

    def reports_a_second(self, count: int) -> float:
        self.process.send_signal(signal.SIGSTOP)
        goal = self.events() + count
        # paho has 65,535 message ids.
        for start in range(0, count, 10_000):
            last = [self.report() for _ in range(min(10_000, count - start))][-1]
            last.wait_for_publish(PATIENCE)
        return count / self._time_until(lambda: wait_for(lambda: self.events() >= goal))

    def commands_a_second(self, count: int) -> float:
        """Increases, which the bridge never holds. A C program listens, to keep out of the way."""
        self.process.send_signal(signal.SIGSTOP)
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(self.port), "-R"]
        listen += ["-t", f"{self.prefix}/+/+/range", "-C", str(count)]
        with running(listen, stdout=subprocess.DEVNULL) as listener:
            self.send("commands", map(self._increase, itertools.islice(self._seqs, count)))
            time.sleep(0.3)
            return count / self._time_until(listener.wait)

    def latencies(self, seconds: float) -> list[float]:
        sent, heard = {}, {}

        def obey(client: Client, _: object, message: MQTTMessage) -> None:
            if message.payload:
                command = json.loads(message.payload)
                heard.setdefault(command.get("event_id"), time.perf_counter())
                answer = json.dumps({"seq": command["seq"]})
                client.publish(message.topic.removesuffix("range") + "ack", answer)

        self.devices.on_message = obey
        self.devices.subscribe(f"{self.prefix}/+/+/range", qos=1)
        source = {"type": "configure", "source": {"device": "source", "x": 0}}
        self.send("events", (source | {"network": f"n{n}"} for n in range(NETWORKS)))
        with running([*worker_command(self.broker, self.prefix), "--log-level", "error"]):
            wait_for(lambda: self.report() and len(heard) > 0, 0.2)
            started, warming = time.perf_counter(), int(RATE * seconds / 2)
            for number in range(warming + int(RATE * seconds)):
                time.sleep(max(0.0, started + number / RATE - time.perf_counter()))
                sent[str(number)] = time.perf_counter()
                self.report(id=str(number))
            time.sleep(1)
        return [1e3 * (heard[id] - at) for id, at in list(sent.items())[warming:] if id in heard]

    def _increase(self, number: int) -> dict[str, object]:
        seq, network = divmod(number, NETWORKS)
        command = {"network": f"n{network}", "device": f"d{seq % DEVICES}", "range": seq + 1.0}
        return command | {"previous": 0.0, "seq": seq + 1, "event": seq, "cause": "join"}

    def _time_until(self, wait: Callable[[], object]) -> float:
        started = time.perf_counter()
        self.process.send_signal(signal.SIGCONT)
        wait()
        return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=20_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=6, help="of latency, in each round")
    flags = parser.parse_args()
    reports = {name: [] for name in CONTENDERS}
    commands = {name: [] for name in CONTENDERS}
    latencies = {name: [] for name in CONTENDERS}
    with usual_kafka() as kafka, LocalMosquitto() as mosquitto:
        for _, (name, command) in itertools.product(range(flags.rounds), CONTENDERS.items()):
            with ExitStack() as stack:
                trial = Trial(kafka.address, mosquitto.port, command, stack)
                trial.wait_until_forwarding()
                reports[name].append(trial.reports_a_second(flags.messages))
                commands[name].append(trial.commands_a_second(flags.messages))
        # The first round only warms up the broker's code for a worker's transactions.
        for _, (name, command) in itertools.product(range(1 + flags.rounds), CONTENDERS.items()):
            with ExitStack() as stack:
                trial = Trial(kafka.address, mosquitto.port, command, stack)
                latencies[name].append(np.percentile(trial.latencies(flags.seconds), [50, 99]))

    columns = ("reports/s", "commands/s", "report to command: median ms", "p99 ms")
    heading(f"The MQTT bridge, on {hardware()}", "", *columns)
    for name in CONTENDERS:
        medians, p99s = zip(*latencies[name][1:], strict=True)
        row(name, *map(spread, (reports[name], commands[name], medians, p99s)))
    heading("The bridge over the bare client", "", "ratio")
    for title, rates in (("reports/s", reports), ("commands/s", commands)):
        row(title, spread(np.divide(rates["bridge"], rates["bare client"])))


if __name__ == "__main__":
    main()
