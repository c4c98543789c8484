"""What watching costs: throughput with the live page open and a scrape each second, and without.

Two workers work off equal backlogs at the same time, and the page of one is open in Chromium. An
operator's browser is on another machine. Here it slows both workers alike, as does whatever else
the machine is doing, so the ratio is what the watched worker itself pays. The browser must get its
pictures for the figure to mean anything, so they are counted. Both workers sample forecasts, as
every worker does. The figure is of a worker that is behind, which puts events first.

Arguments choose among the jobs, such as ``mesh``. Without any, all are run.
"""

import json
import shutil
import signal
import sys
import threading
import time
import urllib.request
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from measuring import hardware, heading, row, spread
from playwright.sync_api import sync_playwright
from throughput import (
    CARS,
    PATIENCE,
    Load,
    MeshMotorways,
    Process,
    Topics,
    usual_kafka,
    worker_command,
)

from stream.local.kafka import free_port
from stream.monitoring.api.watch import IDLE_SECONDS

_RUN_UP_SECONDS = 3
"""Not timed: a worker that was paused does not yet know that it is behind."""
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
# A pause must not be taken for a death: the restore would be timed too.
_PATIENT = ["--session-timeout", "120"]
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Job(NamedTuple):
    load: type[Load]
    networks: int
    devices: int
    """In each network."""
    events: int = 400_000
    rounds: int = 8


JOBS = {
    "small": Job(Load, 100, 1_000),
    "mesh": Job(MeshMotorways, 100, CARS),
    "large": Job(Load, 1, 100_000),
    "large-long": Job(Load, 1, 100_000, events=1_500_000, rounds=4),
}
"""In the last two, every event is on the page. A reader pays for such a picture with a long rest,
of which a short backlog sees little."""


def watch(url: str, opened: threading.Event, done: threading.Event, pictures: list[float]) -> None:
    """Keep the page open, noting when each picture arrives."""
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET, timeout=0)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(300_000)
        page.on(
            "response",
            lambda got: got.ok and "/api/view" in got.url and pictures.append(time.monotonic()),
        )
        page.goto(url)
        page.wait_for_selector("#drawing[aria-label*='in view']")
        opened.set()
        while not done.is_set():
            page.wait_for_timeout(100)


def scrape(url: str, done: threading.Event) -> None:
    while not done.wait(1):
        with _direct.open(f"{url}/metrics", timeout=120) as response:
            response.read()


def processor_ticks(process: Process) -> float:
    """Time in user and system mode, where the system tells."""
    stat = Path(f"/proc/{process.popen.pid}/stat")
    return sum(map(int, stat.read_text().split()[13:15])) if stat.exists() else float("nan")


@contextmanager
def watching(url: str) -> Iterator[list[float]]:
    opened, done, pictures = threading.Event(), threading.Event(), []
    with ThreadPoolExecutor() as pool:
        tasks = [
            pool.submit(watch, url, opened, done, pictures),
            pool.submit(scrape, url, done),
        ]
        try:
            while not opened.wait(0.1) and not tasks[0].done():
                pass
            yield pictures
        finally:
            done.set()
        for task in tasks:
            task.result()


class Worker(NamedTuple):
    url: str
    topics: Topics
    process: Process

    def events_done(self) -> int:
        self.process.check()
        with _direct.open(f"{self.url}/api/worker", timeout=120) as response:
            return int(json.load(response)["events"])


class Run(NamedTuple):
    events_per_second: float
    ticks_per_event: float
    """The worker's own CPU time."""
    pictures_per_second: float


def race(workers: Sequence[Worker], events: int, pictures: Sequence[float] = ()) -> list[Run]:
    """Time all until the first is through, since the others then have more of the machine.

    The backlogs are written while the workers are paused, so that writing them is not timed.
    """
    ends = [worker.events_done() + events for worker in workers]
    for worker in workers:
        worker.process.popen.send_signal(signal.SIGSTOP)
        worker.topics.send([*worker.topics.load.churn(events)])
    marks = [worker.topics.mark(worker.process.check) for worker in workers]
    for worker in workers:
        worker.process.popen.send_signal(signal.SIGCONT)
    time.sleep(_RUN_UP_SECONDS)
    before = after = [worker.events_done() for worker in workers]
    started, ticks = time.monotonic(), [processor_ticks(worker.process) for worker in workers]
    while all(count < end for count, end in zip(after, ends, strict=True)):
        if time.monotonic() > started + PATIENCE:
            raise TimeoutError(f"the workers have done {after} of {ends} events")
        time.sleep(0.25)
        after = [worker.events_done() for worker in workers]
    done = [count - had for count, had in zip(after, before, strict=True)]
    seconds, shown = time.monotonic() - started, sum(at > started for at in pictures)
    runs = [
        Run(count / seconds, (processor_ticks(worker.process) - had) / count, shown / seconds)
        for worker, count, had in zip(workers, done, ticks, strict=True)
    ]
    for answered in marks:
        answered()
    return runs


def measure(broker: str, job: Job) -> None:
    """Each of the two workers is the watched one for half of the rounds."""
    pairs, workers = [], []
    with ExitStack() as stack:
        for _ in range(2):
            topics, port = Topics(broker, job.load(job.networks, job.devices)), free_port()
            command = [*worker_command(broker, topics.prefix, port), *_PATIENT]
            process = stack.enter_context(Process(command))
            topics.mark(process.check)()
            workers.append(Worker(f"http://127.0.0.1:{port}", topics, process))
        race(workers, 400_000)  # To warm up.
        for watched_first in (workers, workers[::-1]):
            if pairs:
                time.sleep(IDLE_SECONDS + 2)  # Until then a worker keeps its copy of the devices.
            with watching(watched_first[0].url) as pictures:
                for _ in range(job.rounds // 2):
                    pairs.append(race(watched_first, job.events, pictures))
                    print(*pairs[-1], file=sys.stderr)
    row(
        f"{job.networks} of {job.devices:,}" + " under `mesh`" * (job.load is MeshMotorways),
        f"{job.events:,}",
        spread([not_seen.events_per_second for _, not_seen in pairs]),
        spread([seen.events_per_second / not_seen.events_per_second for seen, not_seen in pairs]),
        spread([seen.ticks_per_event / not_seen.ticks_per_event for seen, not_seen in pairs]),
        spread([seen.pictures_per_second for seen, _ in pairs]),
    )


if __name__ == "__main__":
    if shutil.which("chromium") is None:
        sys.exit("This benchmark needs chromium on PATH.")
    print(hardware())
    heading(
        "One worker with the page open and a scrape each second",
        "networks and their devices",
        "backlog",
        "events/s unwatched",
        "events/s, watched / unwatched",
        "CPU time an event, watched / unwatched",
        "pictures/s",
    )
    with usual_kafka() as kafka:
        for job in sys.argv[1:] or JOBS:
            measure(kafka.address, JOBS[job])
