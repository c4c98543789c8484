"""Writes a mountain road with hairpin bends, and GPS reports of cars on it. Both are invented.

python examples/pass_road.py FOLDER
"""

import csv
import json
import math
import random
import sys
from collections.abc import Iterator
from pathlib import Path

import shapely

LAT, LON = 46.5, 8.0
METRES_A_DEGREE = 111_160.0
START_TIME = 1_700_000_000
GPS_ERROR = 1.0
"""The most metres that a report is off, east and north."""


def road() -> shapely.LineString:
    """In metres: four winding legs, each joined to the next by half a circle."""
    points = []
    for leg in range(4):
        way, north = (-1) ** leg, 120.0 * leg
        for step in range(40):
            east = way * (step * 20.0 - 400.0)
            points.append((east, north + 35.0 * math.sin(east / 400.0 * math.pi)))
        for step in range(12 * (leg < 3)):
            turn = step * math.pi / 12
            east = way * (400.0 + 60.0 * math.sin(turn))
            points.append((east, north + 60.0 - 60.0 * math.cos(turn)))
    return shapely.LineString(points)


def degrees(east: float, north: float) -> tuple[float, float]:
    lon = LON + east / METRES_A_DEGREE / math.cos(math.radians(LAT))
    return round(LAT + north / METRES_A_DEGREE, 7), round(lon, 7)


def cars(count: int = 30) -> dict[str, tuple[float, float]]:
    """Where along the road each car starts, and its speed, which is negative downhill."""
    draw, length = random.Random(1), road().length
    return {
        f"car-{number}": (draw.uniform(0, length), draw.choice((-1, 1)) * draw.uniform(8, 14))
        for number in range(1, count + 1)
    }


def reports(seconds: int = 60) -> Iterator[dict[str, object]]:
    """Each car reports once a second, until it comes to an end of the road."""
    line, draw, fleet = road(), random.Random(2), cars()
    for second in range(seconds):
        for device, (start, speed) in fleet.items():
            if 0 < (along := start + speed * second) < line.length:
                at = line.interpolate(along)
                lat, lon = degrees(
                    *(each + draw.uniform(-1, 1) * GPS_ERROR for each in (at.x, at.y))
                )
                yield {"time": START_TIME + second, "device": device, "lat": lat, "lon": lon}


def main(folder: Path) -> None:
    coordinates = [degrees(*point)[::-1] for point in road().coords]
    geometry = {"type": "LineString", "coordinates": coordinates}
    (folder / "pass.geojson").write_text(json.dumps(geometry))
    with (folder / "cars.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, ["time", "device", "lat", "lon"])
        table.writeheader()
        table.writerows(reports())


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "."))
