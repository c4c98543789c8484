"""What watching costs: throughput with the live page open and a scrape each second, and without.

The page is open in Chromium, which runs at the lowest priority: an operator's browser is on another
machine, and should not take the worker's core here. It must still get its pictures for the figure
to mean anything, so they are counted. Both workers sample forecasts, as every worker does; the
watched one samples the network on the page more often.

With no GPU, animating moving devices takes a third of a core, which slows the worker on the next
one. So the browser asks for reduced motion, unless you give ``--animated``. The page's requests
are the same either way.

Other arguments choose among the jobs, such as ``mesh``. Without any, all are run.
"""

import shutil
import signal
import sys
import tempfile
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
    Load,
    MeshMotorways,
    Process,
    Topics,
    usual_kafka,
    worker_command,
)

from stream.local.kafka import free_port
from stream.monitoring.api.watch import IDLE_SECONDS

ROUNDS = 6
EVENTS = 400_000
"""A reader pays for a large picture with a long rest, so a run must last long enough for both."""
_ANIMATED = "--animated"
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
# A pause must not be taken for a death: the restore would be timed too.
_PATIENT = ["--session-timeout", "120"]
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


JOBS = {
    "small": (Load, 100, 1_000),
    "large": (Load, 1, 100_000),
    "mesh": (MeshMotorways, 100, CARS),
}
"""The load, its networks, and the devices in each. In ``large``, every event is on the page."""


def watch(url: str, opened: threading.Event, done: threading.Event, pictures: list[float]) -> None:
    """Keep the page open, noting when each picture arrives."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        launcher = Path(folder, "chromium")
        # Where it may, Chromium raises its own priority again. It leaves the idle class alone.
        lowly = "chrt --idle 0" if shutil.which("chrt") else "nice -n 19"
        launcher.write_text(f'#!/bin/sh\nexec {lowly} chromium "$@"\n')
        launcher.chmod(0o700)
        motion = "no-preference" if _ANIMATED in sys.argv else "reduce"
        browser = playwright.chromium.launch(executable_path=launcher, args=_QUIET, timeout=0)
        page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion=motion)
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


class Run(NamedTuple):
    events_per_second: float
    processor_ticks: float
    """The worker's own, which other programs on the machine disturb less."""
    pictures_per_second: float


def run(
    topics: Topics, process: Process, pictures: Sequence[float] = (), events: int = EVENTS
) -> Run:
    """The backlog is written while the worker is paused, so that writing it is not timed."""
    records, ticks = [*topics.load.churn(events)], []

    def check() -> None:
        process.check()
        ticks.append((time.monotonic(), processor_ticks(process)))

    process.popen.send_signal(signal.SIGSTOP)
    topics.send(records)
    answered = topics.mark(check)
    check()
    process.popen.send_signal(signal.SIGCONT)
    started, ended = time.monotonic(), answered()
    spent = next(total for at, total in ticks if at >= ended) - ticks[0][1]
    shown = sum(started < at < ended for at in pictures)
    return Run(events / (ended - started), spent, shown / (ended - started))


def measure(broker: str, load: type[Load], networks: int, devices: int) -> None:
    """Two workers take turns. Each is the watched one for half of the rounds."""
    plain, watched, workers = [], [], []
    with ExitStack() as stack:
        for _ in range(2):
            topics, port = Topics(broker, load(networks, devices)), free_port()
            command = [*worker_command(broker, topics.prefix, port), *_PATIENT]
            process = stack.enter_context(Process(command))
            topics.mark(process.check)()
            run(topics, process, events=EVENTS // 4)
            workers.append((f"http://127.0.0.1:{port}", topics, process))
        for (url, *seen), (_, *unseen) in (workers, workers[::-1]):
            if plain:
                time.sleep(IDLE_SECONDS + 2)  # Until then a worker keeps its copy of the devices.
            with watching(url) as pictures:
                for _ in range(ROUNDS // 2):
                    plain.append(run(*unseen))
                    watched.append(run(*seen, pictures))
                    print(plain[-1], watched[-1], file=sys.stderr)
    pairs = [*zip(watched, plain, strict=True)]
    row(
        f"{networks} of {devices:,}" + " under `mesh`" * (load is MeshMotorways),
        spread([each.events_per_second for each in plain]),
        spread([seen.events_per_second / not_seen.events_per_second for seen, not_seen in pairs]),
        spread([seen.processor_ticks / not_seen.processor_ticks for seen, not_seen in pairs]),
        spread([each.pictures_per_second for each in watched]),
    )


if __name__ == "__main__":
    if shutil.which("chromium") is None:
        sys.exit("This benchmark needs chromium on PATH.")
    print(hardware())
    heading(
        "One worker with the page open and a scrape each second",
        "networks and their devices",
        "events/s unwatched",
        "events/s, watched / unwatched",
        "CPU time, watched / unwatched",
        "pictures/s",
    )
    with usual_kafka() as kafka:
        for job in [each for each in sys.argv[1:] if each != _ANIMATED] or JOBS:
            measure(kafka.address, *JOBS[job])
