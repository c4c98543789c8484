"""The structure of the paper's section 2 and appendix A: a baseline, and a second opinion in tests.

Each possible crossing site has a balanced tree of its candidate ranges with the cost of each, under
bulk additions. An event takes O(n log n) and the whole takes O(n^2) memory. It is compiled as the
product is and shares no code with it. Two shortcuts favour it: the chain costs come from a plain
array, and a new site's tree is built in one pass.

A site has a slot; ``trees[p, q]`` is the node of p's tree for the range |pq|. Slot 0 is no node.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import compiled

Floats = NDArray[np.float64]
Slots = NDArray[np.int64]
RANGE, COST, ADDED, BEST, LEFT, RIGHT = range(6)
ROOT = LEFT


class PaperStructure:
    """The source is at 0, and sites are distinct."""

    def __init__(self, sites: Iterable[float], alpha: float, capacity: int) -> None:
        self._alpha = alpha
        self._sites = np.array(sorted({0.0, *sites}))
        self._slots = np.arange(1, len(self._sites) + 1)
        self._free = list(range(len(self._sites) + 1, capacity + 2))
        self._trees = np.zeros((capacity + 2, capacity + 2, 6))
        self._priorities = np.random.default_rng(0).permutation(capacity + 2)
        for index in range(len(self._sites)):
            _build(self._trees, self._priorities, self._sites, self._slots, index, alpha)

    def insert(self, site: float) -> None:
        index = int(np.searchsorted(self._sites, site))
        self._sites = np.insert(self._sites, index, site)
        self._slots = np.insert(self._slots, index, self._free.pop())
        arguments = self._trees, self._priorities, self._sites, self._slots, index, self._alpha
        _update(*arguments, 1.0)
        _build(*arguments)

    def delete(self, site: float) -> None:
        index = int(np.searchsorted(self._sites, site))
        _update(self._trees, self._priorities, self._sites, self._slots, index, self._alpha, -1.0)
        self._free.append(self._slots[index])
        self._sites, self._slots = np.delete(self._sites, index), np.delete(self._slots, index)

    def optimum(self) -> float:
        return float(_best(self._trees, self._slots)) if len(self._sites) > 1 else 0.0


@compiled
def _best(trees: Floats, slots: Slots) -> float:
    best = np.inf
    for slot in slots:
        best = min(best, trees[slot, int(trees[slot, 0, ROOT]), BEST])
    return best


@compiled
def _power(length: float, alpha: float) -> float:
    return length * length if alpha == 2.0 else length**alpha


@compiled
def _chains(sites: Floats, alpha: float) -> Floats:
    """The cost of the chain from the leftmost site to each."""
    chains = np.zeros(len(sites))
    for index in range(1, len(sites)):
        chains[index] = chains[index - 1] + _power(sites[index] - sites[index - 1], alpha)
    return chains


@compiled
def _price(
    sites: Floats, chains: Floats, source: int, crossing: int, length: float, alpha: float
) -> float:
    here = sites[crossing]
    # Searching for a rounded position may land one site short or long.
    low = max(np.searchsorted(sites, here - length) - 1, 0)
    while here - sites[low] > length:
        low += 1
    high = min(np.searchsorted(sites, here + length) + 1, len(sites) - 1)
    while sites[high] - here > length:
        high -= 1
    ends = chains[low] + chains[-1] - chains[high]
    return abs(chains[crossing] - chains[source]) + _power(length, alpha) + ends


@compiled
def _update(
    trees: Floats,
    priorities: Slots,
    sites: Floats,
    slots: Slots,
    index: int,
    alpha: float,
    sign: float,
) -> None:
    """Put ``sites[index]`` into every other site's tree (sign 1), or take it out (-1)."""
    site, source, chains = sites[index], np.searchsorted(sites, 0.0), _chains(sites, alpha)
    step = 1 if site > 0.0 else -1
    inner = sites[index - step]
    outer = sites[index + step] if 0 <= index + step < len(sites) else np.inf * step
    near, far = _power(abs(site - inner), alpha), 0.0
    if np.isfinite(outer):
        far = _power(abs(outer - site), alpha) - _power(abs(outer - inner), alpha)
    path = np.empty(len(sites) + 1, np.int64)
    for crossing in range(len(sites)):
        if crossing == index:
            continue
        tree, here = trees[slots[crossing]], sites[crossing]
        length = abs(site - here)
        if step * here > step * site:
            _add_below(tree, np.inf, sign * (near + far), path)
        else:
            _add_below(tree, length, sign * near, path)
            _add_below(tree, abs(outer - here), sign * far, path)
        if length > abs(here) and sign > 0.0:
            cost = _price(sites, chains, source, crossing, length, alpha)
            _insert(tree, priorities, slots[index], length, cost, path)
        elif length > abs(here):
            _delete(tree, priorities, slots[index], path)


