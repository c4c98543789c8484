"""Exact answers to the three questions that the triangulation and the tree ask about sites.

Each is tried in floating point, with a bound on the rounding error in the manner of Shewchuk's
filters. Only when the result is within that bound of zero is it worked out in integers. The ties
that a grid is full of are recognised before that.
"""

from stream.algorithms.compiled import inner
from stream.algorithms.plane.exact import CIRCLE, LENGTHS, TURN, exact_sign
from stream.algorithms.plane.records import Records

_ROUNDING = 2.0**-49
"""Sixteen roundings, relative to the terms' sizes. The circle test needs ten and a little."""
_UNDERFLOW = 1e-280
"""More than a product that underflows can lose, even times a squared distance to a corner."""


@inner
def turn(sites: Records, a: int, b: int, c: int) -> float:
    """Above 0 where a, b, c turn left, 0 where they are on a line."""
    ax, ay = sites[a].x - sites[c].x, sites[a].y - sites[c].y
    bx, by = sites[b].x - sites[c].x, sites[b].y - sites[c].y
    area: float = ax * by - ay * bx
    if abs(area) > _ROUNDING * (abs(ax * by) + abs(ay * bx)) + _UNDERFLOW:
        return area
    if (ax == 0.0 or by == 0.0) and (ay == 0.0 or bx == 0.0):
        return 0.0
    return _exactly(TURN, sites, a, b, c, c)


@inner
def in_circle(sites: Records, a: int, b: int, c: int, d: int) -> bool:
    """Whether d is strictly inside the circle through a, b, c, which turn left."""
    ax, ay = sites[a].x - sites[d].x, sites[a].y - sites[d].y
    bx, by = sites[b].x - sites[d].x, sites[b].y - sites[d].y
    cx, cy = sites[c].x - sites[d].x, sites[c].y - sites[d].y
    a_lift, b_lift, c_lift = ax * ax + ay * ay, bx * bx + by * by, cx * cx + cy * cy
    depth: float = (
        a_lift * (bx * cy - by * cx) + b_lift * (cx * ay - cy * ax) + c_lift * (ax * by - ay * bx)
    )
    size = (
        a_lift * (abs(bx * cy) + abs(by * cx))
        + b_lift * (abs(cx * ay) + abs(cy * ax))
        + c_lift * (abs(ax * by) + abs(ay * bx))
    )
    if abs(depth) > _ROUNDING * size + _UNDERFLOW:
        return depth > 0.0
    # Are they the corners of an upright rectangle?
    if ax == 0.0 and cy == 0.0 and sites[b].x == sites[c].x and sites[b].y == sites[a].y:
        return False
    if ay == 0.0 and cx == 0.0 and sites[b].x == sites[a].x and sites[b].y == sites[c].y:
        return False
    return _exactly(CIRCLE, sites, a, b, c, d) > 0.0


@inner
def precedes(sites: Records, a: int, b: int, c: int, d: int) -> bool:
    """Whether edge ab is before cd in the total order: by true length, then by the ends."""
    first: float = (sites[a].x - sites[b].x) ** 2 + (sites[a].y - sites[b].y) ** 2
    second: float = (sites[c].x - sites[d].x) ** 2 + (sites[c].y - sites[d].y) ** 2
    if abs(first - second) > _ROUNDING * (first + second) + _UNDERFLOW:
        return first < second
    return _precedes_closely(sites, a, b, c, d)


@inner
def _precedes_closely(sites: Records, a: int, b: int, c: int, d: int) -> bool:
    if _is_before(sites, b, a):
        a, b = b, a
    if _is_before(sites, d, c):
        c, d = d, c
    if a == c and b == d:
        return False
    first_x, first_y = _span(sites[a].x, sites[b].x), _span(sites[a].y, sites[b].y)
    second_x, second_y = _span(sites[c].x, sites[d].x), _span(sites[c].y, sites[d].y)
    congruent = (first_x == second_x and first_y == second_y) or (
        first_x == second_y and first_y == second_x
    )
    excess = 0.0 if congruent else _exactly(LENGTHS, sites, a, b, c, d)
    if excess != 0.0:
        return excess < 0.0
    return _is_before(sites, b, d) if a == c else _is_before(sites, a, c)


@inner
def _is_before(sites: Records, a: int, b: int) -> bool:
    before: bool = sites[a].x < sites[b].x or (sites[a].x == sites[b].x and sites[a].y < sites[b].y)
    return before


@inner
def _span(a: float, b: float) -> complex:
    """The distance between two numbers, exactly: its rounded value and, as imaginary, the rest."""
    high, low = max(a, b), min(a, b)
    rounded = high - low
    from_low = high - rounded
    return complex(rounded, (high - (rounded + from_low)) + (from_low - low))


@inner
def _exactly(question: int, sites: Records, a: int, b: int, c: int, d: int) -> float:
    p, q, r, s = sites[a], sites[b], sites[c], sites[d]
    return float(exact_sign(question, (p.x, p.y, q.x, q.y, r.x, r.y, s.x, s.y)))
