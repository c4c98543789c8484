"""Time and peak memory of the operator's commands, on a large state topic and on a small one."""

import argparse
import asyncio
import random
import subprocess
import sys
import time
from collections import Counter

from confluent_kafka import Producer
from measuring import hardware, heading, row
from throughput import usual_kafka

from stream import Network
from stream.kafka.settings import ConnectionSettings
from stream.kafka.topics import Topics, ensure_topics, home_partitioner
from stream.processor.served_network import ServedNetwork
from stream.protocol.state import PROGRESS_KEY, ProgressRow, encode_row

MOST_MEGABYTES = 300
"""What ``networks`` may take, however many devices there are."""
_RUSAGE_BYTES = 1 if sys.platform == "darwin" else 1024
# A child's peak starts at its parent's size, so a small process stands between.
_MEASURED = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def filled(broker: str, networks: int, devices: int) -> list[str]:
    """The flags that reach so many devices. Their rows are written as a worker would write them."""
    prefix, draw = f"stored-{devices}", random.Random(0)
    partitions = asyncio.run(ensure_topics(ConnectionSettings(broker=broker, prefix=prefix)))
    home, stored = home_partitioner(partitions), Counter()
    producer = Producer({"bootstrap.servers": broker, "enable.idempotence": True, "log_level": 0})

    def write(partition: int, key: bytes, value: bytes | None) -> None:
        while len(producer) > 50_000:
            producer.poll(0.01)
        producer.produce(Topics.of(prefix).state, value, key, partition)

    for number in range(networks):
        sites = {f"device-{n:07}": draw.uniform(0, 1e6) for n in range(devices // networks)}
        served = ServedNetwork(f"net-{number}", Network(source=("source", 0.0), devices=sites))
        served.to_store.update(served.network)
        stored[partition := home(served.key)] += 1
        for key, value in served.take_rows():
            write(partition, key, value)
    for partition, count in stored.items():
        write(partition, PROGRESS_KEY, encode_row(ProgressRow(0, partitions, count)))
    producer.flush()
    return ["--broker", broker, "--prefix", prefix]


def measure(*arguments: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    command = [sys.executable, "-c", _MEASURED, sys.executable, "-m", "stream", *arguments]
    started = time.monotonic()
    peak = int(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return time.monotonic() - started, peak * _RUSAGE_BYTES / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=1_000_000)
    parser.add_argument("--networks", type=int, default=1)
    options = parser.parse_args()
    print(hardware())
    sizes = (10 * options.networks, options.devices)
    with usual_kafka() as kafka:
        flags = [filled(kafka.address, options.networks, size) for size in sizes]
        heading("Seconds, and peak MB", "command", *(f"{size:,} devices" for size in sizes))
        peaks = {}
        for command in (["networks"], ["show", "net-0"], ["export", "net-0"]):
            found = [measure(*command, *each) for each in flags]
            row(f"`{command[0]}`", *(f"{seconds:.1f}, {peak:.0f}" for seconds, peak in found))
            peaks[command[0]] = found[-1][1]
    if peaks["networks"] > MOST_MEGABYTES:
        sys.exit(f"networks took {peaks['networks']:.0f} MB; the most is {MOST_MEGABYTES}")


if __name__ == "__main__":
    main()
