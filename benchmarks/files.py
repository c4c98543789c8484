"""Time and peak memory of ``rangecast convert``, as files grow tenfold.

Run it as ``python benchmarks/files.py [--rows N] [--rounds N] [--against FOLDER]``. With
``--against``, another checkout converts the larger files too, by turns. It needs a POSIX system.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path

from measuring import figure, hardware, heading, row, spread

PRESENT = 200
"""Vehicles on the road at once. Each reports 100 times."""


def _reports(rows: int) -> Iterator[tuple[int, str, float, float]]:
    draw = random.Random(1).random
    for number in range(rows):
        moment, place = divmod(number, PRESENT)
        trip, driven = divmod(moment + place, 100)
        yield moment, f"car-{place}-{trip}", round(30 * driven + draw(), 2), round(9 * draw(), 2)


def positions(rows: int) -> Iterator[str]:
    yield "id,x,y"
    yield from (f"s{n},{x},{y}" for n, (_, _, x, y) in enumerate(_reports(rows)))


def trace_by_time(rows: int) -> Iterator[str]:
    yield "time,id,x,y"
    yield from (f"{moment},{device},{x},{y}" for moment, device, x, y in _reports(rows))


def trace_by_device(rows: int) -> Iterator[str]:
    """With semicolons, decimal commas and dates."""
    draw = random.Random(1).random
    yield "Vehicle_ID;Timestamp;X;Y"
    for number in range(rows):
        vehicle, driven = divmod(number, 100)
        moment = time.strftime("%d.%m.%Y %H:%M:%S", time.gmtime(1.7e9 + vehicle + driven))
        place = f"{30 * driven + draw():.2f};{9 * draw():.2f}".replace(".", ",")
        yield f"{vehicle};{moment};{place}"


def sumo(rows: int) -> Iterator[str]:
    yield "<fcd-export>"
    for moment, reports in groupby(_reports(rows), lambda report: report[0]):
        yield f'<timestep time="{moment}.00">'
        for _, device, x, y in reports:
            yield f'<vehicle id="{device}" x="{x}" y="{y}" type="car" speed="30.00" lane="a_0"/>'
        yield "</timestep>"
    yield "</fcd-export>"


def json_lines(rows: int) -> Iterator[str]:
    yield '{"type":"configure","network":"a","source":{"device":"rsu","x":0}}'
    for _, device, x, _ in _reports(rows):
        yield f'{{"type":"join","network":"a","device":"{device}","x":{x}}}'


def json_array(rows: int) -> Iterator[str]:
    for number, line in enumerate(json_lines(rows)):
        yield ("," if number else "[") + line
    yield "]"


FILES: dict[str, Callable[[int], Iterator[str]]] = {
    "positions, CSV": positions,
    "trace in time order, CSV": trace_by_time,
    "trace by device, European CSV": trace_by_device,
    "SUMO XML": sumo,
    "events, JSON Lines": json_lines,
    "events, JSON array": json_array,
}


def convert(path: Path, rows: int, checkout: Path | None = None) -> tuple[float, float]:
    """Seconds and peak MiB, start-up included."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "stream", "convert", str(path)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=checkout
    ) as process:
        assert process.stdout is not None
        events = sum(chunk.count(b"\n") for chunk in iter(process.stdout.read1, b""))
        _, status, usage = os.wait4(process.pid, 0)
    if status or events <= rows:
        raise SystemExit(f"convert gave {events:,} events for {rows:,} rows, and status {status}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024 ** (1 + (sys.platform == "darwin"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the larger files")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against", type=Path, help="another checkout, to compare with")
    arguments = parser.parse_args()
    sizes = (arguments.rows // 10, arguments.rows)
    print(hardware())
    heading(
        "rangecast convert",
        "file",
        *(f"{size:,} rows: s, MiB" for size in sizes),
        "time grows",
        "memory grows",
        *(["time / other", "memory / other"] if arguments.against else []),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in FILES.items():
            paths = {size: Path(folder, str(size)) for size in sizes}
            for size, path in paths.items():
                with path.open("w") as file:
                    file.writelines(line + "\n" for line in lines(size))
            rounds, ratios = [], []
            for _ in range(arguments.rounds):
                rounds.append([convert(paths[size], size) for size in sizes])
                if arguments.against:
                    other = convert(paths[sizes[1]], sizes[1], arguments.against)
                    ratios.append([a / b for a, b in zip(rounds[-1][1], other, strict=True)])
            medians = (
                ", ".join(figure(statistics.median(values)) for values in zip(*runs, strict=True))
                for runs in zip(*rounds, strict=True)
            )
            growth = (spread([large[n] / small[n] for small, large in rounds]) for n in (0, 1))
            against = (spread([*each]) for each in zip(*ratios, strict=True))
            row(name, *medians, *growth, *against)


if __name__ == "__main__":
    main()
