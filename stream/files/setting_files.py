"""Reads the settings whose flags name a file.

Nothing slow is imported at the top, because ``rangecast --help`` imports this module.
"""

import json
import math
from pathlib import Path
from typing import Any

from stream.files.items import Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.network.errors import InvalidEvent

_ROUTE_BYTES = 60_000
"""The most that a route's points may take. The rest of an event is left for the other settings."""
_METRES_A_DEGREE = 111_320.0


def read_setting_files(flags: dict[str, Any], observer: Observer) -> dict[str, Any]:
    """The same flags, with what each file holds in place of its name."""
    flags = dict(flags)
    if isinstance(flags.get("radio"), str):
        flags["radio"] = _read_radio(flags["radio"])
    if isinstance(flags.get("route"), str):
        lines = ReadOptions(route_line=flags.get("route_line")).each("route_line")
        flags["route"] = _read_route(flags["route"], lines, flags.get("space") == "ring", observer)
    elif flags.get("route_line"):
        raise UnreadableFile("--route-line picks a line of --route FILE; give that too")
    return flags


def _read_radio(path: str) -> Any:
    try:
        radio = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise UnreadableFile(f"--radio: cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise UnreadableFile(f"--radio: {path} is not JSON: {error}") from None
    if not isinstance(radio, dict):
        raise UnreadableFile(
            f"--radio: {path} must hold one JSON object, with levels_dbm and the losses"
        )
    radio.pop("description", None)
    return radio


def _read_route(
    path: str, lines: tuple[str, ...], is_ring: bool, observer: Observer
) -> list[dict[str, float]]:
    from stream.files.route import read_route
    from stream.network.route import check_route

    try:
        route = check_route(read_route(path, Observer(), lines, is_ring), closed=False)
    except (UnreadableFile, InvalidEvent) as error:
        place = Observer().place(path, getattr(error, "line", 0))
        raise UnreadableFile(f"--route: {place}: {error}") from None
    points, tolerance = _simplified(route.fields())
    if tolerance:
        observer.note(
            f"--route: {len(route.points):,} points are too many for an event, so {len(points):,} "
            f"are kept. The others are within {tolerance:.2g}{' m' * route.geographic} of that line"
        )
    return points


def _simplified(points: list[dict[str, float]]) -> tuple[list[dict[str, float]], float]:
    """As many of the points as fit in an event, and how far the line through them may stray."""
    import numpy as np
    import shapely

    flat = np.array([[*point.values()] for point in points])
    if "lat" in points[0]:
        # A degree of longitude is nowhere on the route longer than this, so no error is hidden.
        east = math.cos(math.radians(np.abs(flat[:, 0]).min()))
        flat[:, 1] = np.unwrap(flat[:, 1], period=360.0) * east
        flat *= _METRES_A_DEGREE
    # Each point carries its index as its height, which simplifying keeps and takes no notice of.
    line = shapely.LineString(np.column_stack((flat, np.arange(len(flat)))))
    kept, tolerance = points, 0.0
    while len(json.dumps(kept, separators=(",", ":"))) > _ROUTE_BYTES:
        tolerance = 1.5 * tolerance or 1e-8 * line.length
        simpler = shapely.simplify(line, tolerance, preserve_topology=False)
        indices = shapely.get_coordinates(simpler, include_z=True)[:, 2].astype(int).tolist()
        kept = [points[index] for index in indices]
    return kept, tolerance
