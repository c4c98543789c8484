"""Who hears one transmission. Every packet's fading is drawn anew, and packets never collide.

A measured link is one draw. The modelled links are too many to draw one by one, since fading gives
every pair some chance. So the receivers stand in a tree of boxes. All of a box's devices are first
given the chance of its nearest spot, which lets a geometric draw skip straight to the next
candidate, and a candidate is then kept with its own share of that chance. This *thinning* is
exact, and no link is cut off for being long.

A device stops listening once it has heard as many copies as the caller cares about, and boxes in
which nobody listens are passed over. So a transmission takes about O(log n) steps beyond its
hearers, and a crowd in one spot takes linear time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stream.algorithms.compiled import Floats, inner
from stream.algorithms.forecast.chances import Curves, chance_at_most, is_within_chance
from stream.algorithms.forecast.tree import BoxTree, Indices, squared_distance, squared_gap

SILENT = -1
"""The level of a device that does not send."""
_FEW_CANDIDATES = 3.0
"""A box in which fewer are expected is not opened."""


class Air(NamedTuple):
    """A scene in which each device has its level. ``RadioScene.air`` builds it."""

    points: Floats
    lap: float
    sources: Indices
    levels: Indices
    curves: Curves
    tree: BoxTree
    moved: Indices
    closed: Indices
    """The model holds for a pair only if the sender's ``moved`` is at least the receiver's this."""
    link_starts: Indices
    link_receivers: Indices
    link_chances: Floats
    """The measured links, by sender."""


class Ears(NamedTuple):
    """What changes during a broadcast."""

    hearings: Indices
    """Over all broadcasts so far: how many there were, and how many of them by the model."""
    wanted: Indices
    """By device, the copies that it still listens for."""
    listening: Indices
    """By leaf, its devices that listen. By inner node, its children in which some device does."""
    measured_from: Indices
    """By device, the last sender whose link to it was a measured one."""
    hearers: Indices
    """Those of the last transmission."""
    queue: Indices
    hops: Indices
    """Both are the player's. Code that allocates nothing is spared counting references."""


def new_ears(air: Air) -> Ears:
    wanted, *by_device = np.full((5, len(air.levels)), -1)
    return Ears(np.zeros(2, np.int64), wanted, np.zeros(len(air.tree.starts), np.int64), *by_device)


@inner
def start_listening(air: Air, ears: Ears, copies: int) -> None:
    """Begin a broadcast. The sources have it, and the others listen for so many copies."""
    tree = air.tree
    for device in range(len(ears.wanted)):
        ears.wanted[device] = copies
    for source in air.sources:
        ears.wanted[source] = 0
    for node in range(1, len(tree.starts)):
        is_leaf = 2 * node >= len(tree.starts)
        ears.listening[node] = tree.ends[node] - tree.starts[node] if is_leaf else 2


@inner
def transmit(air: Air, ears: Ears, sender: int, random: Generator) -> int:
    """Put the listening devices that hear the sender into ``ears.hearers``, and count them."""
    count = 0
    for link in range(air.link_starts[sender], air.link_starts[sender + 1]):
        receiver = air.link_receivers[link]
        ears.measured_from[receiver] = sender
        if ears.wanted[receiver] and random.random() < air.link_chances[link]:
            ears.hearers[count] = receiver
            count += 1
    measured, count = count, _add_modelled_hearers(air, ears, sender, random, count)
    ears.hearings[0] += count
    ears.hearings[1] += count - measured
    for hearer in ears.hearers[:count]:
        ears.wanted[hearer] -= 1
        node = 0 if ears.wanted[hearer] else air.tree.leaf_of[hearer]
        while node:
            ears.listening[node] -= 1
            node = 0 if ears.listening[node] else node >> 1
    return count


@inner
def is_modelled(air: Air, sender: int, receiver: int) -> bool:
    """Whether the model speaks for a pair that has no measurement."""
    return bool(sender != receiver and air.moved[sender] >= air.closed[receiver])


@inner
def _add_modelled_hearers(air: Air, ears: Ears, sender: int, random: Generator, count: int) -> int:
    tree, level, node = air.tree, air.levels[sender], 1
    # Each device uses up some of this, and the one at which it runs out is a candidate.
    luck = random.standard_exponential()
    while node:
        if ears.listening[node]:
            gap = squared_gap(air.points, sender, tree.lows, tree.highs, node, air.lap)
            most, hazard = chance_at_most(air.curves, level, gap)
            place, end = tree.starts[node], tree.ends[node]
            is_likely = most * (end - place) > _FEW_CANDIDATES
            if is_likely and 2 * node < len(tree.starts):
                node *= 2
                continue
            while place < end:
                if not is_likely:
                    if luck >= hazard * (end - place):
                        luck -= hazard * (end - place)
                        break
                    place = min(place + math.floor(luck / hazard), end - 1)
                    luck = random.standard_exponential()
                device, place = tree.members[place], place + 1
                if (
                    ears.wanted[device]
                    and ears.measured_from[device] != sender
                    and is_modelled(air, sender, device)
                ):
                    squared = squared_distance(air.points, sender, device, air.lap)
                    drawn = random.random() * (1.0 if is_likely else most)
                    if is_within_chance(air.curves, level, squared, drawn):
                        ears.hearers[count] = device
                        count += 1
        while node & 1:
            node >>= 1
        node += node > 0
    return count
