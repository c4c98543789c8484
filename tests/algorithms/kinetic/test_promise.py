"""Reach between reports, the cap, the order of commands and restores, under the worst motion."""

import math
import random

import numpy as np
import pytest

from stream.processor.processor import Processor
from tests.algorithms.kinetic.moving import AROUND, Swerving, reached_from_first
from tests.processing import assert_restores_at_every_batch, commands, configure, feed

every_space = pytest.mark.parametrize("space", ["line", "ring", "plane"])
RADIO = {"levels_dbm": [-20, -12, -8, -4], "sensitivity_dbm": -81, "loss_at_1m_db": 40}
LEVELS = [10 ** ((level + 41) / 20) for level in RADIO["levels_dbm"]]
# The number of devices, and settings that between them reach the corners.
CASES = [
    (6, {}),
    (25, {"max_changes": 2}),
    (25, {"horizon": 4, "margin": 0.5, "command_price": 0, "alpha": 3}),
    (25, {"horizon": 0.25, "margin": 0, "step_db": 3, "max_changes": 3, "alpha": 1.5}),
    (90, {"command_price": 200, "max_changes": 2}),
]


def start(space, **settings):
    ring = {"circumference": AROUND} if space == "ring" else {}
    return configure(space=space, algorithm="kinetic", **settings) | ring


def swerving(space, seed, size, settings, **keywords):
    horizon, margin = settings.get("horizon", 1), settings.get("margin", 5)
    return Swerving(space, seed, size, horizon, margin, **keywords)


def obey(batch, ranges):
    """Return the ranges as they are once only the increases have been obeyed."""
    sent = commands(batch)
    assert not batch.dead_letters
    assert not batch.violations
    rises = [each["range"] > each["previous"] for each in sent]
    assert rises == sorted(rises, reverse=True)
    assert len({each["device"] for each in sent}) == len(sent)
    halfway = ranges | {each["device"]: each["range"] for each in sent[: sum(rises)]}
    for each in sent:
        assert each["previous"] == ranges.get(each["device"], 0.0) != each["range"]
        ranges[each["device"]] = each["range"]
    return halfway


@every_space
@pytest.mark.parametrize(("size", "settings"), CASES)
def test_everyone_is_reached_at_every_instant_within_the_cap(space, size, settings):
    for seed in range(2):
        world, draw = swerving(space, seed, size, settings), random.Random(seed)
        processor, ranges = Processor(), {}
        feed(processor, start(space, **settings))
        for event in world.events(700):
            batch = feed(processor, event)
            halfway = obey(batch, ranges)
            assert len(batch.commands) <= settings.get("max_changes", 5)
            assert not world.unreached(halfway, world.now)
            for time in (world.now, draw.uniform(world.now, world.next_time()), world.next_time()):
                assert not world.unreached(ranges, time)
        network, alpha = processor.networks["n"].network, settings.get("alpha", 2)
        assert {d: r for d, r in ranges.items() if r} == {
            d: r for d, r in network.ranges().items() if r
        }
        assert network.cost == pytest.approx(
            math.fsum(r**alpha for r in ranges.values()), rel=1e-12
        )
        if "step_db" in settings:
            steps = [15 * math.log10(r) / 3 for r in ranges.values() if r]
            assert steps == pytest.approx([*map(round, steps)])


@every_space
def test_the_check_catches_ranges_that_ignore_motion(space):
    world, processor, ranges, missed = swerving(space, 0, 6, {}), Processor(), {}, 0
    feed(processor, start(space) | {"algorithm": None, "timed": True, "margin": 5})
    for event in world.events(200):
        obey(feed(processor, event), ranges)
        missed += bool(world.unreached(ranges, world.next_time()))
    assert missed > 20


@every_space
@pytest.mark.parametrize(("size", "settings"), [*CASES[1:], (30, {"radio": RADIO})])
def test_a_network_restored_at_any_point_gives_the_same_later_commands(space, size, settings):
    events = [start(space, **settings), *swerving(space, 5, size, settings).events(330)]
    events.insert(200, start(space, **settings | {"command_price": 0.5}))
    events.insert(250, start(space, **settings | {"horizon": 6}))
    events.insert(280, start(space) | {"algorithm": None})
    events.insert(290, start(space, **settings))
    assert assert_restores_at_every_batch(events, 0).networks["n"].seq > 20


@every_space
@pytest.mark.parametrize("limit", [{"radio": RADIO}, {"max_range": 60, "max_changes": 2}])
@pytest.mark.parametrize(("size", "spread"), [(8, 200), (40, 600)])
def test_under_a_greatest_range_whoever_can_be_reached_is_within_a_horizon(
    space, limit, size, spread
):
    """A link counts if it fits all through two horizons, with room for the worst turn."""
    world = swerving(space, 1, size, {"horizon": 0.1, "margin": 1}, spread=spread)
    greatest, processor, ranges = limit.get("max_range", LEVELS[-1]), Processor(), {}
    feed(processor, start(space, horizon=0.1, margin=1, **limit))
    network, could_since, cut_off = processor.networks["n"].network, {}, 0
    for event in world.events(2500):
        obey(feed(processor, event), ranges)
        assert max(ranges.values(), default=0) <= greatest
        assert "radio" not in limit or all(
            r == 0 or min(abs(r - level) for level in LEVELS) < 1e-9 for r in ranges.values()
        )
        listed = set(network.unreached())
        assert world.unreached(ranges, world.now) <= listed
        speeds = np.array([abs(v) + 30 for _, _, v in world.lines.values()])
        fits = world.worst_distances(world.now) + 0.1 * (speeds + speeds[:, None]) <= greatest
        could = [d for d, hit in zip(world.lines, reached_from_first(fits), strict=True) if hit]
        could_since = {d: could_since.get(d, world.now) for d in could if d in listed}
        assert all(world.now - since <= 0.101 for since in could_since.values())
        cut_off += bool(listed)
    assert cut_off > 100 or (space, size) == ("ring", 40)