@compiled
def _refresh(tree: Floats, node: int) -> None:
    below = min(tree[int(tree[node, LEFT]), BEST], tree[int(tree[node, RIGHT]), BEST])
    tree[node, BEST] = tree[node, ADDED] + min(tree[node, COST], below)


@compiled
def _add(tree: Floats, node: int, amount: float) -> None:
    tree[node, ADDED] += amount
    tree[node, BEST] += amount


@compiled
def _push(tree: Floats, node: int) -> None:
    amount, tree[node, ADDED] = tree[node, ADDED], 0.0
    tree[node, COST] += amount
    _add(tree, int(tree[node, LEFT]), amount)
    _add(tree, int(tree[node, RIGHT]), amount)


@compiled
def _add_below(tree: Floats, limit: float, amount: float, path: Slots) -> None:
    depth, node = 0, int(tree[0, ROOT])
    while node:
        path[depth], depth = node, depth + 1
        if tree[node, RANGE] < limit:
            tree[node, COST] += amount
            _add(tree, int(tree[node, LEFT]), amount)
        node = int(tree[node, RIGHT if tree[node, RANGE] < limit else LEFT])
    for level in range(depth - 1, -1, -1):
        _refresh(tree, path[level])


@compiled
def _side(tree: Floats, node: int, other: int) -> int:
    """Where ``other`` belongs under a node. Equal ranges go by slot."""
    before = node == 0 or (tree[other, RANGE], other) < (tree[node, RANGE], node)
    return LEFT if before else RIGHT


@compiled
def _descend(tree: Floats, node: int, path: Slots) -> int:
    """Record the way from the header to a node's parent, and return its depth."""
    depth, path[0], child = 0, 0, int(tree[0, ROOT])
    while child and child != node:
        _push(tree, child)
        depth += 1
        path[depth], child = child, int(tree[child, _side(tree, child, node)])
    return depth


@compiled
def _rotate_up(tree: Floats, node: int, parent: int, grandparent: int) -> None:
    side = _side(tree, parent, node)
    tree[parent, side], tree[node, LEFT + RIGHT - side] = tree[node, LEFT + RIGHT - side], parent
    tree[grandparent, _side(tree, grandparent, node)] = node


@compiled
def _insert(
    tree: Floats, priorities: Slots, node: int, length: float, cost: float, path: Slots
) -> None:
    tree[node] = length, cost, 0.0, cost, 0.0, 0.0
    depth = _descend(tree, node, path)
    tree[path[depth], _side(tree, path[depth], node)] = node
    while depth and priorities[path[depth]] < priorities[node]:
        _rotate_up(tree, node, path[depth], path[depth - 1])
        _refresh(tree, path[depth])
        depth -= 1
    _refresh(tree, node)
    for level in range(depth, 0, -1):
        _refresh(tree, path[level])


@compiled
def _delete(tree: Floats, priorities: Slots, node: int, path: Slots) -> None:
    depth = _descend(tree, node, path)
    _push(tree, node)
    while tree[node, LEFT] or tree[node, RIGHT]:
        left, right = int(tree[node, LEFT]), int(tree[node, RIGHT])
        child = left if not right or (left and priorities[left] > priorities[right]) else right
        _push(tree, child)
        _rotate_up(tree, child, node, path[depth])
        depth += 1
        path[depth] = child
    tree[path[depth], _side(tree, path[depth], node)] = 0
    for level in range(depth, 0, -1):
        _refresh(tree, path[level])


@compiled
def _build(
    trees: Floats, priorities: Slots, sites: Floats, slots: Slots, crossing: int, alpha: float
) -> None:
    tree, chains = trees[slots[crossing]], _chains(sites, alpha)
    source, lengths = np.searchsorted(sites, 0.0), np.abs(sites - sites[crossing])
    tree[0] = 0.0, 0.0, 0.0, np.inf, 0.0, 0.0
    by_slot = np.argsort(slots)
    spine = [0]
    for index in by_slot[np.argsort(lengths[by_slot], kind="mergesort")]:
        if lengths[index] > lengths[source]:
            node, below = slots[index], 0
            while spine[-1] and priorities[spine[-1]] < priorities[node]:
                below = spine.pop()
                _refresh(tree, below)
            cost = _price(sites, chains, source, crossing, lengths[index], alpha)
            tree[node] = lengths[index], cost, 0.0, cost, float(below), 0.0
            tree[spine[-1], RIGHT if spine[-1] else ROOT] = node
            spine.append(node)
    while spine[-1]:
        _refresh(tree, spine.pop())
