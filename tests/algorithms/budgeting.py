"""``budget`` under watch, in either space."""

import math

from stream.algorithms.base import Saved
from tests.oracles import unreached


class Watched:
    """Keeps what the radios and the state topic would, from nothing but what an event returns."""

    def __init__(self, build, setup, sites, distance):
        self.build, self.setup, self.distance = build, setup, distance
        self.algorithm = build(setup, sites)
        self.ranges = dict(self.algorithm.ranges())
        self.notes = {site: self.algorithm.note_of(site) for site in sites}
        self.twin = None

    def saved(self):
        notes = {site: note for site, note in self.notes.items() if note is not None}
        return Saved(notes, self.algorithm.memo())

    def restore(self, saved=None):
        """From now on, a restored twin must do exactly the same."""
        self.twin = self.build(self.setup, sorted(self.ranges), saved or self.saved())
        assert dict(self.twin.ranges()) == self.ranges

    def toggle(self, site):
        """Have a site join or leave, and return the number of changes."""
        joins = site not in self.ranges
        changes, *twins = (
            {update for update in (each.insert if joins else each.delete)(site) if _differs(update)}
            for each in filter(None, (self.algorithm, self.twin))
        )
        assert len(changes) <= self.setup.max_changes
        assert all(twin == changes for twin in twins)
        assert self.twin is None or self.twin.memo() == self.algorithm.memo()
        self.ranges.setdefault(site, 0.0)
        for changed, old, new in changes:
            assert self.ranges[changed] == old
            self.ranges[changed] = new
        if not joins:
            assert self.ranges.pop(site) == 0.0
            del self.notes[site]
        for noted in {site, *self.algorithm.take_noted()} & self.ranges.keys():
            self.notes[noted] = self.algorithm.note_of(noted)
        return len(changes)

    def check(self):
        assert dict(self.algorithm.ranges()) == self.ranges
        positions = {site: site for site in self.ranges}
        assert not unreached(positions, self.ranges, self.setup.source, self.distance)

    def cost(self):
        return math.fsum(length**self.setup.alpha for length in self.ranges.values())

    def replace_one(self, rng, draw):
        """A random site leaves and a new one joins."""
        self.toggle(rng.choice([site for site in self.ranges if site != self.setup.source]))
        while (site := draw()) in self.ranges:
            pass
        self.toggle(site)


def _differs(update):
    return update[1] != update[2]
