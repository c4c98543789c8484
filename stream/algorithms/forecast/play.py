"""Broadcasts, played from start to end under each way of forwarding."""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.forecast.air import SILENT, Air, Ears, start_listening, transmit
from stream.algorithms.forecast.tree import Indices, squared_distance

_UNREACHED = -1
_SHORTEST_WAIT, _LONGEST_WAIT = 1.0, 100.0
"""ETSI's defaults, in milliseconds. Only their ratio matters here."""


class Counts(NamedTuple):
    """Sums over broadcasts."""

    received: Indices
    sent: Indices
    """Both by device."""
    hops: Indices
    """One number."""


class Choices(NamedTuple):
    """By sender, the devices that it asks to relay, and the chances of its links to them."""

    starts: Indices
    relays: Indices
    chances: Floats


@compiled(allocates=False, releases_lock=True)
def play_relays(air: Air, ears: Ears, random: Generator, broadcasts: int, counts: Counts) -> None:
    """Every device that has a level sends once, when it first hears."""
    queue, hops = ears.queue, ears.hops
    for _ in range(broadcasts):
        size, turn, last = _begin(air, ears, 1), 0, 0
        while turn < size:
            sender, turn = queue[turn], turn + 1
            counts.sent[sender] += 1
            for hearer in ears.hearers[: transmit(air, ears, sender, random)]:
                hops[hearer] = last = hops[sender] + 1
                counts.received[hearer] += 1
                if air.levels[hearer] != SILENT:
                    queue[size], size = hearer, size + 1
        counts.hops[0] += last


@compiled(releases_lock=True)
def play_chosen(
    air: Air, ears: Ears, random: Generator, broadcasts: int, counts: Counts, choices: Choices
) -> None:
    """A device sends once, when it hears a sender that has chosen it."""
    queue, hops = ears.queue, ears.hops
    first_sender, due_in = np.full(len(air.levels), 0), np.full(len(air.levels), -1)
    for broadcast in range(broadcasts):
        size, turn, last = _begin(air, ears, 1), 0, 0
        for source in air.sources:
            due_in[source] = broadcast
        while turn < size:
            sender, turn = queue[turn], turn + 1
            counts.sent[sender] += 1
            for hearer in ears.hearers[: transmit(air, ears, sender, random)]:
                hops[hearer] = last = hops[sender] + 1
                first_sender[hearer] = sender
                counts.received[hearer] += 1
            for choice in range(choices.starts[sender], choices.starts[sender + 1]):
                relay = choices.relays[choice]
                if due_in[relay] == broadcast or hops[relay] == _UNREACHED:
                    continue
                # One that had the broadcast before no longer listens, so its link is drawn here.
                if first_sender[relay] == sender or random.random() < choices.chances[choice]:
                    queue[size], size = relay, size + 1
                    due_in[relay], hops[relay] = broadcast, hops[sender] + 1
        counts.hops[0] += last


@compiled(releases_lock=True)
def play_contention(
    air: Air, ears: Ears, random: Generator, broadcasts: int, counts: Counts, reach: float
) -> None:
    """A device that hears waits, and sends unless it hears a second copy meanwhile.

    The wait is shortest from ``reach`` away, as in ETSI EN 302 636-4-1.
    """
    queue, hops = ears.queue, ears.hops
    for _ in range(broadcasts):
        last = 0
        timers = [(0.0, source) for source in queue[: _begin(air, ears, 2)]]
        while timers:
            now, sender = heapq.heappop(timers)
            if hops[sender] and not ears.wanted[sender]:
                continue
            counts.sent[sender] += 1
            for hearer in ears.hearers[: transmit(air, ears, sender, random)]:
                if hops[hearer] != _UNREACHED:
                    continue
                hops[hearer] = last = hops[sender] + 1
                counts.received[hearer] += 1
                if air.levels[hearer] != SILENT:
                    far = math.sqrt(squared_distance(air.points, sender, hearer, air.lap)) / reach
                    wait = _LONGEST_WAIT - (_LONGEST_WAIT - _SHORTEST_WAIT) * min(far, 1.0)
                    # Channel access settles ties at random.
                    heapq.heappush(timers, (now + wait + 0.1 * random.random(), hearer))
        counts.hops[0] += last


@compiled(allocates=False, releases_lock=True)
def record_relays(
    air: Air,
    ears: Ears,
    random: Generator,
    copies: int,
    starts: Indices,
    ends: Indices,
    hearers: Indices,
) -> int:
    """Play one broadcast as :func:`play_relays` does, and keep up to ``copies`` for each device.

    Device ``d`` was heard by ``hearers[starts[d]:ends[d]]``, and one stretch more has the sources.
    Return how much of ``hearers`` is used.
    """
    queue, hops = ears.queue, ears.hops
    size, turn, used = _begin(air, ears, copies), 0, 0
    for device in range(len(starts)):
        starts[device] = ends[device] = 0
    for source in air.sources:
        hearers[used], used = source, used + 1
    ends[-1] = used
    while turn < size:
        sender, turn = queue[turn], turn + 1
        starts[sender] = used
        for hearer in ears.hearers[: transmit(air, ears, sender, random)]:
            hearers[used], used = hearer, used + 1
            if hops[hearer] == _UNREACHED and air.levels[hearer] != SILENT:
                queue[size], size, hops[hearer] = hearer, size + 1, hops[sender] + 1
        ends[sender] = used
    return used


@inner
def _begin(air: Air, ears: Ears, copies: int) -> int:
    """Queue the sources that send, and count them."""
    queue, hops = ears.queue, ears.hops
    start_listening(air, ears, copies)
    for device in range(len(hops)):
        hops[device] = _UNREACHED
    size = 0
    for source in air.sources:
        hops[source] = 0
        if air.levels[source] != SILENT:
            queue[size], size = source, size + 1
    return size
