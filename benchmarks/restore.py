"""Restoring 1,000,000 devices from the state topic, against taking them in as events.

Both are timed from the start of a worker, less the time that one with nothing to do takes.
"""

import time
from contextlib import ExitStack

from measuring import hardware, heading, spread
from memory import resident
from recovery import start, stop
from throughput import Load, Process, Topics, usual_kafka, worker_command

DEVICES, ROUNDS = 1_000_000, 3


def one_round(broker: str) -> tuple[float, float, float]:
    """Seconds for the events, seconds for the restore, and bytes a device after it."""
    with ExitStack() as stack:
        idle, starting = start(stack, broker, "empty")
        empty = resident(idle.popen.pid)
        stop(idle)

        topics = Topics(broker, Load(1, DEVICES))
        answered, started = topics.mark(lambda: worker.check()), time.monotonic()
        worker = stack.enter_context(Process(worker_command(broker, topics.prefix)))
        events = answered() - started
        stop(worker)

        worker, restore = start(stack, broker, topics.prefix)
        size = (resident(worker.popen.pid) - empty) / DEVICES
        topics.mark(worker.check)()
        return events - starting, restore - starting, size


def main() -> None:
    print(hardware())
    with usual_kafka() as kafka, ExitStack() as stack:
        stop(start(stack, kafka.address, "empty")[0])
        events, restores, sizes = zip(
            *(one_round(kafka.address) for _ in range(ROUNDS)), strict=True
        )
    heading(f"One network of {DEVICES:,} devices, through Kafka")
    print(f"seconds as events: {spread(events)}; restored: {spread(restores)}")
    speed_ups = [slow / fast for slow, fast in zip(events, restores, strict=True)]
    print("times faster:", spread(speed_ups))
    print("bytes a device in the restored worker:", spread(sizes))


if __name__ == "__main__":
    main()
