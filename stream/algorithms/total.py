"""A running sum that does not depend on its history."""

from collections.abc import Iterable
from math import fsum

_FOLD_AT = 64


class Total:
    """The exact sum of the floats added so far, rounded once when it is read.

    A plain ``total += x`` loses everything else when a term of 1e72 comes and goes.

    >>> total = Total([1e72, 0.5])
    >>> total.replace(1e72, 0.25)
    >>> total.value()
    0.75
    """

    __slots__ = ("_terms",)

    def __init__(self, terms: Iterable[float] = ()) -> None:
        self._terms = list(terms)
        self._fold()

    def add(self, terms: Iterable[float]) -> None:
        """Each takes amortised constant time."""
        self._terms += terms
        if len(self._terms) > _FOLD_AT:
            self._fold()

    def replace(self, old: float, new: float) -> None:
        self.add((new, -old))

    def value(self) -> float:
        return fsum(self._terms)

    def _fold(self) -> None:
        """Shorten the terms to the rounded sum, the rounded remainder, and so on down to zero."""
        terms, folded = self._terms, []
        while part := fsum(terms):
            folded.append(part)
            terms.append(-part)
        self._terms = folded
