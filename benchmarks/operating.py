"""Time and peak memory of the operator's commands, on a large state topic and on a small one."""

import argparse
import subprocess
import sys
import time
from contextlib import ExitStack

from measuring import hardware, heading, row
from recovery import stop
from throughput import Load, Process, Topics, usual_kafka, worker_command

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
    """The flags that reach such networks, once their worker has stored them and stopped."""
    topics = Topics(broker, Load(networks, devices // networks))
    with ExitStack() as stack:
        answered = topics.mark(lambda: worker.check())
        worker = stack.enter_context(Process(worker_command(broker, topics.prefix)))
        answered()
        stop(worker)
    return ["--broker", broker, "--prefix", topics.prefix]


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
    sizes = (1000 * options.networks, options.devices)
    with usual_kafka() as kafka:
        flags = [filled(kafka.address, options.networks, size) for size in sizes]
        name = Load(1, 1).marks("")[0][0].decode()
        heading("Seconds, and peak MB", "command", *(f"{size:,} devices" for size in sizes))
        peaks = {}
        for command in (["networks"], ["show", name], ["export", name]):
            found = [measure(*command, *each) for each in flags]
            row(f"`{command[0]}`", *(f"{seconds:.1f}, {peak:.0f}" for seconds, peak in found))
            peaks[command[0]] = found[-1][1]
    if peaks["networks"] > MOST_MEGABYTES:
        sys.exit(f"networks took {peaks['networks']:.0f} MB; the most is {MOST_MEGABYTES}")


if __name__ == "__main__":
    main()
