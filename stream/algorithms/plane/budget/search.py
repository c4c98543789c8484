"""Local search for a cheaper broadcast among a few dozen *nodes*, under a cap on changes.

``power[i, j]`` is what node i pays to reach node j, and node 0 starts the broadcast. A *plan* gives
each node a level of power, and a set of nodes is the bits of one integer. Each round takes the best
of two kinds of trial, as long as it leaves at most ``cap`` levels other than they were:

* **Lower** one node, and mend the broadcast by the cheapest increases elsewhere.
* **Raise** one node.

Both end by lowering the nodes that the increases have relieved. Each change is charged the mean
level divided by the cap, so that the few changes of an event are not spent on tiny savings.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from numba.cpython.unsafe import numbers

from stream.algorithms.compiled import Floats, inner
from stream.algorithms.plane.records import Records

_lowest = cast(Callable[[int], int], numbers.trailing_zeros)
"""The first node of a set."""

MOST_NODES = 62
NODE = np.dtype(
    [
        ("level", np.float64),
        ("former", np.float64),  # The level when the event began.
        ("change_price", np.float64),  # Added to the cost while those two differ.
        ("covers", np.int64),
        ("listeners", np.int64),
        ("sender", np.int64),
    ]
)
PLANS = 5
CURRENT, _MENDED, _TRIAL, _PRUNED, _BEST = range(PLANS)
_LOWER_LEVELS = 4
_HIGHER_LEVELS = 12
_LEAST_GAIN = 1e-9
"""As a share of the cost, so that rounding alone changes nothing."""


@inner
def improve(power: Floats, plans: Records, movers: int, spare: int) -> None:
    """Improve the ``CURRENT`` plan, of which ``sender`` and ``former`` are given.

    Trials start from the nodes in ``movers``, and from those that have changed.
    """
    current, best = plans[CURRENT], plans[_BEST]
    _fit_levels(power, current)
    cap = _changes(current) + spare
    change_price = 0.0
    for node in range(len(current)):
        change_price += current[node].level / len(current) / max(cap, 3)
    for node in range(len(current)):
        current[node].change_price = change_price
    while True:
        _copy(current, best)
        for node in range(1, len(current)):
            changed = current[node].level != current[node].former
            if changed or (movers >> node & 1 and _changes(current) < cap):
                _try_lowering(power, plans, node, MOST_NODES if changed else _LOWER_LEVELS, cap)
                _try_raising(power, plans, node, cap)
        if _cost(best) == _cost(current):
            return
        _copy(best, current)


@inner
def _try_lowering(power: Floats, plans: Records, node: int, steps: int, cap: int) -> None:
    level = plans[CURRENT, node].level
    while level > 0.0:
        above, level = level, 0.0
        if steps > 0:
            for other in range(len(power)):
                if level < power[node, other] < above:
                    level = power[node, other]
        steps -= 1
        _copy(plans[CURRENT], plans[_MENDED])
        _set_level(power, plans[_MENDED], node, level)
        _mend(power, plans, node, plans[CURRENT, node].level - level, cap)


@inner
def _mend(power: Floats, plans: Records, lowered: int, allowance: float, cap: int) -> None:
    """Make the cheapest increase again and again. Before each, try one that mends all at once."""
    plan, everyone = plans[_MENDED], (1 << len(power)) - 1
    reached = _spread(plan, 0, 1)
    if reached == everyone:
        _offer(power, plans, plan, cap)
    while reached != everyone:
        full = _changes(plan) >= cap
        step, step_price, leap, leap_price, leap_level = 0, allowance, 0, allowance, 0.0
        rest = reached & ~(1 << lowered)
        while rest:
            node = _lowest(rest)
            rest &= rest - 1
            level = plan[node].level
            if full and level == plan[node].former:
                continue
            price = power[node, _nearest(power, node, everyone & ~reached)] - level
            if price < step_price:
                step, step_price = node, price
            if price < leap_price:
                needed = _level_for_all(power, plan, node, reached, level + leap_price)
                if needed - level < leap_price:
                    leap, leap_price, leap_level = node, needed - level, needed
        if leap:
            _copy(plan, plans[_TRIAL])
            _set_level(power, plans[_TRIAL], leap, leap_level)
            _relieve(power, plans, cap)
        if not step or (leap and leap_price <= step_price):
            return
        _set_level(power, plan, step, power[step, _nearest(power, step, everyone & ~reached)])
        reached = _spread(plan, reached, plan[step].covers)
        allowance -= step_price


@inner
def _try_raising(power: Floats, plans: Records, node: int, cap: int) -> None:
    """Try the levels at which the senders of those newly covered could save more than it costs."""
    current, everyone = plans[CURRENT], (1 << len(power)) - 1
    covers, saving, tried = current[node].covers, 0.0, 0.0
    for _ in range(_HIGHER_LEVELS):
        other = _nearest(power, node, everyone & ~covers)
        if power[node, other] == np.inf:  # Node 0 is always left, as nobody reaches it.
            return
        sender = current[other].sender
        saving += _farthest(power, sender, current[sender].listeners & ~covers)
        covers |= 1 << other
        saving -= _farthest(power, sender, current[sender].listeners & ~covers)
        if saving > max(tried, power[node, other] - current[node].level):
            tried = saving
            _copy(current, plans[_TRIAL])
            _set_level(power, plans[_TRIAL], node, power[node, other])
            _relieve(power, plans, cap)


@inner
def _relieve(power: Floats, plans: Records, cap: int) -> None:
    """Lower the senders whose listeners the trial now covers twice, greatest saving first."""
    current, trial = plans[CURRENT], plans[_TRIAL]
    gained, relieved = 0, 0
    for node in range(len(trial)):
        gained |= trial[node].covers & ~current[node].covers
    for node in range(1, len(trial)):
        if trial[node].listeners & gained and trial[node].level == current[node].level > 0.0:
            relieved |= 1 << node
    while relieved:
        full = _changes(trial) >= cap
        chosen, chosen_level, saving, rest = 0, 0.0, 0.0, relieved
        while rest:
            node = _lowest(rest)
            rest &= rest - 1
            level = trial[node].level
            if level > saving and not (full and level == trial[node].former):
                covers = trial[node].covers
                trial[node].covers = 0
                needed = _level_for_all(power, trial, node, _spread(trial, 0, 1), level)
                trial[node].covers = covers
                if needed >= level:
                    relieved &= ~(1 << node)
                elif level - needed > saving:
                    chosen, chosen_level, saving = node, needed, level - needed
        if not chosen:
            break
        _set_level(power, trial, chosen, chosen_level)
        relieved &= ~(1 << chosen)
    _offer(power, plans, trial, cap)


@inner
def _offer(power: Floats, plans: Records, plan: Records, cap: int) -> None:
    """Keep a plan that reaches all, if it is the best so far and its tree is within the cap."""
    to_beat = _cost(plans[_BEST]) * (1.0 - _LEAST_GAIN)
    if _cost(plan) < to_beat:
        pruned = plans[_PRUNED]
        _copy(plan, pruned)
        _choose_senders(pruned)
        _fit_levels(power, pruned)
        # Pruning can add changes. Without this check, a round with no gain could repeat for ever.
        if _changes(pruned) <= cap and _cost(pruned) < to_beat:
            _copy(pruned, plans[_BEST])


@inner
def _choose_senders(plan: Records) -> None:
    """Grow a tree from node 0. A node keeps its sender if it can, or other levels would change."""
    orphans = 0
    for node in range(len(plan)):
        orphans |= plan[node].listeners & ~plan[node].covers
    reached, waiting, heard = 1, 1, 0
    while True:
        while waiting:
            node = _lowest(waiting)
            kept = plan[node].listeners & plan[node].covers & ~reached
            waiting = waiting & (waiting - 1) | kept
            reached |= kept
            heard |= plan[node].covers
        fresh = heard & ~reached
        if not fresh:
            return
        listener = _lowest(fresh & orphans if fresh & orphans else fresh)
        loudest = -1.0
        for node in range(len(plan)):
            if reached >> node & plan[node].covers >> listener & 1 and plan[node].level > loudest:
                plan[listener].sender, loudest = node, plan[node].level
        waiting = 1 << listener
        reached |= waiting


@inner
def _fit_levels(power: Floats, plan: Records) -> None:
    for node in range(len(plan)):
        plan[node].listeners = 0
    for node in range(1, len(plan)):
        plan[plan[node].sender].listeners |= 1 << node
    for node in range(len(plan)):
        _set_level(power, plan, node, _farthest(power, node, plan[node].listeners))


@inner
def _level_for_all(power: Floats, plan: Records, node: int, reached: int, limit: float) -> float:
    """The least level at which ``node`` completes the broadcast, or one from ``limit`` up."""
    everyone, level = (1 << len(plan)) - 1, 0.0
    while reached != everyone and level < limit:
        other = _nearest(power, node, everyone & ~reached)
        level = power[node, other]
        reached = _spread(plan, reached, 1 << other)
    return level


@inner
def _spread(plan: Records, reached: int, fresh: int) -> int:
    fresh &= ~reached
    while fresh:
        node = _lowest(fresh)
        reached |= 1 << node
        fresh = (fresh | plan[node].covers) & ~reached
    return reached


@inner
def _nearest(power: Floats, node: int, others: int) -> int:
    nearest = _lowest(others)
    least = power[node, nearest]
    while others:
        other = _lowest(others)
        others &= others - 1
        if power[node, other] < least:
            nearest, least = other, power[node, other]
    return nearest


@inner
def _farthest(power: Floats, node: int, others: int) -> float:
    level = 0.0
    while others:
        level = max(level, power[node, _lowest(others)])
        others &= others - 1
    return level


@inner
def _set_level(power: Floats, plan: Records, node: int, level: float) -> None:
    covers = 0
    for other in range(len(plan)):
        covers |= int(power[node, other] <= level) << other
    plan[node].level, plan[node].covers = level, covers


@inner
def _changes(plan: Records) -> int:
    count = 0
    for node in range(len(plan)):
        count += plan[node].level != plan[node].former
    return count


@inner
def _cost(plan: Records) -> float:
    cost = 0.0
    for node in range(len(plan)):
        cost += plan[node].level + plan[node].change_price * (plan[node].level != plan[node].former)
    return cost


@inner
def _copy(plan: Records, target: Records) -> None:
    for node in range(len(plan)):
        target[node] = plan[node]
