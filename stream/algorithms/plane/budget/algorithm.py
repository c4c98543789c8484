"""``budget`` in the plane: a hard cap on changes, and the spare ones spent on lowering the cost.

1. An event is mended in a way that always works, and takes at most two changes.
2. A patch around it is searched for something cheaper within the cap.
3. Changes that are left go to the *project*, if there is one: a range that is being widened or
   narrowed over many events. Otherwise they go to a patch around the next site in rotation.

A project starts from a range that has just been raised, or every few events from a *survey*, which
asks what a wider or a narrower range at one site would save. The *rotation* is a fixed order that
visits all sites evenly. The work is that of ``mst``, and searches among a bounded number of sites.
No ratio is proven; ``benchmarks/README.md`` has the measured ones.

Under a link limit, reach comes before the cap: after step 2, :mod:`.rejoin` mends what is broken.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from stream.algorithms.base import Algorithm, Point, Saved, Setup, UnfitSaved, Updates
from stream.algorithms.plane.budget.rejoin import rejoin
from stream.algorithms.plane.budget.roster import Roster
from stream.algorithms.plane.budget.senders import UNLIMITED, Senders
from stream.algorithms.plane.budget.start import first_senders
from stream.algorithms.plane.records import NOBODY, Ints
from stream.algorithms.plane.tree import SpanningTree

LEAST_CHANGES = 2
DEFAULT_CHANGES = 3

_SURVEY_EVERY = 4
_LONGEST_RANGE, _BUSY_SENDER, _MIDDLE, _ON_THE_WAY_TO_THE_MIDDLE = _SURVEY_KINDS = range(4)
"""The ways in which surveys choose their site, in turn."""
_LONGEST_OF = 4
"""The number of sites among which a survey takes the longest range."""
_MOST_SENDERS_ABOVE = 30
"""How far up the chain that leads to a hub is looked at."""
_NARROWER = (0.0, 0.7, 0.3, 0.85)
"""The shares of a hub's squared range that surveys try in turn."""
_CYCLE = _SURVEY_EVERY * len(_SURVEY_KINDS) * len(_NARROWER)
_LEAST_SAVING, _LEAST_SAVING_AT_ONCE = 0.02, 0.1
"""The share of a hub's cost that narrowing must save: in a survey, and just after a raise."""
_PATIENCE = 1_000
"""The events after which a project is given up."""


class _Project(NamedTuple):
    """A range that is being widened or narrowed to the squared ``radius``."""

    hub: int = NOBODY
    widening: bool = False
    radius: float = 0.0
    events_left: int = 0


_NO_PROJECT = _Project()


