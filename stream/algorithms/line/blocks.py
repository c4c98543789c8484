"""``1-stable``: each side is a chain of *blocks* of two to five sites (appendix C.1).

A block ends on the site that starts the next. Its first site reaches its last. In a block of five
the middle site does too, so that a sixth can split the block with one decrease. All others are
silent. So a join changes one range.

The paper has no rule for leaves. Here the blocks that held the leaver are cut again, in the way
that changes the fewest ranges. That is never more than four, and the ratio rests only on the shape
of blocks, so it still holds.

The blocks depend on history: a site's note says that it is inside one. A network that starts
loaded has a block for each gap. An event takes O(log n).
"""

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeAlias

from stream.algorithms.base import Algorithm, Saved, Setup, UnfitSaved, Updates
from stream.algorithms.line.optimum import LineOptimum

MOST_LEAVE_CHANGES = 4
_FULL = 5
_INSIDE = 1.0

Block: TypeAlias = tuple[float, ...]
"""Sites, from the source outward."""


@functools.lru_cache(maxsize=256)
def ratio_for(alpha: float) -> float:
    """Twice the worst that a full block, its middle at x, costs against its chain.

    >>> round(ratio_for(2.0), 9) == round(6 + 2 * 5**0.5, 9)
    True
    """

    def against_chain(x: float) -> float:
        return float(2 ** (alpha - 1) * (1 + (1 - x) ** alpha) / (x**alpha + (1 - x) ** alpha))

    low, high = 0.0, 1.0
    for _ in range(80):  # The function rises and then falls.
        first, second = low + (high - low) / 3, high - (high - low) / 3
        low, high = (first, high) if against_chain(first) < against_chain(second) else (low, second)
    return 2.0 * against_chain(low)


class Blocks(Algorithm[float]):
    keeps_notes = True

    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._source = setup.source
        self._optimum = LineOptimum(setup.source, sites, setup.alpha)
        self._block_of: tuple[dict[float, Block], dict[float, Block]] = ({}, {})
        """On the right, then the left: the block that each site starts or is inside."""
        self._noted: list[float] = []
        inside = saved.notes if saved else {}
        for block_of, side in zip(self._block_of, self._optimum.sides(), strict=True):
            block: Block = (setup.source,)
            for site in side:
                block += (site,)
                if site not in inside:
                    block_of.update(dict.fromkeys(block[:-1], block))
                    block = (site,)
                elif len(block) == _FULL or site == side[-1]:
                    raise UnfitSaved(f"the block that starts at {block[0]!r} has no end")

    def insert(self, site: float) -> Updates[float]:
        inner, outer = self._optimum.update(site, inserting=True)
        if outer == site:
            return self._replace(site, [], [(inner, site)])
        block = self._block_of[site < self._source][inner]
        place = block.index(outer)
        grown = (*block[:place], site, *block[place:])
        if len(block) < _FULL:
            return self._replace(site, [block], [grown])
        middle = grown.index(block[2])
        return self._replace(site, [block], [grown[: middle + 1], grown[middle:]])

    def delete(self, site: float) -> Updates[float]:
        inner, _ = self._optimum.update(site, inserting=False)
        block_of = self._block_of[site < self._source]
        old = [block_of[inner]]
        if site == old[0][-1] and site in block_of:
            old.append(block_of[site])
        sites = [*old[0], *(old[1][1:] if len(old) > 1 else ())]
        new = fewest_changes(tuple(map(len, old)), sites.index(site))
        return self._replace(site, old, [tuple(sites[at] for at in block) for block in new])

    def range_of(self, site: float) -> float:
        blocks = [block_of[site] for block_of in self._block_of if site in block_of]
        return max((_ranges([block]).get(site, 0.0) for block in blocks), default=0.0)

    def ranges(self) -> Iterator[tuple[float, float]]:
        yield self._source, self.range_of(self._source)
        for block_of, side in zip(self._block_of, self._optimum.sides(), strict=True):
            ranges = _ranges(block for site, block in block_of.items() if site == block[0])
            for site in side:
                yield site, ranges.get(site, 0.0)

    def lower_bound(self) -> float:
        return self._optimum.cost()

    def note_of(self, site: float) -> float | None:
        block = self._block_of[site < self._source].get(site)
        return _INSIDE if block and block[0] != site else None

    def take_noted(self) -> Iterable[float]:
        noted, self._noted = self._noted, []
        return noted

    def _replace(self, site: float, old: list[Block], new: list[Block]) -> Updates[float]:
        source, on_left = self._source, site < self._source
        block_of = self._block_of[on_left]
        for block in old:
            for member in block[:-1]:
                del block_of[member]
        for block in new:
            for member in block[:-1]:
                block_of[member] = block
        self._noted += _inside(old) ^ _inside(new)

        before, after = _ranges(old), _ranges(new)
        other_side = self._block_of[not on_left].get(source)
        if other_side and (source in before or source in after):
            for ranges in (before, after):
                ranges[source] = max(ranges.get(source, 0.0), abs(other_side[-1] - source))
        return [(each, before.get(each, 0.0), after.get(each, 0.0)) for each in before | after]


@functools.cache
def fewest_changes(sizes: tuple[int, ...], leaver: int) -> tuple[tuple[int, ...], ...]:
    """Cut consecutive blocks again without one site. Sites are numbered along the old blocks.

    Among equals it takes the most blocks, since short ones are cheap.

    >>> fewest_changes((3, 2), 2)
    ((0, 1, 3),)
    """
    ends = [0, *itertools.accumulate(size - 1 for size in sizes)]
    before = _ranges(range(start, end + 1) for start, end in itertools.pairwise(ends))

    def badness(blocks: Sequence[Sequence[int]]) -> tuple[int, int]:
        after = _ranges(blocks)
        return sum(before.get(at) != after.get(at) for at in before | after), -len(blocks)

    return min(_cuts(tuple(at for at in range(ends[-1] + 1) if at != leaver)), key=badness)


def _cuts(sites: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], ...]]:
    if len(sites) == 1:
        yield ()
    for size in range(2, min(len(sites), _FULL) + 1):
        for rest in _cuts(sites[size - 1 :]):
            yield sites[:size], *rest


def _ranges(blocks: Iterable[Sequence[float]]) -> dict[float, float]:
    ranges = {}
    for block in blocks:
        ranges[block[0]] = abs(block[-1] - block[0])
        if len(block) == _FULL:
            ranges[block[2]] = abs(block[-1] - block[2])
    return ranges


def _inside(blocks: list[Block]) -> set[float]:
    return {site for block in blocks for site in block[1:-1]}
