"""The broadcast tree with its exact ranges, and a count of what the present event has changed."""

import math
from array import array

import numpy as np

from stream.algorithms.base import Point, Setup
from stream.algorithms.plane.budget import broadcast, discs, patch, relays, vicinity
from stream.algorithms.plane.budget.prices import prices_of
from stream.algorithms.plane.records import NOBODY, Ints, Records
from stream.algorithms.plane.tree import SpanningTree

UNLIMITED = 2**31
_NEARLY = 1.0 - 1e-12


class Senders:
    """Sites are named by their slots in ``tree``. A *move* is a row ``(listener, new sender)``.

    A *radius* is squared, as all lengths in compiled code are.
    """

    def __init__(self, tree: SpanningTree, setup: Setup[Point], senders: Ints) -> None:
        self._tree, self._setup, self._prices = tree, setup, prices_of(setup)
        self._radios: Records = np.zeros(len(tree.sites), broadcast.RADIO)
        broadcast.plant(tree.sites, self._radios, senders)
        listening = np.flatnonzero(senders).astype(np.int32)
        ranges = np.zeros(len(tree.points))
        lengths = tree.lengths(listening, senders[listening])
        is_broken = lengths > setup.link_limit
        self.broken: set[int] = set(listening[is_broken].tolist())
        """The sites that are farther from their sender than the link limit, and not covered."""
        np.maximum.at(ranges, senders[listening], np.where(is_broken, 0.0, lengths))
        self.ranges = array("d", ranges.tobytes())
        self.moved: set[int] = set()
        """Collects the sites whose sender changes."""
        self.begin_event()

    def begin_event(self) -> None:
        self._event = self._tree.stamp()
        self.before: dict[int, float] = {}
        """The ranges that the event began with, of the sites that it has touched."""

    def changes(self) -> int:
        level_of, ranges = self._setup.level_of, self.ranges
        if self._setup.levels:
            return sum(level_of(old) != level_of(ranges[slot]) for slot, old in self.before.items())
        return sum(old != ranges[slot] for slot, old in self.before.items())

    def all_senders(self) -> Ints:
        """Each slot's sender."""
        return self._radios["sender"][: len(self._tree.points)].copy()

    def sender_of(self, slot: int) -> int:
        sender: int = self._radios["sender"].item(slot)
        return sender

    def radius_of(self, slot: int) -> float:
        radius: float = self._radios["reach"].item(slot)
        return radius

    def senders_above(self, slot: int, most: int) -> list[int]:
        """A site's sender, that one's sender, and so on towards the source."""
        above: list[int] = []
        while len(above) < most and (slot := self.sender_of(slot)) != NOBODY:
            above.append(slot)
        return above

    def listeners_of(self, slot: int) -> list[int]:
        listeners: list[int] = broadcast.listeners(self._radios, slot).tolist()
        return listeners

    def add(self, slot: int) -> None:
        """Have a new site listen to its parent in the spanning tree: at most one change."""
        if slot == len(self.ranges):
            self.ranges.append(0.0)
        if slot == len(self._radios):
            self._radios = np.append(self._radios, np.zeros(slot // 2, broadcast.RADIO))
        self.switch(np.array([(slot, self._tree.sites["parent"][slot])], np.int32))

    def remove(self, slot: int) -> int:
        """Hand a site's listeners to its sender, which is returned: at most two changes."""
        sender = self.sender_of(slot)
        handed = ((listener, sender) for listener in self.listeners_of(slot))
        self.switch(np.array([(slot, NOBODY), *handed], np.int32))
        return sender

    def switch(self, moves: Ints) -> None:
        """Carry moves out, and leave in their place those that undo them."""
        if not len(moves):
            return
        points, ranges = self._tree.points, self.ranges
        remeasured = broadcast.switch(self._tree.sites, self._radios, moves, self._event)
        for sender, site in remeasured:
            if site == sender:
                self.before.setdefault(sender, ranges[sender])
                ranges[sender] = 0.0
            else:
                ranges[sender] = max(ranges[sender], math.dist(points[sender], points[site]))
        self.moved.update(moves[:, 0].tolist())
        if self._setup.link_limit < math.inf:
            self._keep_within_limit(moves, remeasured)

    def try_switch(self, moves: Ints) -> bool:
        """:meth:`switch`, unless that leaves more links broken."""
        broken = len(self.broken)
        self.switch(moves)
        if len(self.broken) <= broken:
            return True
        self.switch(moves)
        return False

    def _keep_within_limit(self, moves: Ints, remeasured: list[tuple[int, int]]) -> None:
        """Note which links are broken, and measure their senders' ranges without them."""
        points, limit = self._tree.points, self._setup.link_limit
        suspects = {sender for sender, _ in remeasured if self.ranges[sender] > limit}
        for site, old in moves.tolist():
            new = self.sender_of(site)
            if new != NOBODY and math.dist(points[new], points[site]) > limit:
                self.broken.add(site)
            else:
                self.broken.discard(site)
            # Compiled code does not look again at a range whose farthest listener has stayed.
            suspects.update(
                sender
                for sender in (old, new)
                if sender != NOBODY and self.radius_of(sender) >= limit * limit * _NEARLY
            )
        for sender in suspects:
            self.before.setdefault(sender, self.ranges[sender])
            lengths = (math.dist(points[sender], points[at]) for at in self.listeners_of(sender))
            self.ranges[sender] = max((each for each in lengths if each <= limit), default=0.0)

    def search(
        self, centre: int, owner: int, spare: int, hub: int = NOBODY, widening: bool = False
    ) -> Ints:
        """See :func:`.patch.propose`."""
        event, stamp = self._event, self._tree.stamp()
        return patch.propose(
            *self._arrays(), centre, owner, hub, widening, self._prices, spare, event, stamp
        )

    def middle(self, site: int) -> int:
        """See :func:`.discs.middle`."""
        slots = np.empty(vicinity.WIDEST, np.int32)
        return discs.middle(*self._arrays(), site, self._tree.stamp(), slots)

    def survey(self, hub: int) -> tuple[float, float]:
        """See :func:`.discs.survey`."""
        return discs.survey(*self._arrays(), hub, self._prices, self._tree.stamp())

    def widen(self, hub: int, radius: float, spare: int) -> Ints:
        """See :func:`.discs.widen`."""
        return discs.widen(*self._arrays(), hub, radius, spare, self._tree.stamp())

    def narrow(self, hub: int, radius: float, spare: int) -> tuple[float, Ints]:
        """See :func:`.relays.narrow`."""
        return relays.narrow(*self._arrays(), hub, radius, self._prices, spare, self._tree.stamp())

    def _arrays(self) -> tuple[Records, Records, Records, Ints]:
        tree = self._tree
        return tree.sites, tree.edges, self._radios, tree.work
