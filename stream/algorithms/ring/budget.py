"""``budget`` on a ring: a hard cap on changes, and the spare ones spent walking to the optimum.

An event is mended first, as a rule in two changes. Those that are left move the cut, or else the
hub, wherever that saves enough to be worth the commands. The work is O(log n), and every few events
a look at the optimum. No ratio is proven; ``docs/budget.md`` has the measured ones.
"""

import math
from collections.abc import Collection, Iterable, Sequence

from stream.algorithms.base import Algorithm, Saved, Setup, UnfitSaved, Updates
from stream.algorithms.ring import steering
from stream.algorithms.ring.plans import Circle, Plan
from stream.algorithms.ring.steering import MOST_HEARD, Aim, Guide
from stream.algorithms.total import Total

LEAST_CHANGES = 2
DEFAULT_CHANGES = 5

_LOOK_EVERY = 4
_FREE_STEPS = 16
"""Between equal gaps a step changes nothing, so the cap alone would not end a walk."""
_CUT_FARE, _HUB_FARE = 0.01, 0.005
"""The shares of the cost that moving the cut and the hub must save."""


class RingBudget(Algorithm[float]):
    keeps_notes = True

    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._alpha, self._cap = setup.alpha, setup.max_changes or DEFAULT_CHANGES
        self._guide = Guide(setup.source, sites, setup.alpha, setup.circumference)
        self._circle = circle = Circle(setup.source, sites, setup.circumference)
        if saved is None:
            self._clock, self._hub_is_due, self._aim = 0, False, self._guide.aim()
            last = circle.nearest(self._guide.cut())
            chains = Plan(last, circle.next[last], setup.source)
            self._plan = steering.aimed_plan(circle, chains, self._aim)
        else:
            self._resume(saved.memo)
        self._ranges = {site: circle.range_of(site, self._plan) for site in sites}
        self._cost = Total(length**setup.alpha for length in self._ranges.values())
        self._before: dict[float, float] = {}
        """The ranges that the present event began with, of the sites that it has touched."""

    def insert(self, site: float) -> Updates[float]:
        circle, plan = self._circle, self._plan
        self._guide.insert(site)
        circle.add(site)
        self._before, self._ranges[site] = {}, 0.0
        before, after = circle.previous[site], circle.next[site]
        plans = [plan]
        if {before, after} == {plan.last, plan.first}:
            # The gap is the cut or the overlap, unless a lone other site has a second gap too.
            plans += [plan._replace(last=site, first=after), plan._replace(last=before, first=site)]
        if len(plan.heard) < MOST_HEARD and plan.reach:
            plans += [each._replace(heard=plan.heard | {site}) for each in plans]
        return self._mend(plans, (before, site, after))

    def delete(self, site: float) -> Updates[float]:
        circle, (last, first, hub, reach, heard) = self._circle, self._plan
        before, after = circle.previous[site], circle.next[site]
        is_forward = circle.forward(site) <= circle.forward(last)
        inner, outer = (before, after) if is_forward else (after, before)
        self._guide.delete(site)
        circle.remove(site)
        self._before = {}
        self._set(site, 0.0)
        last, first = before if last == site else last, after if first == site else first
        plans = [Plan(last, first, hub, reach, heard - {site})]
        if site == hub:
            plans = [circle.with_hub(plans[0], inner, heard)]
        elif site in heard:
            plans.append(plans[0]._replace(heard=heard - {site} | {outer}))
        updates = self._mend(plans, (before, after))
        del self._ranges[site]
        return updates

    def range_of(self, site: float) -> float:
        return self._ranges[site]

    def ranges(self) -> Iterable[tuple[float, float]]:
        return self._ranges.items()

    def lower_bound(self) -> float:
        return self._guide.cost()

    def memo(self) -> list[float]:
        schedule = float(self._clock), float(self._hub_is_due)
        return [*schedule, *self._aim, *self._plan[:4], *sorted(self._plan.heard)]

    def _resume(self, memo: Sequence[float]) -> None:
        if not 8 <= len(memo) <= 8 + MOST_HEARD or not all(map(math.isfinite, memo)):
            raise UnfitSaved("the plan of `budget` is not a list of 8 or more numbers")
        clock, hub_is_due, position, aim_reach, last, first, hub, reach, *heard = memo
        self._clock, self._hub_is_due = int(clock) % _LOOK_EVERY, bool(hub_is_due)
        self._aim = Aim(position, aim_reach)
        self._plan = Plan(last, first, hub, reach, frozenset(heard))
        if not (
            all(site in self._circle.next for site in (last, first, hub, *heard))
            and 0.0 <= reach <= self._circle.circumference
            and self._circle.is_sound(self._plan, self._cap)
        ):
            raise UnfitSaved("the plan of `budget` does not reach the stored sites")

    def _mend(self, plans: list[Plan], near: tuple[float, ...]) -> Updates[float]:
        """Take the cheapest of ``plans`` that fits, as one always does, and spend what is left."""
        sound = [plan for plan in plans if self._circle.is_sound(plan, self._cap)]
        if len(sound) > 1:
            sound.sort(key=lambda plan: -self._saving(plan, near))
        if not any(self._try(plan, near) for plan in sound):
            raise AssertionError(f"no plan mends {self._plan} at {near}")
        self._clock = (self._clock + 1) % _LOOK_EVERY
        if self._clock == 0:
            self._aim, self._hub_is_due = self._guide.aim(), True
        if self._move_cut() and self._hub_is_due:
            self._hub_is_due = not self._move_hub()
        return [(site, old, self._ranges[site]) for site, old in self._before.items()]

    def _move_cut(self) -> bool:
        """Whether it has arrived."""
        circle, fare = self._circle, _CUT_FARE * self._cost.value()
        speed = max(self._cap - LEAST_CHANGES, 0.25)
        start = steering.best_cut(circle, self._plan, self._aim, self._alpha, speed, fare)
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
        """Whether it has arrived."""
        circle, plan = self._circle, self._plan
        goal = circle.with_hub(plan, plan.hub, plan.heard)
        if self._aim.reach or plan.reach:
            aimed = steering.aimed_plan(circle, plan, self._aim)
            if self._saving(aimed) - self._saving(goal) > _HUB_FARE * self._cost.value():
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
        lengths, ranges, before = self._ranges_under(plan, near), self._ranges, self._before
        changes = sum(new != before.get(site, ranges[site]) for site, new in lengths.items())
        changes += sum(old != ranges[site] for site, old in before.items() if site not in lengths)
        if changes > self._cap:
            return False
        self._plan = plan
        for site, length in lengths.items():
            self._set(site, length)
        return True

    def _ranges_under(self, plan: Plan, near: Iterable[float]) -> dict[float, float]:
        sites = self._circle.affected(self._plan, plan).union(near)
        return {site: self._circle.range_of(site, plan) for site in sites}

    def _set(self, site: float, length: float) -> None:
        old = self._ranges[site]
        if length != old:
            self._before.setdefault(site, old)
            self._ranges[site] = length
            self._cost.replace(old**self._alpha, length**self._alpha)
