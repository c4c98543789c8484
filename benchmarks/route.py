"""What a route adds to a report: the same traffic with its distances given, and with a route."""

import argparse
import json
import math
import random
import time

import numpy as np
import shapely
from measuring import figure, hardware, heading, row, spread

from stream.processor.batch import Record
from stream.processor.processor import Processor

POINTS, DEVICES, BATCH = 1_000, 1_000, 500
ROAD = shapely.LineString([(30.0 * step, 400 * math.sin(step / 15)) for step in range(POINTS)])
COORDINATES = {
    "x and y": lambda x, y: {"x": round(x, 2), "y": round(y, 2)},
    "degrees": lambda x, y: {"lat": round(46 + y / 111_150, 7), "lon": round(8 + x / 77_460, 7)},
}


def seconds_for(configure: dict[str, object], reports: list[dict[str, object]]) -> float:
    """From the events' bytes to those of the commands and the state, once all have joined."""
    events = [{"type": "configure", **configure}, *({"type": "join", **each} for each in reports)]
    values = (json.dumps(event | {"network": "n"}).encode() for event in events)
    records = [Record(offset, b"n", value) for offset, value in enumerate(values)]
    processor = Processor()
    processor.process(iter(records[: DEVICES + 1]))
    started = time.process_time()
    for first in range(DEVICES + 1, len(records), BATCH):
        assert not processor.process(iter(records[first : first + BATCH])).dead_letters
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=40, help="of traffic")
    seconds, draw = parser.parse_args().seconds, random.Random(0)
    starts = [draw.uniform(0, ROAD.length - 30 * seconds) for _ in range(DEVICES)]
    moves = [(car, now) for now in range(seconds + 1) for car in range(DEVICES)]
    along = np.array([starts[car] + (20 + car % 10) * now for car, now in moves]).round(2)
    places = shapely.get_coordinates(shapely.line_interpolate_point(ROAD, along)).tolist()
    plain = [{"device": f"car-{car}", "time": 1.7e9 + now} for car, now in moves]
    straight = [each | {"x": x} for each, x in zip(plain, along.tolist(), strict=True)]

    print(hardware())
    title = f"A report with a route of {POINTS:,} points, at {DEVICES:,} devices"
    heading(title, "algorithm", "route in", "microseconds without", "times as long with it")
    for algorithm in ("sas", "kinetic"):
        for name, position in COORDINATES.items():
            route = [position(*point) for point in ROAD.coords]
            bent = [each | position(*at) for each, at in zip(plain, places, strict=True)]
            without, ratios = [], []
            for _ in range(6):
                settings = {"algorithm": algorithm, "source": {"device": "s", "x": 0}}
                without.append(seconds_for(settings, straight))
                settings |= {"route": route, "source": {"device": "s", **route[0]}}
                ratios.append(seconds_for(settings, bent) / without[-1])
            # The first round may have had to compile.
            each = min(without) / (seconds * DEVICES) * 1e6
            row(algorithm, name, figure(each), spread(ratios[1:]))


if __name__ == "__main__":
    main()
