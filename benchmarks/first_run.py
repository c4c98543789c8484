"""How long the first answer takes with nothing compiled, beside another checkout if given one."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import hardware, heading, row

from stream.local.kafka import LocalKafka, free_port

RANGECAST = [sys.executable, "-m", "stream"]
EVENTS = """\
{"type":"configure","network":"a2","source":{"device":"rsu","x":0}}
{"type":"join","network":"a2","device":"car-1","x":120.5}
"""


def with_empty_cache(checkout: Path, cache: str) -> dict:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
    return {"cwd": checkout, "env": environment, "stderr": subprocess.DEVNULL}


def first_solve(checkout: Path, _: str) -> float:
    draw = random.Random(0)
    table = "id,x\n" + "".join(f"d{n},{draw.uniform(0, 1000)}\n" for n in range(100))
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        subprocess.run(
            [*RANGECAST, "solve", "-"],
            input=table.encode(),
            stdout=subprocess.DEVNULL,
            check=True,
            **with_empty_cache(checkout, cache),
        )
        return time.perf_counter() - started


def first_command(checkout: Path, broker: str) -> float:
    flags = ["--broker", broker, "--prefix", f"first-run-{time.time_ns()}"]
    subprocess.run([*RANGECAST, "send", "-", *flags], input=EVENTS.encode(), check=True)
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        worker = subprocess.Popen(
            [*RANGECAST, "worker", *flags, "--http", f"127.0.0.1:{free_port()}"],
            **with_empty_cache(checkout, cache),
        )
        try:
            tail = [*RANGECAST, "tail", "-n", "1", *flags]
            subprocess.run(tail, stdout=subprocess.DEVNULL, check=True, timeout=600)
            return time.perf_counter() - started
        finally:
            worker.kill()
            worker.wait()


def first_demo_command(checkout: Path, broker: str) -> float:
    flags = ["--broker", broker, "--prefix", f"first-demo-{time.time_ns()}"]
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        demo = subprocess.Popen(
            [*RANGECAST, "demo", *flags, "--http", f"127.0.0.1:{free_port()}"],
            stdout=subprocess.DEVNULL,
            **with_empty_cache(checkout, cache),
        )
        try:
            tail = [*RANGECAST, "tail", "-n", "1", *flags]
            subprocess.run(tail, capture_output=True, check=True, timeout=600)
            return time.perf_counter() - started
        finally:
            demo.terminate()
            demo.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="a checkout of another version")
    other = parser.parse_args().beside
    checkouts = [Path(__file__).resolve().parents[1], *([other.resolve()] if other else [])]
    print(hardware())
    columns = ["this checkout", *(["the other", "ratio"] if other else [])]
    with LocalKafka() as kafka:
        heading("Seconds with nothing compiled", "to", *columns)
        for name, measure in (
            ("the answer of `solve` for 100 devices on a line", first_solve),
            ("a worker's first command on a line", first_command),
            ("the demo's first command, with Kafka running", first_demo_command),
        ):
            seconds = [measure(checkout, kafka.address) for checkout in checkouts]
            ratio = [f"{seconds[0] / seconds[1]:.2f}"] if other else []
            row(name, *(f"{each:.1f}" for each in seconds), *ratio)


if __name__ == "__main__":
    main()
