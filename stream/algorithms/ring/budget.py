"""``budget`` on a ring: a hard cap on changes, and the spare ones spent walking to the optimum.

An event is mended first, as a rule in two changes. Those that are left move the cut, or else the
hub, wherever that saves enough to be worth the commands. The work is O(log n), and every few events
a look at the optimum. No ratio is proven; ``benchmarks/README.md`` has the measured ones.

Under a link limit, reach comes before the cap: when a gap breaks, the cut jumps there, in O(n).
"""

import math
from collections.abc import Collection, Iterable, Sequence

from stream.algorithms.base import Algorithm, Saved, Setup, UnfitSaved, Updates
from stream.algorithms.ring import steering
from stream.algorithms.ring.plans import Plan, PlannedCircle
from stream.algorithms.ring.steering import MAX_LISTENERS, Aim, AimingOptimum
from stream.algorithms.total import Total

LEAST_CHANGES = 2
DEFAULT_CHANGES = 5

_EVENTS_PER_AIM = 4
_FREE_STEPS = 16
"""Between equal gaps a step changes nothing, so the cap alone would not end a walk."""
_LEAST_CUT_GAIN, _LEAST_HUB_GAIN = 0.01, 0.005
"""The shares of the cost that moving the cut and the hub must save."""


class RingBudget(Algorithm[float]):
    keeps_notes = True

    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._alpha, self._cap = setup.alpha, setup.max_changes or DEFAULT_CHANGES
        self._optimum = AimingOptimum(
            setup.source, sites, setup.alpha, setup.circumference, setup.link_limit
        )
        self._circle = circle = PlannedCircle(setup, sites)
        if saved is None:
            self._clock, self._hub_must_move, self._aim = 0, False, self._optimum.aim()
            last = circle.nearest(self._optimum.cut())
            chains = self._chains_cut_near(last)
            self._plan = steering.aimed_plan(circle, chains, self._aim)
        else:
            self._resume(saved.memo)
        self._ranges = {site: circle.range_of(site, self._plan) for site in sites}
        self._cost = Total(length**setup.alpha for length in self._ranges.values())
        self._before: dict[float, float] = {}
        """The ranges that the present event began with, of the sites that it has touched."""
        self._changes = 0
        """How many of those sites have another range now."""

    def insert(self, site: float) -> Updates[float]:
        circle, plan = self._circle, self._plan
        self._optimum.insert(site)
        circle.add(site)
        self._before, self._changes, self._ranges[site] = {}, 0, 0.0
        before, after = circle.previous[site], circle.next[site]
        plans = [plan]
        if {before, after} == {plan.last, plan.first}:
            # The gap is the cut or the overlap, unless a lone other site has a second gap too.
            plans += [plan._replace(last=site, first=after), plan._replace(last=before, first=site)]
        if len(plan.listeners) < MAX_LISTENERS and plan.reach:
            plans += [each._replace(listeners=plan.listeners | {site}) for each in plans]
        return self._mend(plans, (before, site, after))

    def delete(self, site: float) -> Updates[float]:
        circle, (last, first, hub, reach, listeners) = self._circle, self._plan
        before, after = circle.previous[site], circle.next[site]
        is_forward = circle.forward(site) <= circle.forward(last)
        inner, outer = (before, after) if is_forward else (after, before)
        self._optimum.delete(site)
        circle.remove(site)
        self._before, self._changes = {}, 0
        self._set(site, 0.0)
        last, first = before if last == site else last, after if first == site else first
        plans = [Plan(last, first, hub, reach, listeners - {site})]
        if site == hub:
            plans = [circle.with_hub(plans[0], inner, listeners)]
        elif site in listeners:
            plans.append(plans[0]._replace(listeners=listeners - {site} | {outer}))
        updates = self._mend(plans, (before, after))
        del self._ranges[site]
        return updates

    def range_of(self, site: float) -> float:
        return self._ranges[site]

    def ranges(self) -> Iterable[tuple[float, float]]:
        return self._ranges.items()

    def lower_bound(self) -> float:
        return self._optimum.cost(self._circle.sites)

    def memo(self) -> list[float]:
        schedule = float(self._clock), float(self._hub_must_move)
        return [*schedule, *self._aim, *self._plan[:4], *sorted(self._plan.listeners)]

    def _resume(self, memo: Sequence[float]) -> None:
        if not 8 <= len(memo) <= 8 + MAX_LISTENERS or not all(map(math.isfinite, memo)):
            raise UnfitSaved("the plan of `budget` is not a list of 8 or more numbers")
        clock, hub_must_move, position, aim_reach, last, first, hub, reach, *listeners = memo
        self._clock, self._hub_must_move = int(clock) % _EVENTS_PER_AIM, bool(hub_must_move)
        self._aim = Aim(position, aim_reach)
        self._plan = Plan(last, first, hub, reach, frozenset(listeners))
        if not (
            all(site in self._circle.next for site in (last, first, hub, *listeners))
            and 0.0 <= reach <= self._circle.circumference
            and self._circle.is_sound(self._plan, self._cap)
        ):
            raise UnfitSaved("the plan of `budget` does not reach the stored sites")

    def _mend(self, plans: list[Plan], near: tuple[float, ...]) -> Updates[float]:
        """Adopt the cheapest of ``plans`` within the cap (one always is). Use the spare changes."""
        sound = [plan for plan in plans if self._circle.is_sound(plan, self._cap)]
        if len(sound) > 1:
            sound.sort(key=lambda plan: -self._saving(plan, near))
        if not any(self._try(plan, near) for plan in sound):
            assert self._circle.link_limit < math.inf, f"no plan mends {self._plan} at {near}"
            self._plan = self._chains_cut_near(plans[0].last)
            for site in self._circle.next:
                self._set(site, self._circle.range_of(site, self._plan))
        self._clock = (self._clock + 1) % _EVENTS_PER_AIM
        if self._clock == 0:
            self._aim, self._hub_must_move = self._optimum.aim(), True
        if (self._circle.is_broken() or self._move_cut()) and self._hub_must_move:
            self._hub_must_move = not self._move_hub()
        return [(site, old, self._ranges[site]) for site, old in self._before.items()]

    def _chains_cut_near(self, last: float) -> Plan:
        """Plain chains, cut after ``last``; or if any gaps are broken, at the nearest of those."""
        circle, rank = self._circle, self._circle.rank(last)
        last = min(circle.broken_gaps(), key=lambda at: abs(circle.rank(at) - rank), default=last)
        return Plan(last, circle.next[last], circle.source)

    def _move_cut(self) -> bool:
        """Walk the cut towards the best gap as far as the cap allows. True if it gets there."""
        circle, least_gain = self._circle, _LEAST_CUT_GAIN * self._cost.value()
        speed = max(self._cap - LEAST_CHANGES, 0.25)
        start = steering.best_cut(circle, self._plan, self._aim, self._alpha, speed, least_gain)
        for _ in range(2 * self._cap + _FREE_STEPS):
            if self._plan[:2] == (start, circle.next[start]):
                return True
            step = steering.cut_step(circle, self._plan, start, self._cap)
            if not circle.is_sound(step, self._cap):  # The hub is in the way.
                bare = circle.with_hub(self._plan, circle.source, frozenset())
                step = steering.hub_step(circle, self._plan, bare, at_once=False)
            if not self._try(step):
                break
        return False

    def _move_hub(self) -> bool:
        """Change the hub towards the aim as far as the cap allows. True if it gets there."""
        circle, plan = self._circle, self._plan
        goal = circle.with_hub(plan, plan.hub, plan.listeners)
        if self._aim.reach or plan.reach:
            aimed = steering.aimed_plan(circle, plan, self._aim)
            if self._saving(aimed) - self._saving(goal) > _LEAST_HUB_GAIN * self._cost.value():
                goal = aimed
        while self._plan != goal:
            if not self._try(steering.hub_step(circle, self._plan, goal, at_once=self._cap > 3)):
                return False
        return True

    def _saving(self, plan: Plan, near: Iterable[float] = ()) -> float:
        alpha, lengths = self._alpha, self._ranges_under(plan, near)
        return math.fsum(self._ranges[site] ** alpha - new**alpha for site, new in lengths.items())

    def _try(self, plan: Plan, near: Iterable[float] = ()) -> bool:
        """Adopt a sound plan, if the event then stays within the cap."""
        lengths = self._ranges_under(plan, near)
        more = sum(self._more_changes(site, length) for site, length in lengths.items())
        if self._changes + more > self._cap:
            return False
        self._plan = plan
        for site, length in lengths.items():
            self._set(site, length)
        return True

    def _ranges_under(self, plan: Plan, near: Iterable[float]) -> dict[float, float]:
        sites = self._circle.affected(self._plan, plan).union(near)
        return {site: self._circle.range_of(site, plan) for site in sites}

    def _more_changes(self, site: float, length: float) -> int:
        """What a new range adds to the event's changes: -1 where it undoes one."""
        present = self._ranges[site]
        first = self._before.get(site, present)
        return (length != first) - (present != first)

    def _set(self, site: float, length: float) -> None:
        old = self._ranges[site]
        if length != old:
            self._changes += self._more_changes(site, length)
            self._before.setdefault(site, old)
            self._ranges[site] = length
            self._cost.replace(old**self._alpha, length**self._alpha)
