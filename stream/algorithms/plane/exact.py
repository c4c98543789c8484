"""The sign of a geometric determinant, with no rounding at all.

Every float is a whole multiple of a power of two. Scaled by the least such power among them, the
coordinates are integers, and a determinant is sums of products of those. Each integer is a row of
digits in base 2^24, least first. Digits may be negative and are kept within half the base, so the
leading one gives the sign. Unlike sums of floats, this is not upset by products that underflow.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import inner

TURN, CIRCLE, LENGTHS = range(3)
"""Whether a, b, c turn left; whether d is inside their circle; whether ab is longer than cd."""

_Rows: TypeAlias = NDArray[np.int64]
_BITS = 24
_HALF = 1 << (_BITS - 1)
_LIFT, _CROSS, _RESULT = 8, 9, 10  # The rows before these hold x and y of a, b, c and d.


@inner(allocates=True)
def exact_sign(question: int, coordinates: tuple[float, ...]) -> int:
    """Above 0 for yes, 0 for a tie. ``coordinates`` are x and y of a, b, c and d."""
    least, greatest = 2000, -2000
    for value in coordinates:
        if value != 0.0:
            exponent = math.frexp(value)[1]
            least, greatest = min(least, exponent), max(greatest, exponent)
    width = max(greatest - least, 0) // _BITS + 4
    rows = np.empty((_RESULT + 1, 4 * width), np.int64)
    for row in range(_RESULT + 1):
        _clear(rows, row)
    for row in range(8):
        if coordinates[row] != 0.0:
            fraction, exponent = math.frexp(coordinates[row])
            digits, place = int(fraction * 2.0**53), (exponent - least) // _BITS
            shift = (exponent - least) % _BITS
            rows[row, place] = (digits & (2 * _HALF - 1)) << shift
            rows[row, place + 1] = (digits >> _BITS) << shift
    for row in range(6):
        # Lengths need a - b and c - d. The others move d to the origin.
        origin = row + 2 if question == LENGTHS else 6 + row % 2
        for place in range(width):
            rows[row, place] -= rows[origin, place]
        _carry(rows, row)
    _evaluate(rows, question, width)
    for place in range(4 * width - 1, -1, -1):
        if rows[_RESULT, place]:
            return int(rows[_RESULT, place])
    return 0


@inner
def _evaluate(rows: _Rows, question: int, width: int) -> None:
    if question == LENGTHS:
        for row in (0, 1, 4, 5):
            _add_product(rows, _RESULT, 1 if row < 4 else -1, row, row, width)
        return
    for first in range(0, 6, 2):
        second, third = (first + 2) % 6, (first + 4) % 6
        target = _RESULT if question == TURN else _CROSS
        _add_product(rows, target, 1, second, third + 1, width)
        _add_product(rows, target, -1, second + 1, third, width)
        if question == CIRCLE:
            _add_product(rows, _LIFT, 1, first, first, width)
            _add_product(rows, _LIFT, 1, first + 1, first + 1, width)
            _add_product(rows, _RESULT, 1, _LIFT, _CROSS, 2 * width)
            _clear(rows, _LIFT)
            _clear(rows, _CROSS)


@inner
def _add_product(rows: _Rows, target: int, sign: int, a: int, b: int, width: int) -> None:
    for i in range(width):
        if rows[a, i] != 0:
            for j in range(width):
                rows[target, i + j] += sign * rows[a, i] * rows[b, j]
    _carry(rows, target)


@inner
def _carry(rows: _Rows, row: int) -> None:
    carry = 0
    for place in range(rows.shape[1]):
        digit = rows[row, place] + carry
        carry = (digit + _HALF) >> _BITS
        rows[row, place] = digit - (carry << _BITS)


@inner
def _clear(rows: _Rows, row: int) -> None:
    for place in range(rows.shape[1]):
        rows[row, place] = 0
