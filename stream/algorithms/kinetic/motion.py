"""How a report becomes a device's track.

A track's time is by the other devices' clocks: the report's time less its device's clock skew. A
steady delay looks just like a slow clock, but a delayed device has moved on by the time that its
report arrives. So for a small skew the track runs halfway between the two readings, and its
*slack* covers both.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.links import length, shorter_way
from stream.algorithms.kinetic.records import NO_TIME

_WINDOW_HORIZONS = 15.0
"""The fastest speed is remembered for between one and two such windows."""
_MAX_SPEED = 1e12
_LONGEST_DELAY = 2.0
"""Seconds. A skew beyond this, and beyond the horizon, can only be a wrong clock."""


@inner
def follow(
    params: Any, track: Any, own_time: float, x: float, y: float, vx: float, vy: float, skew: float
) -> None:
    """Make a report the device's track. ``vx`` is NaN to infer it from the report before."""
    horizon, is_plausible = params.horizon, True
    elapsed = own_time - track.own_time
    if math.isnan(vx):
        vx, vy = track.vx, track.vy
        if track.own_time == NO_TIME or elapsed < 0.0:
            track.measured, vx, vy = 0, 0.0, 0.0
        elif track.measured or elapsed > 0.02 * horizon:
            # Over a short time the error of a fix would dwarf the travel, so it counts for less.
            span = max(elapsed, 0.25 * horizon) if track.measured else elapsed
            carried = elapsed + 0.5 * _doubt(params, track)
            turn_x = shorter_way(x - track.x - vx * carried, params.circumference) / span
            turn_y = (y - track.y - vy * carried) / span
            vx = min(max(vx + turn_x, -_MAX_SPEED), _MAX_SPEED)
            vy = min(max(vy + turn_y, -_MAX_SPEED), _MAX_SPEED)
            is_plausible = not track.measured or length(turn_x, turn_y) <= 0.5 * length(vx, vy)
            track.measured = 1
    else:
        track.measured = 1
    track.own_time, track.skew, track.x, track.y, track.vx, track.vy = own_time, skew, x, y, vx, vy

    time = own_time - skew
    # Either way round, so that one wrong clock cannot hold a window open.
    if not abs(time - params.window_start) < _WINDOW_HORIZONS * horizon and track.measured:
        params.window_start, params.fastest_before, params.fastest = time, params.fastest, 0.0
    fastest, speed = max(params.fastest, params.fastest_before), length(vx, vy)
    if speed > params.fastest and (is_plausible or speed <= 2.0 * fastest):
        params.fastest = speed
    track.allowance = 0.0 if track.measured else fastest
    allow_for_skew(params, track)


@inner
def allow_for_skew(params: Any, track: Any) -> None:
    """Complete a track that has its time and site as they were reported."""
    track.time, track.slack = track.own_time - track.skew, 0.0
    if track.skew:
        half = 0.5 * _doubt(params, track)
        track.x -= track.vx * half
        track.y -= track.vy * half
        track.slack = (length(track.vx, track.vy) + 2.0 * track.allowance) * abs(half)


@inner
def lot(params: Any, track: Any) -> int:
    """A number from 0 to 65,536 that differs from device to device, and from report to report."""
    return int((math.floor(track.time / params.horizon % 65536.0) + track.serial) * 40503 % 65537)


@inner
def _doubt(params: Any, track: Any) -> float:
    """The device's skew, if that may just as well be a delay."""
    return float(track.skew) if abs(track.skew) <= max(_LONGEST_DELAY, params.horizon) else 0.0
