"""How far along a polyline a position lies, in O(log n) for n segments.

Positions become points in space: degrees go onto the WGS 84 ellipsoid, so there is no projection to
distort a long road, and no seam at longitude 180. Boxes around runs of segments form a binary tree,
stored as a heap, so a search opens only the few that come near the position.

Where the line passes close to itself, the nearest point may be on the wrong stretch. So a device
that has reported before is also tried on each other stretch that is near enough, and the one that
best explains both reports wins (see :func:`_misfit`).
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner, without_type_checks

# The columns of a segment. Its start and its direction take three each.
_START, _DIRECTION, _CHORD, _FROM, _TO = 0, 3, 6, 7, 8
_EQUATORIAL_RADIUS, _SQUARED_ECCENTRICITY = 6_378_137.0, 6.694_379_990_141_317e-3
_DETOUR = 2.0
"""Two points are on different stretches if the way between them along the line is so many times
longer than the way through the position."""
_ERRORS_PER_OFFSET = 10.0
"""A usual position error is taken to be the greatest offset divided by this."""


def index_segments(points: Floats, along: Floats, geographic: bool) -> tuple[Floats, Floats]:
    """The segments between distinct points that lie at these distances along, and their boxes."""
    corners = np.array([_in_space(first, second, geographic) for first, second in points.tolist()])
    starts, ends = corners[:-1], corners[1:]
    chords = np.linalg.norm(ends - starts, axis=1)
    directions = (ends - starts) / np.maximum(chords, np.finfo(float).tiny)[:, None]
    leaves = 1 << (len(chords) - 1).bit_length()
    boxes = np.tile(np.repeat([np.inf, -np.inf], 3), (2 * leaves, 1))
    boxes[leaves : leaves + len(chords)] = np.hstack(
        (np.minimum(starts, ends), np.maximum(starts, ends))
    )
    while leaves > 1:
        pairs, leaves = boxes[leaves : 2 * leaves].reshape(-1, 2, 6), leaves // 2
        boxes[leaves : 2 * leaves] = np.hstack((pairs[..., :3].min(1), pairs[..., 3:].max(1)))
    return np.column_stack((starts, directions, chords, along[:-1], along[1:])), boxes


@cache
def quick_locate() -> Callable[..., tuple[float, float]]:
    """:func:`locate`, compiled, for callers that always pass it the types that it declares."""
    segments, boxes = index_segments(np.eye(2), np.arange(2.0), geographic=False)
    locate(segments, boxes, False, False, 1.0, 0.0, 0.0, -1.0, 0.0, 0.0)
    return without_type_checks(locate)


@compiled(allocates=False)
def locate(
    segments: Floats,
    boxes: Floats,
    geographic: bool,
    closed: bool,
    greatest_offset: float,
    first: float,
    second: float,
    old_along: float,
    old_first: float,
    old_second: float,
) -> tuple[float, float]:
    """How far along a position is, and how far off. That is infinite beyond ``greatest_offset``.

    The last three arguments are the device's last report. ``old_along`` is negative without one.
    """
    point, leaves = _in_space(first, second, geographic), len(boxes) // 2
    # A little slack, so that rounding does not refuse a position at exactly the greatest offset.
    within = greatest_offset * (1.0 + 1e-9)
    nearest, least, node = 0.0, np.inf, _next_leaf(boxes, point, within, 0)
    while node:
        along, offset, _ = _foot(segments, node - leaves, point)
        if offset < least and offset <= within:
            nearest, least = along, offset
        node = _next_leaf(boxes, point, min(least, within), node)
    lap = segments[-1, _TO] if closed else np.inf
    if old_along < 0.0 or least == np.inf:
        return nearest % lap, least

    travelled = _distance(point, _in_space(old_first, old_second, geographic))
    error = greatest_offset / _ERRORS_PER_OFFSET
    best, best_offset = nearest, least
    best_misfit = _misfit(least, _apart(nearest, old_along, lap), travelled, error)
    node = _next_leaf(boxes, point, within, 0)
    while node:
        along, offset, side = _foot(segments, node - leaves, point)
        misfit = _misfit(offset, _apart(along, old_along, lap), travelled, error)
        if (
            misfit < best_misfit
            and offset <= within
            and _apart(along, nearest, lap) > _DETOUR * (offset + least)
            and _is_nearest_of_its_stretch(segments, node - leaves, side, point, closed)
        ):
            best, best_offset, best_misfit = along, offset, misfit
        node = _next_leaf(boxes, point, within, node)
    return best % lap, best_offset


@inner
def _misfit(offset: float, advance: float, travelled: float, error: float) -> float:
    """A device is seldom far off the road, and goes about as far along it as it has moved."""
    return offset * offset / error + abs(advance - travelled)


@inner
def _is_nearest_of_its_stretch(
    segments: Floats, segment: int, side: int, point: tuple[float, float, float], closed: bool
) -> bool:
    """At a segment's end, that depends on whether the next segment leads any nearer."""
    neighbour = segment + side
    if side == 0 or not (closed or 0 <= neighbour < len(segments)):
        return True
    return _foot(segments, neighbour % len(segments), point)[2] == -side


@inner
def _next_leaf(boxes: Floats, point: tuple[float, float, float], within: float, node: int) -> int:
    """The first leaf after ``node`` whose box is near enough. Node 0 is before and after all."""
    descend, node = node == 0, max(node, 1)
    while True:
        if not descend:
            while node & 1:
                node >>= 1
            if node == 0:
                return 0
            node += 1
        squared = 0.0
        for axis in range(3):
            gap = max(boxes[node, axis] - point[axis], point[axis] - boxes[node, axis + 3], 0.0)
            squared += gap * gap
        descend = squared <= within * within and squared < np.inf
        if descend:
            if node >= len(boxes) // 2:
                return node
            node *= 2


@inner
def _foot(
    segments: Floats, segment: int, point: tuple[float, float, float]
) -> tuple[float, float, int]:
    """A segment's nearest point: how far along, how far off, and -1 or 1 if it is an end."""
    step, chord = 0.0, segments[segment, _CHORD]
    for axis in range(3):
        from_start = point[axis] - segments[segment, _START + axis]
        step += from_start * segments[segment, _DIRECTION + axis]
    side = -1 if step <= 0.0 else 1 if step >= chord else 0
    step, squared = min(max(step, 0.0), chord), 0.0
    for axis in range(3):
        gap = point[axis] - segments[segment, _START + axis]
        gap -= step * segments[segment, _DIRECTION + axis]
        squared += gap * gap
    start, end = segments[segment, _FROM], segments[segment, _TO]
    along = start if side < 0 else end if side > 0 else start + step * ((end - start) / chord)
    return min(along, end), math.sqrt(squared), side


@inner
def _apart(first: float, second: float, lap: float) -> float:
    return min(abs(first - second), lap - abs(first - second))


@inner
def _distance(a: tuple[float, float, float], b: tuple[float, float, float]) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@compiled(allocates=False)
def _in_space(first: float, second: float, geographic: bool) -> tuple[float, float, float]:
    """From x and y; or from latitude and longitude, in metres from the Earth's centre."""
    if not geographic:
        return first, second, 0.0
    lat, lon = math.radians(first), math.radians(second)
    sine = math.sin(lat)
    normal = _EQUATORIAL_RADIUS / math.sqrt(1.0 - _SQUARED_ECCENTRICITY * sine * sine)
    from_axis, height = normal * math.cos(lat), normal * (1.0 - _SQUARED_ECCENTRICITY) * sine
    return from_axis * math.cos(lon), from_axis * math.sin(lon), height
