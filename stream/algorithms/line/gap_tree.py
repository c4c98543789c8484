"""One side of the source: its sites in order, with the cost of the chain out to each.

The sites are the keys of a treap. They grow away from the source, which is the smallest, so the
left side is stored negated. A node knows the gap to the next key (0 for the last), and its
subtree's largest gap and sum of gap^alpha. A gap past the link limit adds nothing to the sum.

A key's priority is a hash of its bits. So the tree's shape, and with it the rounding of every sum,
depends on the set of keys and not on their history; and the chain cost out to a key depends only
on the keys up to it. Sums are always rebuilt from their parts, so none drifts.

Nodes are rows of one array, 64 bytes each. Row 0 is the empty subtree, and also holds the header.
"""

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner, power

KEY, GAP, WEIGHT, SUM, LARGEST, LEFT, RIGHT, PARENT = range(8)
ROOT, LINK_LIMIT, _FREE, _USED = LEFT, WEIGHT, RIGHT, KEY


class GapTree:
    """Owns the array. Insertion and deletion take O(log n) expected time."""

    __slots__ = ("_alpha", "nodes", "size", "total")

    def __init__(self, sorted_keys: Floats, alpha: float, link_limit: float = np.inf) -> None:
        self._alpha = alpha
        self.size = len(sorted_keys)
        self.nodes = np.zeros((self.size + 4, 8))
        self.nodes[0, LINK_LIMIT] = link_limit
        _build(self.nodes, sorted_keys, alpha)
        self.total: float = self.nodes.item(int(self.nodes[0, ROOT]), SUM)
        """The cost of the whole chain."""

    def insert(self, key: float) -> tuple[float, float]:
        """Return the keys before and after; the key itself stands in where none comes after."""
        self.size += 1
        if self.size == len(self.nodes):
            spare = np.zeros((self.size // 4 + 4, 8))
            self.nodes = np.concatenate((self.nodes, spare))
        before, after, self.total = _insert(self.nodes, key, self._alpha)
        return before, after

    def delete(self, key: float) -> tuple[float, float]:
        """Return the same as :meth:`insert`."""
        self.size -= 1
        before, after, self.total = _delete(self.nodes, key, self._alpha)
        return before, after

    def __contains__(self, key: float) -> bool:
        return split(self.nodes, key)[0] == key

    def after(self, key: float) -> float:
        """The next key; the key itself if it is the last."""
        next_key = split(self.nodes, key)[2]
        return next_key if next_key < np.inf else key

    def gap(self, key: float) -> float:
        return self.after(key) - key

    def is_broken(self) -> bool:
        """Whether any gap is longer than the link limit."""
        nodes = self.nodes
        return bool(nodes[int(nodes[0, ROOT]), LARGEST] > nodes[0, LINK_LIMIT])

    def keys(self) -> Floats:
        return _keys(self.nodes, self.size)


@inner
def seek(
    nodes: Floats, origin: float, reach: float, limit: float
) -> tuple[float, float, float, float]:
    """The last key that is within ``reach`` beyond ``origin`` and not past ``limit``.

    Returns it and its chain cost, then the next key (infinite if none) and its chain cost.
    """
    key, chain, next_key, next_chain = -np.inf, 0.0, np.inf, 0.0
    node = int(nodes[0, ROOT])
    while node:
        here = nodes[node, KEY]
        if here - origin <= reach and here <= limit:
            key = here
            chain = next_chain + nodes[int(nodes[node, LEFT]), SUM]
            next_chain = chain + nodes[node, WEIGHT]
            node = int(nodes[node, RIGHT])
        else:
            next_key = here
            node = int(nodes[node, LEFT])
    return key, chain, next_key, next_chain


@compiled(allocates=False)
def split(nodes: Floats, limit: float) -> tuple[float, float, float, float]:
    """:func:`seek` by position alone."""
    return seek(nodes, 0.0, np.inf, limit)


@inner
def largest_gap(nodes: Floats, low: float, high: float) -> float:
    """The largest gap between two keys; 0 if they are the same."""
    top = int(nodes[0, ROOT])
    while top and not low <= nodes[top, KEY] < high:
        top = int(nodes[top, RIGHT if nodes[top, KEY] < low else LEFT])
    if not top:
        return 0.0
    largest = nodes[top, GAP]
    for outward, inward in ((LEFT, RIGHT), (RIGHT, LEFT)):
        node = int(nodes[top, outward])
        while node:
            inside = low <= nodes[node, KEY] < high
            if inside:
                largest = max(largest, nodes[node, GAP], nodes[int(nodes[node, inward]), LARGEST])
            node = int(nodes[node, outward if inside else inward])
    return float(largest)


@inner
def _chain_total(nodes: Floats) -> float:
    return float(nodes[int(nodes[0, ROOT]), SUM])


@inner
def _priority(key: float) -> np.uint64:
    # The SplitMix64 finaliser (Steele, Lea and Flood) is a bijection, so priorities never tie.
    bits = np.float64(key + 0.0).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner
def _set_gap(nodes: Floats, node: int, gap: float, alpha: float) -> None:
    nodes[node, GAP] = gap
    nodes[node, WEIGHT] = power(gap, alpha) if gap <= nodes[0, LINK_LIMIT] else 0.0


@inner
def _refresh(nodes: Floats, node: int) -> None:
    left, right = int(nodes[node, LEFT]), int(nodes[node, RIGHT])
    nodes[node, SUM] = nodes[left, SUM] + nodes[node, WEIGHT] + nodes[right, SUM]
    nodes[node, LARGEST] = max(nodes[left, LARGEST], nodes[node, GAP], nodes[right, LARGEST])


@inner
def _refresh_upward(nodes: Floats, node: int) -> None:
    while node:
        _refresh(nodes, node)
        node = int(nodes[node, PARENT])


@inner
def _attach(nodes: Floats, parent: int, side: int, child: int) -> None:
    nodes[parent, side] = child
    nodes[child, PARENT] = parent


@inner
def _side_of(nodes: Floats, node: int) -> int:
    """Which child of its parent a node is. The root is the header's left child."""
    return LEFT if nodes[int(nodes[node, PARENT]), LEFT] == node else RIGHT


@inner
def _rotate_up(nodes: Floats, node: int) -> None:
    parent, side = int(nodes[node, PARENT]), _side_of(nodes, node)
    opposite = LEFT + RIGHT - side
    _attach(nodes, int(nodes[parent, PARENT]), _side_of(nodes, parent), node)
    _attach(nodes, parent, side, int(nodes[node, opposite]))
    _attach(nodes, node, opposite, parent)
    _refresh(nodes, parent)


@inner
def _leaf_slot(nodes: Floats, key: float) -> tuple[int, int, int, int]:
    """Where an absent key would hang (parent, side), and the nodes before and after it."""
    parent, side, before, after = 0, ROOT, 0, 0
    while nodes[parent, side]:
        parent = int(nodes[parent, side])
        if key < nodes[parent, KEY]:
            side, after = LEFT, parent
        else:
            side, before = RIGHT, parent
    return parent, side, before, after


@compiled(allocates=False)
def _insert(nodes: Floats, key: float, alpha: float) -> tuple[float, float, float]:
    node = int(nodes[0, _FREE])
    if node:
        nodes[0, _FREE] = nodes[node, PARENT]
    else:
        nodes[0, _USED] += 1
        node = int(nodes[0, _USED])
    parent, side, before, after = _leaf_slot(nodes, key)
    outer = nodes[after, KEY] if after else key
    nodes[node, KEY] = key
    _set_gap(nodes, node, outer - key, alpha)
    _set_gap(nodes, before, key - nodes[before, KEY], alpha)
    _attach(nodes, parent, side, node)
    priority = _priority(key)
    while parent and _priority(nodes[parent, KEY]) < priority:
        _rotate_up(nodes, node)
        parent = int(nodes[node, PARENT])
    _refresh_upward(nodes, node)
    return nodes[before, KEY], outer, _chain_total(nodes)


@compiled(allocates=False)
def _delete(nodes: Floats, key: float, alpha: float) -> tuple[float, float, float]:
    node = _leaf_slot(nodes, key)[2]
    while nodes[node, LEFT] or nodes[node, RIGHT]:
        left, right = int(nodes[node, LEFT]), int(nodes[node, RIGHT])
        if not right or (left and _priority(nodes[left, KEY]) > _priority(nodes[right, KEY])):
            _rotate_up(nodes, left)
        else:
            _rotate_up(nodes, right)
    nodes[int(nodes[node, PARENT]), _side_of(nodes, node)] = 0
    nodes[node, PARENT] = nodes[0, _FREE]
    nodes[0, _FREE] = node
    # Both neighbours of an absent key lie on the path to its slot.
    parent, _, before, after = _leaf_slot(nodes, key)
    _set_gap(nodes, before, nodes[after, KEY] - nodes[before, KEY] if after else 0.0, alpha)
    _refresh_upward(nodes, parent)
    return nodes[before, KEY], nodes[after, KEY] if after else key, _chain_total(nodes)


@compiled(allocates=False, releases_lock=True)
def _build(nodes: Floats, keys: Floats, alpha: float) -> None:
    """Append the keys in order along the right spine: O(n)."""
    count = len(keys)
    for node in range(1, count + 1):
        key = keys[node - 1]
        nodes[node, KEY] = key
        _set_gap(nodes, node, keys[node] - key if node < count else 0.0, alpha)
        parent, below = node - 1, 0
        while parent and _priority(nodes[parent, KEY]) < _priority(key):
            _refresh(nodes, parent)
            parent, below = int(nodes[parent, PARENT]), parent
        _attach(nodes, node, LEFT, below)
        _attach(nodes, parent, RIGHT if parent else ROOT, node)
    _refresh_upward(nodes, count)
    nodes[0, _USED] = count


@compiled(releases_lock=True)
def _keys(nodes: Floats, count: int) -> Floats:
    keys = np.empty(count)
    path = [0]
    node = int(nodes[0, ROOT])
    for index in range(count):
        while node:
            path.append(node)
            node = int(nodes[node, LEFT])
        node = path.pop()
        keys[index] = nodes[node, KEY]
        node = int(nodes[node, RIGHT])
    return keys
