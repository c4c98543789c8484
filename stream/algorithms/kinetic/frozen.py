"""The parents at one moment, for another thread to read later, without a copy each time."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.kinetic.records import NOBODY

_SLOTS_COPIED_PER_CHANGE = 16
_BATCH_WEIGHT = 16
"""A batch of changes takes about as much memory as this many more of them would."""


class FrozenParents(NamedTuple):
    """A copy of each slot's parent, and the changes since."""

    copy: NDArray[np.int32]
    changes: Any = None
    """The latest slots and their parents, and then the ``changes`` before those."""
    weight: int = 0

    def updated(self, parents: NDArray[np.int32], changed: Collection[int]) -> "FrozenParents":
        weight = self.weight + len(changed) + _BATCH_WEIGHT
        if weight * _SLOTS_COPIED_PER_CHANGE > len(parents):
            return FrozenParents(parents.copy())
        slots = np.fromiter(changed, np.intp, len(changed))
        return FrozenParents(self.copy, (slots, parents[slots], self.changes), weight)

    def by_slot(self, count: int) -> NDArray[np.int32]:
        """The parents of the first ``count`` slots. This takes O(n)."""
        parents = np.full(max(count, len(self.copy)), NOBODY, np.int32)
        parents[: len(self.copy)] = self.copy
        batches, changes = [], self.changes
        while changes:
            *batch, changes = changes
            batches.append(batch)
        for slots, values in reversed(batches):
            parents[slots] = values
        return parents[:count]
