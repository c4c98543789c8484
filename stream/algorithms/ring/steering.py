"""Where ``budget`` takes a ring's plan next, one small step at a time.

The hub follows the optimum's crossing. The cut does not simply follow the optimum's, which may
have jumped again before the walk is over: it heads for a gap that is both large and near.
"""

from typing import NamedTuple

from stream.algorithms.ring.optimum import RingOptimum
from stream.algorithms.ring.plans import Plan, PlannedCircle

MAX_LISTENERS = 24
"""The largest few gaps hold nearly all that a crossing saves, as in ``sas``."""
_CANDIDATE_CUTS = 8
_GAPS_NEAR_SOURCE = 4
_GAP_LIFETIME = 0.25
"""About how long a largest gap lasts under churn, in events per site."""
_SLACK = 1.0 + 1e-9


class Aim(NamedTuple):
    """The optimum's crossing; a reach of 0 where it has none."""

    position: float
    reach: float


class AimingOptimum(RingOptimum):
    """The optimum, with its crossing and its cut as positions on the ring."""

    def aim(self) -> Aim:
        _, _, (_, crossing_key, crossing_range, _, _) = self._best()
        return Aim(crossing_key + self._lap, crossing_range)

    def cut(self) -> float:
        """The position at which the optimum's forward chain ends."""
        return self._best()[1] + self._lap


def best_cut(
    circle: PlannedCircle, plan: Plan, aim: Aim, alpha: float, speed: float, least_gain: float
) -> float:
    """The start of the gap that the cut should head for, moving at ``speed`` sites an event.

    A cut that is open stays where it is unless another saves ``least_gain`` more.
    """
    hub = circle.nearest(aim.position)

    def worth(start: float) -> float:
        """What cutting a gap saves: nothing where the crossing would cover it anyway."""
        farther = max(circle.distance(hub, start), circle.distance(hub, circle.next[start]))
        is_covered = farther <= aim.reach * _SLACK and not is_beyond(start)
        return 0.0 if is_covered else circle.link(start) ** alpha

    def is_beyond(start: float) -> bool:
        """Whether the hub reaches a gap's two ends from opposite sides, and so not across it."""
        ends = start, circle.next[start]
        return sum(circle.distance(hub, end) for end in ends) + circle.link(start) >= (
            circle.circumference / _SLACK
        )

    best, most = plan.last, 0.0
    if plan.first == circle.next[plan.last]:
        most = worth(plan.last) + least_gain
    for length, start in circle.gaps[: -_CANDIDATE_CUTS - 1 : -1]:
        if length**alpha <= most:
            break
        events = abs(circle.rank(start) - circle.rank(plan.last)) / speed
        value = worth(start) / (1.0 + events / (_GAP_LIFETIME * len(circle.next)))
        if value > most:
            best, most = start, value
    return best


def cut_step(circle: PlannedCircle, plan: Plan, start: float, cap: int) -> Plan:
    """One chain's end moved by a site towards a cut at ``start``. A chain grows before
    the other shrinks, so that everyone stays reached.
    """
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


def aimed_plan(circle: PlannedCircle, plan: Plan, aim: Aim) -> Plan:
    """The plan with the aim's hub, and listeners beyond the largest gaps that it covers."""
    bare = Plan(plan.last, plan.first, circle.nearest(aim.position))
    starts = {start for _, start in circle.gaps[-MAX_LISTENERS:]}
    ahead = behind = circle.source
    for _ in range(_GAPS_NEAR_SOURCE):
        behind = circle.previous[behind]
        starts.update((ahead, behind))
        ahead = circle.next[ahead]
    candidates = plan.listeners | {
        circle.next[start] if circle.forward(start) < circle.forward(plan.last) else start
        for start in starts
        if start != plan.last
    }
    covered = [
        site
        for site in candidates
        if circle.distance(bare.hub, site) <= min(aim.reach * _SLACK, circle.link_limit)
        and site != circle.source
        and not circle.leads_to_hub(site, bare)
    ]
    covered.sort(key=lambda site: _inner_gap(circle, plan, site))
    return circle.with_hub(plan, bare.hub, frozenset(covered[-MAX_LISTENERS:]))


def hub_step(circle: PlannedCircle, plan: Plan, goal: Plan, at_once: bool) -> Plan:
    """A step towards the goal's hub: one change, or two to swap hubs ``at_once``."""

    def size(site: float) -> tuple[float, float]:
        return _inner_gap(circle, plan, site)

    swapping = plan.hub != goal.hub
    unwanted = plan.listeners - goal.listeners if at_once or not swapping else plan.listeners
    missing = goal.listeners - plan.listeners
    if unwanted and (swapping or not missing or len(plan.listeners) >= MAX_LISTENERS):
        return plan._replace(listeners=plan.listeners - {min(unwanted, key=size)})
    if swapping:
        if plan.reach and not at_once:
            return plan._replace(reach=0.0)
        return goal._replace(listeners=plan.listeners)
    if plan.reach < goal.reach or not missing:
        return plan._replace(reach=goal.reach)
    return plan._replace(listeners=plan.listeners | {max(missing, key=size)})


def _inner_gap(circle: PlannedCircle, plan: Plan, site: float) -> tuple[float, float]:
    """The length of the gap that goes unpaid if ``site`` listens to the hub, and the site."""
    is_forward = circle.forward(site) <= circle.forward(plan.last)
    return circle.link(circle.previous[site] if is_forward else site), site
