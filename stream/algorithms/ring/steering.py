"""Where ``budget`` takes a ring's plan next, one small step at a time.

The hub follows the optimum's crossing. The cut does not simply follow the optimum's, which may
have jumped again before the walk is over: it heads for the gap that is largest for its distance.
"""

from typing import NamedTuple

from stream.algorithms.ring.optimum import RingOptimum
from stream.algorithms.ring.plans import Circle, Plan

MOST_HEARD = 24
"""The largest few gaps hold nearly all that a crossing saves, as in ``sas``."""
_CUTS = 8
_NEAR_SOURCE = 4
_HORIZON = 0.25
"""About how long a largest gap lasts under churn, in events per site."""
_SLACK = 1.0 + 1e-9


class Aim(NamedTuple):
    """The optimum's crossing; a reach of 0 where it has none."""

    position: float
    reach: float


class Guide(RingOptimum):
    def aim(self) -> Aim:
        _, _, (_, crossing_key, crossing_range, _, _) = self._best()
        return Aim(crossing_key + self._lap, crossing_range)

    def cut(self) -> float:
        """The position at which the optimum's forward chain ends."""
        return self._best()[1] + self._lap


def best_cut(
    circle: Circle, plan: Plan, aim: Aim, alpha: float, speed: float, fare: float
) -> float:
    """The start of the gap to head for at ``speed`` sites an event. Leaving must gain ``fare``."""
    hub = circle.nearest(aim.position)

    def worth(length: float, start: float) -> float:
        """Nothing for a gap that the crossing would cover."""
        farther = max(circle.distance(hub, start), circle.distance(hub, circle.next[start]))
        return 0.0 if farther <= aim.reach * _SLACK and not is_beyond(start) else length**alpha

    def is_beyond(start: float) -> bool:
        """The crossing may reach both ends of a gap, each from its own side."""
        ends = start, circle.next[start]
        return sum(circle.distance(hub, end) for end in ends) + circle.gap(start)[0] >= (
            circle.circumference / _SLACK
        )

    best, most = plan.last, 0.0
    if plan.first == circle.next[plan.last]:
        most = worth(*circle.gap(plan.last)) + fare
    for length, start in circle.gaps[: -_CUTS - 1 : -1]:
        if length**alpha <= most:
            break
        events = abs(circle.rank(start) - circle.rank(plan.last)) / speed
        value = worth(length, start) / (1.0 + events / (_HORIZON * len(circle.next)))
        if value > most:
            best, most = start, value
    return best


def cut_step(circle: Circle, plan: Plan, start: float, cap: int) -> Plan:
    """One chain's end moved by a site towards a cut at ``start``. Growth comes first."""
    last, first, end = plan.last, plan.first, circle.next[start]
    is_widest = first != circle.next[last] and (first != last or cap <= 2)
    ahead = circle.forward(start) > circle.forward(last)
    behind = circle.backward(end) < circle.backward(first)
    if ahead and not is_widest:
        return plan._replace(last=circle.next[last])
    if behind and not is_widest:
        return plan._replace(first=circle.previous[first])
    if circle.backward(end) > circle.backward(first):
        return plan._replace(first=circle.next[first])
    return plan._replace(last=circle.previous[last])


def aimed_plan(circle: Circle, plan: Plan, aim: Aim) -> Plan:
    """The plan with the aim's hub, heard beyond the largest gaps that it covers."""
    bare = Plan(plan.last, plan.first, circle.nearest(aim.position))
    starts = {start for _, start in circle.gaps[-MOST_HEARD:]}
    ahead = behind = circle.source
    for _ in range(_NEAR_SOURCE):
        behind = circle.previous[behind]
        starts.update((ahead, behind))
        ahead = circle.next[ahead]
    candidates = plan.heard | {
        circle.next[start] if circle.forward(start) < circle.forward(plan.last) else start
        for start in starts
        if start != plan.last
    }
    covered = [
        site
        for site in candidates
        if circle.distance(bare.hub, site) <= aim.reach * _SLACK
        and site != circle.source
        and not circle.leads_to_hub(site, bare)
    ]
    covered.sort(key=lambda site: _inner_gap(circle, plan, site))
    return circle.with_hub(plan, bare.hub, frozenset(covered[-MOST_HEARD:]))


def hub_step(circle: Circle, plan: Plan, goal: Plan, at_once: bool) -> Plan:
    """A step towards the goal's hub: one change, or two to swap hubs ``at_once``."""

    def size(site: float) -> tuple[float, float]:
        return _inner_gap(circle, plan, site)

    swapping = plan.hub != goal.hub
    unwanted = plan.heard - goal.heard if at_once or not swapping else plan.heard
    missing = goal.heard - plan.heard
    if unwanted and (swapping or not missing or len(plan.heard) >= MOST_HEARD):
        return plan._replace(heard=plan.heard - {min(unwanted, key=size)})
    if swapping:
        if plan.reach and not at_once:
            return plan._replace(reach=0.0)
        return goal._replace(heard=plan.heard)
    if plan.reach < goal.reach or not missing:
        return plan._replace(reach=goal.reach)
    return plan._replace(heard=plan.heard | {max(missing, key=size)})


def _inner_gap(circle: Circle, plan: Plan, site: float) -> tuple[float, float]:
    """The length of the gap that goes unpaid where ``site`` is heard, and the site."""
    is_forward = circle.forward(site) <= circle.forward(plan.last)
    return circle.gap(circle.previous[site] if is_forward else site)[0], site
