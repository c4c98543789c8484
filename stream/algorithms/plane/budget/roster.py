"""The stored form of the broadcast tree.

Slots depend on history, so each site also has a *number*, from 0 (the source) up without a gap. A
site's note holds its own number and its sender's. The numbers also give the rotation.
"""

from array import array
from collections.abc import Mapping
from typing import Self

import numpy as np

from stream.algorithms.base import Point, UnfitSaved
from stream.algorithms.plane.records import CORNERS, NOBODY, Ints
from stream.algorithms.plane.tree import SpanningTree

_BASE = 2**26
"""Two numbers below this fit in a float."""
_STRIDE = 2654435769
"""The golden section of the turns, which spreads any run of them evenly over the sites."""


class Roster:
    TURNS = 2**32

    def __init__(self, slots: Ints) -> None:
        """``slots`` are those of a newly loaded tree, in the order of their numbers."""
        numbers = np.zeros(CORNERS + len(slots), np.int32)
        numbers[slots] = np.arange(len(slots))
        self.slots, self.numbers = array("i", slots.tobytes()), array("i", numbers.tobytes())
        self.turn = 0

    @classmethod
    def fresh(cls, tree: SpanningTree) -> Self:
        slots = np.arange(CORNERS, len(tree.points), dtype=np.int32)
        return cls(np.roll(slots, CORNERS - tree.root))

    @classmethod
    def restored(cls, tree: SpanningTree, stored: Mapping[Point, float]) -> tuple[Self, Ints]:
        """The roster, and the sender of each slot."""
        count = len(tree.slots)
        notes = np.array([stored.get(site, -1.0) for site in tree.points[CORNERS:]], float)
        if not np.all((notes >= 0) & (notes < _BASE**2) & (notes == np.floor(notes))):
            raise UnfitSaved("a site does not say which site it listens to")
        numbers, heard = np.divmod(notes.astype(np.int64), _BASE)
        order = np.argsort(numbers)
        slots, heard = (order + CORNERS).astype(np.int32), heard[order]
        if np.any(numbers[order] != np.arange(count)) or slots[0] != tree.root or heard[0]:
            raise UnfitSaved("the sites are not numbered one by one from the source")
        ancestors = heard
        for _ in range(count.bit_length() if heard.max() < count else 0):
            ancestors = ancestors[ancestors]
        if ancestors.any():
            raise UnfitSaved("the stored senders do not lead back to the source")
        senders = np.full(len(tree.points), NOBODY, np.int32)
        senders[slots[1:]] = slots[heard[1:]]
        return cls(slots), senders

    def add(self, slot: int) -> None:
        if slot == len(self.numbers):
            self.numbers.append(0)
        self.numbers[slot] = len(self.slots)
        self.slots.append(slot)

    def remove(self, slot: int) -> int:
        """Return the slot that takes over the number; ``NOBODY`` where it was the last."""
        last = self.slots.pop()
        if last == slot:
            return NOBODY
        self.numbers[last] = self.numbers[slot]
        self.slots[self.numbers[slot]] = last
        return last

    def next_in_rotation(self) -> int:
        self.turn = (self.turn + _STRIDE) % self.TURNS
        return self.slots[self.turn * len(self.slots) // self.TURNS]

    def note(self, slot: int, sender: int) -> float:
        return float(self.numbers[slot] * _BASE + self.numbers[sender])
