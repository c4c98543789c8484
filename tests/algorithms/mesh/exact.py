"""Delivery by exact enumeration, from the link model as the docs state it."""

from itertools import combinations

import numpy as np

RADIO = {
    "levels_dbm": [-12, -6, 0],
    "draw_mw": [20, 25, 33],
    "sensitivity_dbm": -100,
    "loss_at_1m_db": 40,
    "fading_db": 5,
}
"""At alpha 3 its top level reaches 100 m."""


def chance(dbm, metres, fading_db=RADIO["fading_db"]):
    spare_db = dbm + 60 - 30 * np.log10(np.maximum(metres, 1.0))
    return 1 / (1 + np.exp(np.minimum(-np.pi / 3**0.5 * spare_db / fading_db, 700)))


def levels_of(network):
    powers = network.settings.powers_dbm()
    return {device: powers[length] for device, length in network.ranges().items() if length}


def chances_in(network, levels=None):
    """The ids, and for each sender's index its chance to be heard by each device."""
    ids, around = sorted(network.ranges()), network.settings.circumference
    sites = np.array([network.position(device) for device in ids]).reshape(len(ids), -1)
    rows, fading_db = {}, network.settings.radio.fading_db
    for device, dbm in (levels_of(network) if levels is None else levels).items():
        metres = np.linalg.norm(sites - sites[ids.index(device)], axis=1)
        metres = np.minimum(metres, around - metres) if around else metres
        rows[ids.index(device)] = chance(dbm, metres, fading_db)
    return ids, rows


def exact_delivery(rows, sources, count):
    """Each device's chance to get a broadcast, summed over every set of relays that may get it."""
    relays = [sender for sender in rows if sender not in sources]
    first = np.prod([np.ones(count), *(1 - rows[k] for k in sources if k in rows)], axis=0)
    misses, closed, delivery = {}, {}, np.zeros(count)
    for size in range(len(relays) + 1):
        for got in combinations(relays, size):
            miss = misses[got] = misses[got[:-1]] * (1 - rows[got[-1]]) if got else first
            # That all of these get it from each other: no smaller set is where it stops.
            closed[got] = 1 - sum(
                closed[part] * np.prod([misses[part][k] for k in got if k not in part])
                for fewer in range(size)
                for part in combinations(got, fewer)
            )
            has = 1 - miss
            has[relays] = [k in got for k in relays]
            delivery += closed[got] * np.prod([miss[k] for k in relays if k not in got]) * has
    delivery[sources] = 1.0
    return delivery


def played_delivery(rows, sources, count, runs):
    """The same by Monte Carlo, for more relays than can be enumerated."""
    random, senders = np.random.default_rng(0), [*rows]
    log_miss = np.log(1 - np.array([*rows.values()]).reshape(len(rows), count) + 1e-15)
    has, sent = np.zeros((runs, count), bool), np.zeros((runs, len(rows)), bool)
    has[:, sources] = True
    endurance, exposure = np.log(random.random((runs, count))), np.zeros((runs, count))
    while (due := has[:, senders] & ~sent).any():
        sent |= due
        exposure += due @ log_miss
        has |= exposure < endurance
    return has.mean(axis=0)


def delivery_in(network, levels=None, runs=4000):
    """By id, over modelled links: exact for a few relays, and else played."""
    ids, rows = chances_in(network, levels)
    sources = [ids.index(source) for source in network.settings.source_sites]
    if len(rows) <= 8:
        return dict(zip(ids, exact_delivery(rows, sources, len(ids)), strict=True))
    return dict(zip(ids, played_delivery(rows, sources, len(ids), runs), strict=True))
