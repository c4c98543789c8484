"""A sample of what a search has found, so that a crowd is as quick to weigh as a few devices."""

from stream.algorithms.mesh.cover import lot
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.records import State


@part
def thin(state: State, row: int, count: int, most: int) -> int:
    """Keep up to ``most`` links of a row, each with a chance in proportion to its ``worth``.

    Return how many. Each one's ``worth`` becomes the number of links that it stands for.
    """
    whole, devices, found = state.whole, state.devices, state.found[row]
    left = 0
    for entry in range(count):
        if found[entry].worth > 0.0:
            found[left] = found[entry]
            left += 1
    bar = 0.0
    while left > most:
        count, left, least = left, 0, 1e300
        for entry in range(count):
            priority = found[entry].worth / lot(whole, devices[found[entry].other])
            if priority > bar:
                found[left], least = found[entry], min(least, priority)
                left += 1
        if left > most:
            bar = max(least, bar * max(left / most, 1.1))
    for entry in range(left):
        found[entry].worth = max(1.0, bar / found[entry].worth)
    return left
