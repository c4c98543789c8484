"""Slow, plain answers to check the product against. Nothing here imports it."""

import heapq
import itertools
import math

import numpy as np


def line_distance(a, b):
    return abs(a - b)


def ring_distance(circumference):
    return lambda a, b: min(abs(a - b), circumference - abs(a - b))


def plane_distance(a, b):
    return math.hypot(a[0] - b[0], a[1] - b[1])


def unreached(positions, ranges, source, distance=line_distance):
    """The devices that a broadcast from ``source`` misses. There is no tolerance."""
    waiting = set(positions) - {source}
    senders = [source]
    while senders and waiting:
        sender = senders.pop()
        here, reach = positions[sender], ranges.get(sender, 0.0)
        heard = [device for device in waiting if distance(here, positions[device]) <= reach]
        waiting.difference_update(heard)
        senders += heard
    return waiting


def exhaustive_optimum(source, others, alpha, distance=line_distance, limit=math.inf):
    """The cheapest broadcast in any space: a shortest path over sets of informed sites."""
    sites = [source, *(set(others) - {source})]
    sends = [
        [
            (
                distance(a, b) ** alpha,
                sum(1 << i for i, c in enumerate(sites) if distance(a, c) <= distance(a, b)),
            )
            for b in sites
            if distance(a, b) <= limit
        ]
        for a in sites
    ]
    queue, best = [(0.0, 1)], {1: 0.0}
    while True:
        cost, informed = heapq.heappop(queue)
        if informed == (1 << len(sites)) - 1:
            return cost
        if cost > best[informed]:
            continue
        for sender, options in enumerate(sends):
            for price, heard in options if informed >> sender & 1 else ():
                if cost + price < best.get(informed | heard, math.inf):
                    best[informed | heard] = cost + price
                    heapq.heappush(queue, (cost + price, informed | heard))


def groups(source, others, limit, distance=line_distance):
    """The sets of sites that links within the limit join. The source's comes first."""
    found, waiting = [], {site: site for site in (source, *others)}
    while waiting:
        cut_off = unreached(waiting, dict.fromkeys(waiting, limit), next(iter(waiting)), distance)
        found.append(waiting.keys() - cut_off)
        waiting = {site: site for site in cut_off}
    return found


def quadratic_optimum(source, others, alpha):
    """The optimum on a line: price every crossing site with every range, adding up what is used."""
    sites = np.array(sorted({source, *others}), dtype=float)
    start, last = int(np.searchsorted(sites, source)), len(sites) - 1
    links = np.diff(sites) ** alpha
    if start in (0, last):
        return math.fsum(links)
    from_left_end = np.concatenate(([0.0], np.cumsum(links)))
    to_right_end = np.concatenate((np.cumsum(links[::-1])[::-1], [0.0]))
    from_source = np.concatenate(
        (np.cumsum(links[:start][::-1])[::-1], [0.0], np.cumsum(links[start:]))
    )
    best = math.inf
    for crossing, here in enumerate(sites):
        lengths = np.abs(sites - here)
        low = crossing + 1 - np.searchsorted(lengths[crossing::-1], lengths, side="right")
        high = crossing - 1 + np.searchsorted(lengths[crossing:], lengths, side="right")
        costs = from_source[crossing] + lengths**alpha + from_left_end[low] + to_right_end[high]
        best = min(best, costs[(low <= start) & (start <= high)].min())
    return float(best)


def every_cut_optimum(source, others, alpha, circumference):
    """The optimum on a ring: the best of the lines that cutting each gap gives."""
    around = sorted({x for x in others if x != source}, key=lambda x: (x < source, x))
    ahead = [x - source if x > source else circumference - (source - x) for x in around]
    behind = [x - source if x < source else (x - source) - circumference for x in around]
    return min(
        quadratic_optimum(0.0, itertools.chain(ahead[:cut], behind[cut:]), alpha)
        for cut in range(len(around) + 1)
    )
