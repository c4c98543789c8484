"""How long a worker takes to start, to stand in for a dead one, and to stop. Default settings."""

import http.client
import random
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, closing

from measuring import hardware, heading, row, spread, time_each
from throughput import (
    DEVICES,
    NETWORKS,
    PATIENCE,
    Load,
    Process,
    Topics,
    usual_kafka,
    worker_command,
)

from stream.local.kafka import free_port

ROUNDS = 3


def is_ready(port: int) -> bool:
    try:
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
    except OSError:
        return False


def start(stack: ExitStack, broker: str, prefix: str) -> tuple[Process, float]:
    """A worker, and the seconds until it was ready."""
    port, started = free_port(), time.monotonic()
    worker = stack.enter_context(Process(worker_command(broker, prefix, port)))
    while not is_ready(port):
        worker.check()
        if time.monotonic() > started + PATIENCE:
            raise TimeoutError("the worker is not ready")
        time.sleep(0.05)
    return worker, time.monotonic() - started


def stop(worker: Process) -> float:
    started = time.monotonic()
    worker.popen.terminate()
    worker.popen.wait(PATIENCE)
    return time.monotonic() - started


def show_help(_: object) -> None:
    subprocess.run([sys.executable, "-m", "stream", "--help"], capture_output=True, check=True)


def main() -> None:
    print(hardware())
    seconds = defaultdict(list)
    seconds["--help, until it has answered"] = time_each(range(9), show_help)
    with usual_kafka() as kafka, ExitStack() as stack:
        topics = Topics(kafka.address, Load())
        worker, _ = start(stack, kafka.address, topics.prefix)
        topics.mark(worker.check)()
        for _ in range(ROUNDS):
            for name, end in (("kill -9", "kill"), ("SIGTERM", "terminate")):
                victim, _ = start(stack, kafka.address, topics.prefix)
                topics.mark(worker.check)()
                # Where it falls between two heartbeats matters.
                time.sleep(random.random())
                getattr(victim.popen, end)()
                started = time.monotonic()
                victim.popen.wait(PATIENCE)
                answered = topics.mark(worker.check)()
                seconds[f"{name} of one of two workers, until all are served"] += [
                    answered - started
                ]
            seconds["SIGTERM, until the process has ended"] += [stop(worker)]
            empty, took = start(stack, kafka.address, "empty")
            seconds["start with no networks, until ready"] += [took]
            stop(empty)
            worker, took = start(stack, kafka.address, topics.prefix)
            seconds["start and restore them all, until ready"] += [took]
        for _ in range(ROUNDS):
            topics.send(topics.load.churn(50_000))
            kafka.kill()
            seconds["SIGTERM with the broker down, until the process has ended"] += [stop(worker)]
            kafka.start()
            worker, _ = start(stack, kafka.address, topics.prefix)
    heading(f"Recovery, with {NETWORKS} networks of {DEVICES:,} devices", "from", "seconds")
    for name, values in seconds.items():
        row(name, spread(values))


if __name__ == "__main__":
    main()
