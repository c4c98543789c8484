"""OLSR's multipoint relays (RFC 3626, section 8.3.1), as a baseline.

Two devices are *neighbours* if their link is good both ways. Each device chooses some neighbours
that between them are neighbours of everyone two hops away: first those that are the only way to
somebody, and then, again and again, the one that covers most of the rest.
"""

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.forecast.air import SILENT
from stream.algorithms.forecast.play import Choices

MOST_DEVICES = 3_000
"""The choice looks at every pair."""
GOOD_LINK = 0.9
_Bits = NDArray[np.uint8]


def choose_relays(chances: Floats, levels: NDArray[np.int64]) -> Choices:
    """``chances`` is by sender and receiver. A listener is covered, but is never chosen."""
    sends, good = levels != SILENT, chances >= GOOD_LINK
    good &= good.T | ~sends
    chosen = np.zeros(good.shape, np.bool_)
    _choose(good, np.packbits(good, axis=1, bitorder="little"), chosen)
    choosers, relays = np.nonzero(chosen)
    starts = np.searchsorted(choosers, np.arange(len(levels) + 1))
    return Choices(starts, relays.copy(), chances[chosen])


@compiled(releases_lock=True)
def _choose(good: NDArray[np.bool_], rows: _Bits, chosen: NDArray[np.bool_]) -> None:
    """``rows`` has each row of ``good`` as bits."""
    count, width = rows.shape
    left, twice = np.full(width, 0, np.uint8), np.full(width, 0, np.uint8)
    for device in range(count):
        for byte in range(width):
            left[byte] = twice[byte] = 0
        for near in range(count):
            if good[device, near]:
                for byte in range(width):
                    twice[byte] |= left[byte] & rows[near, byte]
                    left[byte] |= rows[near, byte]
        left[device >> 3] &= 255 ^ (1 << (device & 7))
        for byte in range(width):
            left[byte] &= 255 ^ rows[device, byte]
            twice[byte] = left[byte] & (255 ^ twice[byte])
        only_once = twice
        for near in range(count):
            if good[device, near] and _shared(rows[near], only_once):
                chosen[device, near] = True
                _remove(left, rows[near])
        while _shared(left, left):
            best, most = 0, 0
            for near in range(count):
                covers = _shared(rows[near], left) if good[device, near] else 0
                if covers > most:
                    best, most = near, covers
            chosen[device, best] = True
            _remove(left, rows[best])


@inner
def _shared(one: _Bits, other: _Bits) -> int:
    count = 0
    for byte in range(len(one)):
        bits = np.int64(one[byte] & other[byte])
        bits = (bits & 0x55) + (bits >> 1 & 0x55)
        bits = (bits & 0x33) + (bits >> 2 & 0x33)
        count += int((bits & 0x0F) + (bits >> 4))
    return count


@inner
def _remove(bits: _Bits, others: _Bits) -> None:
    for byte in range(len(bits)):
        bits[byte] &= 255 ^ others[byte]
