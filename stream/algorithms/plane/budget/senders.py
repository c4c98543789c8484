"""The broadcast tree with its exact ranges, and a count of what the present event has changed."""

import math
from array import array

import numpy as np

from stream.algorithms.plane.budget import broadcast, discs, patch, relays, vicinity
from stream.algorithms.plane.records import NOBODY, Ints, Records
from stream.algorithms.plane.tree import SpanningTree

UNLIMITED = 2**31


class Senders:
    """Sites are named by their slots in ``tree``. A *move* is a row ``(listener, new sender)``.

    A *radius* is squared, as all lengths in compiled code are.
    """

    def __init__(self, tree: SpanningTree, alpha: float, senders: Ints) -> None:
        self._tree, self._alpha = tree, alpha
        self._radios: Records = np.zeros(len(tree.sites), broadcast.RADIO)
        broadcast.plant(tree.sites, self._radios, senders)
        listening = np.flatnonzero(senders).astype(np.int32)
        ranges = np.zeros(len(tree.points))
        np.maximum.at(ranges, senders[listening], tree.lengths(listening, senders[listening]))
        self.ranges = array("d", ranges.tobytes())
        self.moved: set[int] = set()
        """Collects the sites whose sender changes."""
        self.begin_event()

    def begin_event(self) -> None:
        self._event = self._tree.stamp()
        self.before: dict[int, float] = {}
        """The ranges that the event began with, of the sites that it has touched."""

    def changes(self) -> int:
        return sum(old != self.ranges[slot] for slot, old in self.before.items())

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
        for sender, site in broadcast.switch(self._tree.sites, self._radios, moves, self._event):
            if site == sender:
                self.before.setdefault(sender, ranges[sender])
                ranges[sender] = 0.0
            else:
                ranges[sender] = max(ranges[sender], math.dist(points[sender], points[site]))
        self.moved.update(moves[:, 0].tolist())

    def search(
        self, centre: int, owner: int, spare: int, hub: int = NOBODY, widening: bool = False
    ) -> Ints:
        """See :func:`.patch.propose`."""
        event, stamp = self._event, self._tree.stamp()
        return patch.propose(
            *self._arrays(), centre, owner, hub, widening, self._alpha, spare, event, stamp
        )

    def middle(self, site: int) -> int:
        """See :func:`.discs.middle`."""
        slots = np.empty(vicinity.WIDEST, np.int32)
        return discs.middle(*self._arrays(), site, self._tree.stamp(), slots)

    def survey(self, hub: int) -> tuple[float, float]:
        """See :func:`.discs.survey`."""
        return discs.survey(*self._arrays(), hub, self._alpha, self._tree.stamp())

    def widen(self, hub: int, radius: float, spare: int) -> Ints:
        """See :func:`.discs.widen`."""
        return discs.widen(*self._arrays(), hub, radius, spare, self._tree.stamp())

    def narrow(self, hub: int, radius: float, spare: int) -> tuple[float, Ints]:
        """See :func:`.relays.narrow`."""
        return relays.narrow(*self._arrays(), hub, radius, self._alpha, spare, self._tree.stamp())

    def _arrays(self) -> tuple[Records, Records, Records, Ints]:
        tree = self._tree
        return tree.sites, tree.edges, self._radios, tree.work
