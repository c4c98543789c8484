"""The broadcast player, against exact enumeration, closed forms and a search that tries all."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from stream.algorithms.forecast.air import SILENT
from stream.algorithms.forecast.deaths import worst_deaths
from stream.algorithms.forecast.dominators import lay_out_dominators
from stream.algorithms.forecast.multipoint import choose_relays
from stream.algorithms.forecast.sampling import sample
from stream.algorithms.forecast.scene import Measurements, RadioScene, chances_between
from stream.algorithms.link_model import LinkModel

LEVELS = (-10.0, 0.0)
"""With these figures, 0 dBm is heard half of the time at 100 m."""


def radio(fading_db=6.0):
    return LinkModel(
        3.0,
        levels_dbm=LEVELS,
        level_ranges=(10 ** (5 / 3), 100.0),
        draw_mw=(20.0, 30.0),
        sensitivity_dbm=-100,
        loss_at_1m_db=40,
        fading_db=fading_db,
    )


def by_hand(metres, dbm=0.0, fading_db=6.0):
    spare = dbm - 40 - 30 * np.log10(np.maximum(metres, 1)) + 100
    logistic = stats.logistic.cdf(spare, scale=fading_db * math.sqrt(3) / math.pi)
    scale = fading_db * math.sqrt(6) / math.pi
    rayleigh = stats.gumbel_l.sf(-spare, loc=np.euler_gamma * scale, scale=scale)
    return np.where(spare < 0, np.minimum(logistic, rayleigh), logistic)


def scene_of(points, links=(), closed=(), sources=(0,), fading_db=6.0, lap=math.inf):
    """``links`` has the sender, the receiver and the delivery at the top level."""
    flat = np.array(points, float).reshape(len(points), -1)
    in_space, (moved, shut) = np.zeros((len(flat), 3)), np.zeros((2, len(flat)), np.int64)
    in_space[:, : flat.shape[1]], shut[[*closed]] = flat, 1
    senders, receivers, delivery = np.array([*links], float).reshape(-1, 3).T.copy()
    ends = senders.astype(np.int64), receivers.astype(np.int64)
    measured = Measurements(*ends, 0 * delivery, np.nan * delivery, delivery)
    return RadioScene(radio(fading_db), in_space, np.array(sources), moved, shut, measured, lap)


def graph(count, links, **keywords):
    return scene_of([0.0] * count, links, range(count), **keywords)


def played(scene, levels=None, *arguments, **keywords):
    levels = np.ones(len(scene), np.int64) if levels is None else np.array(levels)
    return sample(scene.air(levels), scene.model, *arguments, **keywords)


def exact_shares(chances):
    """Sum, over every set that the broadcast may end at, the chance that it ends just there."""
    count, whole, shares = len(chances), {}, np.zeros(len(chances))

    def missed(senders, others):
        return np.prod(1 - chances[np.ix_([*senders], [*others])])

    for size in range(count):
        for rest in combinations(range(1, count), size):
            inside = frozenset((0, *rest))
            parts = (p * missed(part, inside - part) for part, p in whole.items() if part < inside)
            whole[inside] = 1 - sum(parts)
            shares[[*inside]] += whole[inside] * missed(inside, {*range(count)} - inside)
    return shares


@pytest.mark.parametrize("seed", range(6))
def test_shares_match_an_exact_enumeration_over_measured_and_modelled_links(seed):
    random = np.random.default_rng(seed)
    points, levels = random.uniform(0, 220, (7, 2)), random.choice([SILENT, 0, 1, 1], 7)
    levels[0] = 1
    metres = np.linalg.norm(points[:, None] - points, axis=2)
    chances = by_hand(metres, np.array(LEVELS)[levels][:, None])
    chances[:, 6] = 0  # Its list is complete, and that of 5 is not.
    links = [(0, 5, 0.1), (2, 5, 0.9), (1, 6, 0.7), (5, 6, 0.6), (0, 6, 0.2)]
    for sender, receiver, delivery in links:
        chances[sender, receiver] = delivery * (levels[sender] == 1)
    chances[levels == SILENT] = 0
    exact, scene = exact_shares(chances), scene_of(points, links, closed=[6])

    found = played(scene, levels, broadcasts=40_000)

    assert found.shares == pytest.approx(exact, abs=0.01)
    assert found.delivered == pytest.approx(exact[1:].mean(), abs=0.01)
    assert found.transmissions == pytest.approx(exact[levels != SILENT].sum(), abs=0.04)
    assert found.draw_mw == pytest.approx(exact @ np.array([20, 30, 0])[levels], abs=1)
    np.fill_diagonal(chances, 0)
    everyone = np.arange(7)
    assert chances_between(scene.air(levels), everyone, everyone)[0] == pytest.approx(chances)


@pytest.mark.parametrize("lap", [math.inf, 600.0])
def test_each_of_many_listeners_hears_with_its_own_chance_however_far_it_is(lap):
    points = np.random.default_rng(1).uniform(0, 600, (3000, 2)) * [1, 0.6]
    points[0] = 20, 200
    along = np.abs(points[:, 0] - 20)
    expected = by_hand(np.hypot(np.minimum(along, lap - along), points[:, 1] - 200))[1:]

    found = played(scene_of(points, lap=lap), [1] + [SILENT] * 2999, broadcasts=4000).shares[1:]

    for band in np.array_split(np.argsort(expected), 12):
        hearings = 4000 * expected[band].sum()
        assert 4000 * found[band].sum() == pytest.approx(hearings, abs=4 * math.sqrt(hearings) + 1)


def test_without_fading_a_link_is_a_disc_and_hops_count_to_the_last_device_reached():
    found = played(scene_of([0, 99.99, 199.9, 299.8, 399.9], fading_db=0))
    assert (found.shares.tolist(), found.hops, found.transmissions) == ([1, 1, 1, 1, 0], 3, 4)


def test_a_crowd_of_relays_passes_the_broadcast_to_a_far_crowd_by_all_their_chances():
    crowd, metres = 3000, 334.0
    found = played(scene_of([0.0] * crowd + [metres] * crowd), broadcasts=600)
    # One packet that crosses is enough for the whole far crowd.
    crosses = 1 - (1 - by_hand(metres)) ** (crowd * crowd)
    assert 0.2 < crosses < 0.995
    assert found.shares[crowd:].mean() == pytest.approx(crosses, abs=0.04)


def test_every_source_starts_with_the_broadcast_and_a_silent_one_does_not_send():
    scene = graph(6, [(0, 3, 1), (1, 4, 1), (2, 5, 1)], sources=(0, 1, 2))
    found = played(scene, [1, 1, SILENT, SILENT, SILENT, SILENT])
    assert (found.shares.tolist(), found.transmissions) == ([1, 1, 1, 1, 1, 0], 2)


def test_playing_stops_when_time_is_up_and_says_how_far_it_came():
    scene, answers = scene_of(np.arange(1000) * 30.0), iter([True, True, False])
    cut_short = played(scene, broadcasts=1000, has_time=lambda: next(answers))
    assert 0 < cut_short.broadcasts < 1000
    assert (played(scene, broadcasts=cut_short.broadcasts).shares == cut_short.shares).all()


def reached(edges, sources, without=None):
    seen, queue = {*sources}, [*sources]
    for sender in queue:
        if sender != without:
            queue += (new := {*edges[sender]} - seen)
            seen |= new
    return seen


@pytest.mark.parametrize("seed", range(40))
def test_a_device_dominates_exactly_those_that_a_search_without_it_misses(seed):
    random, count = np.random.default_rng(seed), 40
    near = (random.integers(-4, 6, random.integers(1, 4)) + device for device in range(count))
    edges = [*((each % count).tolist() for each in near), [0, 17]]
    ends = np.cumsum([*map(len, edges)])
    order, places, sizes = np.zeros((3, count), np.int64)

    lay_out_dominators(np.append(0, ends[:-1]), ends, np.concatenate(edges), order, places, sizes)

    everyone = reached(edges, [0, 17])
    assert {*np.flatnonzero(sizes)} == everyone
    for device in everyone:
        dominated = order[places[device] + 1 : places[device] + sizes[device]]
        assert {*dominated} == everyone - reached(edges, [0, 17], without=device)


def test_relays_behind_one_relay_are_no_spare_for_its_death():
    links = [(0, 1, 1), (1, 2, 1), (1, 3, 1), (2, 4, 0.8), (3, 4, 0.7), (0, 5, 1)]
    found = [*worst_deaths(graph(6, links).air(np.ones(6, np.int64)))]
    assert [(each.relay, each.dependants.tolist()) for each in found] == [
        (1, [2, 3, 4]),
        (2, []),
        (3, []),
    ]
    left = [2 / 5, (4 + 0.7) / 5, (4 + 0.8) / 5]
    assert [each.delivered for each in found] == pytest.approx(left, abs=0.01)


def both_ways(*pairs):
    return [link for one, other in pairs for link in ((one, other, 1), (other, one, 1))]


@pytest.mark.parametrize("seed", range(5))
def test_multipoint_relays_cover_everyone_two_hops_away_and_are_no_listeners(seed):
    random = np.random.default_rng(seed)
    points, levels = random.uniform(0, 1, (70, 2)), random.choice([SILENT, 1, 1, 1], 70)
    near = (np.linalg.norm(points[:, None] - points, axis=2) < 0.3) & ~np.eye(70, dtype=bool)
    near[levels == SILENT] = False

    starts, relays, _ = choose_relays(near.astype(float), levels)

    for device in range(70):
        chosen = relays[starts[device] : starts[device + 1]]
        far = near[near[device]].any(axis=0) & ~near[device] & (np.arange(70) != device)
        assert near[device, chosen].all()
        assert (near[chosen].any(axis=0) >= far).all()
        assert (levels[chosen] != SILENT).all()
    assert len(relays) < near.sum() / 3


def test_under_olsr_only_chosen_devices_send():
    scene = graph(6, both_ways((0, 1), (0, 2), (1, 2), (1, 3), (1, 4), (2, 3), (4, 5)))
    found = played(scene, None, "multipoint")
    # 0 chooses 1, which chooses 4.
    assert (found.delivered, found.transmissions, found.hops) == (1, 3, 3)


def test_under_contention_the_farthest_hearer_sends_and_the_others_cancel():
    found = played(scene_of(np.arange(10) * 30.0, fading_db=0), None, "contention")
    # Those at 0, 90, 180 and 270 m send.
    assert (found.delivered, found.transmissions, found.hops) == (1, 4, 3)
