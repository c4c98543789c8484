"""The broadcast tree that ``budget`` keeps: each site listens to one *sender*.

A site's range is the distance to its farthest listener, so any such tree reaches everyone. Sites
have the slots of the :class:`~stream.algorithms.plane.tree.SpanningTree`. The order of a sender's
listeners depends on history, and so nothing may depend on it.

Compiled code compares squared distances, which round differently from the ``math.hypot`` of a reach
test. So it does not set ranges: it reports the listeners that could be the farthest.
"""

import numpy as np

from stream.algorithms.compiled import compiled, inner
from stream.algorithms.plane.records import NOBODY, Ints, Records

RADIO = np.dtype(
    [
        ("reach", np.float64),  # The squared distance to the farthest listener.
        ("former_reach", np.float64),  # The same, when the event below began.
        ("event", np.int64),
        ("mark", np.int64),  # This and the next two are left by searches.
        ("kept", np.float64),
        ("place", np.int32),
        ("sender", np.int32),
        ("first", np.int32),  # Of its listeners.
        ("next", np.int32),  # Among its sender's listeners.
        ("previous", np.int32),
        ("stale", np.int32),  # Whether its farthest listener must be looked for again.
    ],
    align=True,
)


@inner
def squared(sites: Records, a: int, b: int) -> float:
    dx, dy = sites[a].x - sites[b].x, sites[a].y - sites[b].y
    return float(dx * dx + dy * dy)


@inner
def reach_before(radios: Records, site: int, event: int) -> float:
    radio = radios[site]
    return float(radio.former_reach if radio.event == event else radio.reach)


@compiled
def listeners(radios: Records, sender: int) -> Ints:
    count, site = 0, radios[sender].first
    while site != NOBODY:
        count, site = count + 1, radios[site].next
    found, site = np.empty(count, np.int32), radios[sender].first
    for place in range(count):
        found[place], site = site, radios[site].next
    return found


@compiled(allocates=False, releases_lock=True)
def plant(sites: Records, radios: Records, senders: Ints) -> None:
    """Give each slot of blank ``radios`` its sender."""
    for site in range(len(senders)):
        sender = senders[site]
        if sender != NOBODY:
            _link(radios, site, sender)
            radios[sender].reach = max(radios[sender].reach, squared(sites, site, sender))


@compiled
def switch(sites: Records, radios: Records, moves: Ints, event: int) -> list[tuple[int, int]]:
    """Carry out ``(listener, new sender)`` rows, and rewrite them as the moves that undo it.

    For each sender whose range may have changed, the result pairs it with itself and then with each
    listener that could be its farthest.
    """
    for move in range(len(moves)):
        site, new = moves[move, 0], moves[move, 1]
        old = moves[move, 1] = radios[site].sender
        _unlink(radios, site)
        if new != NOBODY:
            _link(radios, site, new)
        for sender in (old, new):
            if sender != NOBODY and _is_at_rim(sites, radios, sender, site):
                radios[sender].stale = 1

    pairs = []
    for move in range(len(moves)):
        for sender in (moves[move, 1], radios[moves[move, 0]].sender):
            if radios[sender].stale:
                _measure(sites, radios, sender, event)
                pairs.append((sender, sender))
                site = radios[sender].first
                while site != NOBODY:
                    if _is_at_rim(sites, radios, sender, site):
                        pairs.append((sender, site))
                    site = radios[site].next
    return pairs


@inner
def _is_at_rim(sites: Records, radios: Records, sender: int, site: int) -> bool:
    """Whether rounding or underflow could hide that ``site`` is the farthest listener."""
    return bool(squared(sites, sender, site) >= radios[sender].reach * (1.0 - 1e-14) - 1e-300)


@inner
def _measure(sites: Records, radios: Records, sender: int, event: int) -> None:
    radio = radios[sender]
    radio.former_reach = reach_before(radios, sender, event)
    radio.event, radio.stale, radio.reach = event, 0, 0.0
    site = radio.first
    while site != NOBODY:
        radio.reach = max(radio.reach, squared(sites, sender, site))
        site = radios[site].next


@inner
def _link(radios: Records, site: int, sender: int) -> None:
    radio = radios[site]
    radio.sender, radio.previous, radio.next = sender, NOBODY, radios[sender].first
    radios[radio.next].previous = radios[sender].first = site


@inner
def _unlink(radios: Records, site: int) -> None:
    radio = radios[site]
    if radio.sender != NOBODY:
        radios[radio.next].previous = radio.previous
        if radio.previous == NOBODY:
            radios[radio.sender].first = radio.next
        else:
            radios[radio.previous].next = radio.next
        radio.sender = NOBODY
