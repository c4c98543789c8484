"""What range a link between two tracks needs, and what range to give it."""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.records import NO_TIME, KineticState
from stream.algorithms.link_model import level_at_least, step_at_least

_OVERDUE_HORIZONS = 3.0
"""For how long a silent device is taken to go on as before."""
_LEAST_LOOK, _MOST_EXTRA_LOOK = 1.5, 8.0
"""For how many horizons ahead a range is set."""
_SPARE = 0.04
_ROUNDING = 1.0 + 1e-12


@inner
def length(x: float, y: float) -> float:
    squared = x * x + y * y
    return math.sqrt(squared) if squared > 1e-290 else abs(x) + abs(y)


@inner
def shorter_way(offset: float, circumference: float) -> float:
    """On a ring, the equal offset that is nearest to 0."""
    if circumference and abs(offset) > 0.5 * circumference:
        return offset - circumference * math.floor(offset / circumference + 0.5)
    return offset


@inner
def _farthest(params: Any, a: Any, b: Any, a_age: float, b_age: float, span: float) -> float:
    """The greatest predicted distance in ``span`` seconds, from when the tracks have these ages.

    Distance is convex in time under straight motion, so it is greatest at one of the two ends.
    """
    x = a.x - b.x + (a.vx * a_age - b.vx * b_age)
    y = a.y - b.y + (a.vy * a_age - b.vy * b_age)
    x = shorter_way(x, params.circumference)
    far = max(length(x, y), length(x + (a.vx - b.vx) * span, y + (a.vy - b.vy) * span))
    # Two devices that pass opposite sides of a ring are half of it apart at that moment.
    return min(far, 0.5 * params.circumference) if params.circumference else far


@inner
def _ages(a: Any, b: Any) -> tuple[float, float]:
    """How old each track is at the later of the two reports."""
    if a.time == NO_TIME or b.time == NO_TIME:
        return 0.0, 0.0
    return max(b.time - a.time, 0.0), max(a.time - b.time, 0.0)


@inner
def need(params: Any, a: Any, b: Any) -> float:
    """The range that keeps two tracks linked until the earlier of their deadlines."""
    horizon = params.horizon
    a_age, b_age = _ages(a, b)
    apart = a_age + b_age
    if apart <= horizon:
        far = _farthest(params, a, b, a_age, b_age, horizon - apart)
    elif apart <= _OVERDUE_HORIZONS * horizon:
        far = _farthest(params, a, b, a_age, b_age, horizon)
    else:
        # One is long overdue, or has a wrong clock. Either may be anywhere in its own horizon.
        far = max(
            _farthest(params, a, b, 0.0, 0.0, horizon),
            _farthest(params, a, b, horizon, 0.0, 0.0),
            _farthest(params, a, b, 0.0, horizon, 0.0),
        )
        if params.circumference:
            sweep = (abs(a.vx) + abs(b.vx)) * horizon
            far = min(_farthest(params, a, b, 0.0, 0.0, 0.0) + sweep, 0.5 * params.circumference)
    return float((far + _straying(params, a, b)) * _ROUNDING + params.margin)


@inner
def may_link(params: Any, a: Any, b: Any) -> bool:
    """Whether two tracks may be within the maximum range at any moment before that deadline."""
    horizon, straying = params.horizon, _straying(params, a, b) + params.margin
    a_age, b_age = _ages(a, b)
    span = horizon - a_age - b_age if a_age + b_age <= horizon else horizon
    if a_age + b_age > _OVERDUE_HORIZONS * horizon:
        a_age = b_age = span = 0.0
        straying += (length(a.vx, a.vy) + length(b.vx, b.vy)) * horizon
    x = shorter_way(a.x - b.x + (a.vx * a_age - b.vx * b_age), params.circumference)
    y, vx, vy = a.y - b.y + (a.vy * a_age - b.vy * b_age), a.vx - b.vx, a.vy - b.vy
    closing = -(x * vx + y * vy)
    when = min(closing / (vx * vx + vy * vy), span) if closing > 0.0 else 0.0
    closest = length(x + vx * when, y + vy * when)
    if params.circumference:  # They may meet again the other way round.
        closest = min(closest, params.circumference - abs(x + vx * span))
    return bool(closest - straying <= params.max_range)


@inner
def _straying(params: Any, a: Any, b: Any) -> float:
    """How far two devices may be from their tracks, besides the margin."""
    return float((a.allowance + b.allowance) * params.horizon + (a.slack + b.slack))


@inner
def want(params: Any, a: Any, b: Any, needed: float) -> float:
    """A range with which the link will last for a while.

    Spare range costs energy all the time, and too little costs a command now and then. The sum is
    least when the link's life falls with the square root of its length times its drift.
    """
    horizon = params.horizon
    a_age, b_age = _ages(a, b)
    if a_age + b_age > _OVERDUE_HORIZONS * horizon:
        a_age = b_age = 0.0
    drift, look = length(a.vx - b.vx, a.vy - b.vy) * horizon, _LEAST_LOOK
    if drift * needed > 0.0:
        look += min(params.break_even_range / math.sqrt(drift * needed), _MOST_EXTRA_LOOK)
    ahead = _farthest(params, a, b, a_age, b_age, look * horizon) + params.margin
    return float(max(needed, ahead + (a.slack + b.slack)) + spare(params, needed))


@inner
def spare(params: Any, needed: float) -> float:
    """A little more range, for changes of velocity."""
    return float(min(_SPARE * params.break_even_range, needed))


@inner
def range_for(state: KineticState, needed: float, wanted: float) -> float:
    """The range to set for a link. Infinite if no range is enough."""
    params = state.params
    if needed > params.max_range:
        return math.inf
    if not (params.step or len(state.levels)):
        return float(min(wanted, params.max_range))
    # The next level up costs much more, so half of the wanted slack will do.
    least = 0.5 * (needed + wanted)
    if params.step:
        level = step_at_least(least, params.step, params.alpha, params.ten)
    else:
        level = level_at_least(state.levels, least)
    return min(level, float(params.max_range))


@inner
def range_for_link(state: KineticState, sender: Any, listener: Any, needed: float) -> float:
    return range_for(state, needed, want(state.params, sender, listener, needed))


@inner
def from_source(state: KineticState, track: Any) -> float:
    source = state.tracks[state.params.source]
    return length(shorter_way(track.x - source.x, state.params.circumference), track.y - source.y)


@inner
def energy(params: Any, reach: float) -> float:
    return reach * reach if params.alpha == 2.0 else float(reach**params.alpha)


@inner
def is_overdue(params: Any, track: Any, now: float) -> bool:
    return bool(now - track.time > 2.0 * params.horizon)
