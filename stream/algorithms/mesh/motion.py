"""Where a device is planned for.

Only a device's own times are compared, to infer its velocity, so clock skew does no harm.
"""

import math
from typing import Any

from stream.algorithms.mesh.neighbours import enter_cell, shorter_way
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.records import SOURCE_RANK, UNRANKED, State

_MAX_SPEED = 1e12
_MOST_TRAVEL = 0.25
"""In a horizon, in nominal ranges. A jump in position must not carry a device out of reach."""


@part
def follow(whole: Any, device: Any, time: float, x: float, y: float, vx: float, vy: float) -> None:
    """Take a report. Without a velocity, infer it from the report before."""
    if math.isnan(vx):
        vx, vy, elapsed = device.vx, device.vy, time - device.time
        if not 0.0 <= elapsed < math.inf or not whole.horizon:
            vx = vy = 0.0
        else:
            # Over a short time the error of a fix would dwarf the travel, so it counts for less.
            span = max(elapsed, 0.25 * whole.horizon)
            vx += (shorter_way(x - device.site_x, whole.circumference) - vx * elapsed) / span
            vy += (y - device.site_y - vy * elapsed) / span
    device.vx, device.vy = (
        min(max(vx, -_MAX_SPEED), _MAX_SPEED),
        min(max(vy, -_MAX_SPEED), _MAX_SPEED),
    )
    device.time, device.site_x, device.site_y = time, x, y


@part
def locate(state: State, device: int) -> None:
    """Work out what follows from a device's site, velocity and detour."""
    whole, this = state.whole, state.devices[device]
    travel_x, travel_y = this.vx * whole.horizon, this.vy * whole.horizon
    travel = math.sqrt(travel_x * travel_x + travel_y * travel_y)
    if travel > _MOST_TRAVEL * whole.reach:
        share = _MOST_TRAVEL * whole.reach / travel
        travel_x, travel_y = travel_x * share, travel_y * share
    this.x, this.y = this.site_x + 0.5 * travel_x, this.site_y + 0.5 * travel_y
    if whole.circumference:
        this.x %= whole.circumference
    this.lead_x, this.lead_y = travel_x, travel_y
    enter_cell(state, device)

    nearest = math.inf
    for source in range(whole.sources):
        x = shorter_way(this.x - state.sources[source, 0], whole.circumference)
        y = this.y - state.sources[source, 1]
        nearest = min(nearest, x * x + y * y)
    this.distance = math.sqrt(nearest) + 1e-6 * whole.reach
    if this.is_source:
        this.rank = SOURCE_RANK
    elif this.detour:
        this.rank = this.detour if this.detour > 0.0 else UNRANKED
    else:
        this.rank = this.distance
