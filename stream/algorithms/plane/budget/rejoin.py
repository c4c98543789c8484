"""Mends a broadcast tree that has a broken link which it could do without.

Broken links cut the tree into *pieces*. The spanning tree has the fewest pieces possible, so while
the broadcast tree has more, some unbroken edge of the spanning tree joins two of them. That edge
becomes a link, and the path from it to the head of the piece that it enters is turned round.

This looks at every site, but only after an event that the search around it could not mend.
"""

import numpy as np

from stream.algorithms.plane.budget.senders import Senders
from stream.algorithms.plane.records import NOBODY, Ints
from stream.algorithms.plane.tree import SpanningTree


def rejoin(tree: SpanningTree, senders: Senders) -> None:
    """Join two pieces, by the edge that turns the fewest links round."""
    sender_of = senders.all_senders()
    heads, depths = _pieces(sender_of, senders.broken)
    parents = tree.sites["parent"][: len(heads)]
    children = np.flatnonzero((parents != NOBODY) & (heads != heads[parents])).astype(np.int32)
    lengths = tree.lengths(children, parents[children]).tolist()
    edges = sorted(
        (depths[listener], length, tree.points[listener], tree.points[sender], listener, sender)
        for a, b, length in zip(children.tolist(), parents[children].tolist(), lengths, strict=True)
        if length <= tree.link_limit
        for sender, listener in ((a, b), (b, a))
    )

    def hangs_from(site: int, head: int) -> bool:
        while site != NOBODY and heads[site] != head:
            site = sender_of[heads[site]]
        return site != NOBODY

    site, sender = next(edge[4:] for edge in edges if not hangs_from(edge[5], heads[edge[4]]))
    moves = []
    for _ in range(depths[site] + 1):
        moves.append((site, sender))
        site, sender = sender_of[site], site
    senders.switch(np.array(moves, np.int32))


def _pieces(sender_of: Ints, broken: set[int]) -> tuple[Ints, Ints]:
    """For each slot, the head of its piece and the number of links up to that."""
    is_head = sender_of == NOBODY
    is_head[[*broken]] = True
    heads = np.where(is_head, np.arange(len(sender_of), dtype=np.int32), sender_of)
    depths = (~is_head).astype(np.int32)
    while not is_head[heads].all():
        depths, heads = depths + depths[heads], heads[heads]
    return heads, depths