class PlaneBudget(Algorithm[Point]):
    keeps_notes = True

    def __init__(
        self, setup: Setup[Point], sites: Collection[Point], saved: Saved[Point] | None = None
    ) -> None:
        self._alpha, self._cap = setup.alpha, setup.max_changes or DEFAULT_CHANGES
        self._tree = tree = SpanningTree(setup.source, sites, setup.alpha, setup.link_limit)
        self._clock, self._project = 0, _NO_PROJECT
        if saved is None:
            self._roster = Roster.fresh(tree)
            self._senders = first_senders(tree, self._roster, setup)
        else:
            self._roster, senders = Roster.restored(tree, saved.notes)
            self._senders = Senders(tree, setup, senders)
            self._resume(saved.memo)

    def insert(self, site: Point) -> Updates[Point]:
        self._tree.insert(site)
        slot = self._tree.slots[site]
        self._roster.add(slot)
        self._senders.begin_event()
        self._senders.add(slot)
        self._search(slot, slot)
        return self._use_spare_changes()

    def delete(self, site: Point) -> Updates[Point]:
        slot, senders = self._tree.slots[site], self._senders
        if slot == self._project.hub:
            self._project = _NO_PROJECT
        senders.begin_event()
        self._search(slot, senders.remove(slot))
        self._tree.delete(site)
        if renumbered := self._roster.remove(slot):
            senders.moved.update((renumbered, *senders.listeners_of(renumbered)))
        return self._use_spare_changes()

    def range_of(self, site: Point) -> float:
        return self._senders.ranges[self._tree.slots[site]]

    def ranges(self) -> Iterator[tuple[Point, float]]:
        slots = self._tree.slots
        return zip(slots, map(self._senders.ranges.__getitem__, slots.values()), strict=True)

    def lower_bound(self) -> float:
        return self._tree.lower_bound()

    def may_have_broken_links(self) -> bool:
        return self._tree.broken > 0

    def note_of(self, site: Point) -> float:
        slot = self._tree.slots[site]
        return self._roster.note(slot, self._senders.sender_of(slot))

    def take_noted(self) -> Iterable[Point]:
        noted, self._senders.moved = self._senders.moved, set()
        return [self._tree.points[slot] for slot in noted]

    def memo(self) -> list[float]:
        hub, *project = self._project
        return [*map(float, (self._roster.turn, self._clock, self._roster.numbers[hub], *project))]

    def _resume(self, memo: Sequence[float]) -> None:
        limits = Roster.TURNS, _CYCLE, len(self._roster.slots), 2, math.inf, _PATIENCE + 1
        if len(memo) != len(limits) or not all(
            0 <= value < limit for value, limit in zip(memo, limits, strict=True)
        ):
            raise UnfitSaved("the rotation and the project of `budget` are out of range")
        turn, clock, hub, widening, radius, events_left = memo
        self._roster.turn, self._clock = int(turn), int(clock)
        if events_left >= 1:
            slot = self._roster.slots[int(hub)]
            self._project = _Project(slot, bool(widening), radius, int(events_left))

    def _use_spare_changes(self) -> Updates[Point]:
        while len(self._senders.broken) > self._tree.broken:
            rejoin(self._tree, self._senders)
        self._clock = (self._clock + 1) % _CYCLE
        if self._project is _NO_PROJECT:
            self._project = self._narrow_what_was_raised()
        if self._project is _NO_PROJECT and self._clock % _SURVEY_EVERY == 0:
            self._project = self._survey()
        if self._project is not _NO_PROJECT:
            self._project = self._advance(self._project)
        elif self._spare_changes():
            slot = self._roster.next_in_rotation()
            self._search(slot, slot)
        points, ranges = self._tree.points, self._senders.ranges
        return [(points[slot], old, ranges[slot]) for slot, old in self._senders.before.items()]

    def _search(self, centre: int, owner: int) -> None:
        hub, widening, _, _ = self._project
        self._try(self._senders.search(centre, owner, self._spare_changes(), hub, widening))

    def _narrow_what_was_raised(self) -> _Project:
        """An event may have raised one range a long way only because the cap allowed no relays."""
        ranges, numbers = self._senders.ranges, self._roster.numbers
        raised = [slot for slot, old in self._senders.before.items() if ranges[slot] > old]
        if not raised:
            return _NO_PROJECT
        hub = max(raised, key=lambda slot: (ranges[slot], numbers[slot]))
        return self._narrowing(hub, 0.0, _LEAST_SAVING_AT_ONCE)

    def _survey(self) -> _Project:
        senders = self._senders
        share, kind = divmod(self._clock // _SURVEY_EVERY, len(_SURVEY_KINDS))
        hub = self._site_to_survey(kind)
        saving, radius = senders.survey(hub)
        if saving:
            return _Project(hub, True, radius, _PATIENCE)
        return self._narrowing(hub, _NARROWER[share] * senders.radius_of(hub), _LEAST_SAVING)

    def _site_to_survey(self, kind: int) -> int:
        senders, rotate = self._senders, self._roster.next_in_rotation
        if kind == _LONGEST_RANGE:
            return max((rotate() for _ in range(_LONGEST_OF)), key=senders.ranges.__getitem__)
        if kind == _BUSY_SENDER:  # The more listeners a site has, the more often it comes up.
            return senders.sender_of(rotate()) or self._tree.root
        middle = senders.middle(rotate())
        if kind == _ON_THE_WAY_TO_THE_MIDDLE:
            # These have a listener or two each, so the other kinds rarely come to them.
            above = senders.senders_above(middle, _MOST_SENDERS_ABOVE) or [middle]
            return above[self._roster.turn % len(above)]
        return middle

    def _narrow_above(self, hub: int) -> _Project:
        """A new disc often leaves a wide range with nothing to do but to reach the disc's hub."""
        above = self._senders.senders_above(hub, _MOST_SENDERS_ABOVE)
        if not above:
            return _NO_PROJECT
        return self._narrowing(max(above, key=self._senders.ranges.__getitem__), 0.0, _LEAST_SAVING)

    def _narrowing(self, hub: int, radius: float, least_share: float) -> _Project:
        saving, _ = self._senders.narrow(hub, radius, UNLIMITED)
        if saving > least_share * self._senders.ranges[hub] ** self._alpha:
            return _Project(hub, False, radius, _PATIENCE)
        return _NO_PROJECT

    def _advance(self, project: _Project) -> _Project:
        hub, widening, radius, events_left = project
        if spare := self._spare_changes():
            if widening:
                moves = self._senders.widen(hub, radius, spare)
            else:
                _, moves = self._senders.narrow(hub, radius, spare)
            if (spare >= 2 and not len(moves)) or not self._try(moves):
                return self._narrow_above(hub) if widening else _NO_PROJECT
        return _Project(hub, widening, radius, events_left - 1) if events_left > 1 else _NO_PROJECT

    def _try(self, moves: Ints) -> bool:
        """The cap is checked here, on exact ranges: the searches can be wrong in the last bit."""
        if not self._senders.try_switch(moves):
            return False
        fits = not len(moves) or self._senders.changes() <= self._cap
        if not fits:
            self._senders.switch(moves)
        return fits

    def _spare_changes(self) -> int:
        return max(self._cap - self._senders.changes(), 0)
