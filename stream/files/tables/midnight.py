"""Times of day without a date, in a file that goes on past midnight."""

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer

DAY = 86_400.0
_ACROSS = 21 * 3600
"""A device whose clock falls by more than this from one row to its next has passed midnight."""


def past_midnight(
    devices: NDArray[np.int64], clocks: NDArray[np.float64], observer: Observer
) -> NDArray[np.float64]:
    """Seconds from the start of the first day."""
    days = days_passed(devices, clocks)
    if days is None:
        observer.warn(
            "the clock passes midnight, and the order of the rows does not tell their days, so all "
            "are put in one day. Add a column of dates, or sort the rows by time"
        )
    elif days.any():
        observer.note(f"the clock passes midnight; rows of a later day: {np.count_nonzero(days):,}")
    return clocks if days is None else clocks + DAY * days


def days_passed(
    devices: NDArray[np.int64], clocks: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """The day of each row, from 0, for rows in the file's order. None if the days cannot be told.

    >>> days_passed(np.array([0, 0, 1, 1]), np.array([86_390.0, 10, 86_395, 15])).tolist()
    [0.0, 1.0, 0.0, 1.0]
    """
    order = np.argsort(devices, kind="stable")
    is_own = np.diff(devices[order]) == 0
    steps = np.diff(clocks[order])[is_own]
    near = steps[np.abs(steps) < _ACROSS]
    direction = -1 if (near < 0).sum() > (near > 0).sum() else 1
    if not (direction * steps < -_ACROSS).any():
        return np.zeros(len(clocks))
    # A file of less than a day starts after the longest pause of the clock, in any order of rows.
    distinct = np.unique(clocks)
    pauses = np.diff(distinct)
    days: NDArray[np.float64] = (clocks <= distinct[pauses.argmax()]).astype(float)
    cut = np.diff((clocks + DAY * days)[order])[is_own]
    if pauses.max() > DAY - np.ptp(distinct) and not (direction * cut < -DAY / 2).any():
        return days
    # A longer one must be in time order.
    unwrapped = np.unwrap(clocks, period=DAY)
    is_grouped = 1 < len(np.unique(devices)) == np.count_nonzero(np.diff(devices)) + 1
    if is_grouped or (direction * np.diff(unwrapped) < -60).mean() > 0.01:
        return None
    days = np.round((unwrapped - clocks) / DAY)
    passed: NDArray[np.float64] = days - days.min()
    return passed
