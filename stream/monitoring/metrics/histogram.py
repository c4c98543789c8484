"""A histogram that takes many equal observations in one step."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from prometheus_client.utils import floatToGoString


class Histogram:
    """prometheus_client's own takes a lock and a scan for each observation, too slow per event."""

    def __init__(self, bounds: Sequence[float]) -> None:
        self._bounds = [*bounds, float("inf")]
        self._counts = [0] * len(self._bounds)
        self.total = 0.0

    def observe(self, value: float, times: int = 1) -> None:
        self._counts[bisect_left(self._bounds, value)] += times
        self.total += value * times

    def buckets(self) -> list[tuple[str, float]]:
        """Each upper bound, with the number of observations up to and including it."""
        labels = map(floatToGoString, self._bounds)
        return list(zip(labels, accumulate(self._counts), strict=True))
