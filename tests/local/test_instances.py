"""The paper's figures come out of its instances."""

import itertools
import json
import math

import pytest

from stream import Network
from stream.local.instances import INSTANCES, instance_events
from tests.kafka import PATIENCE
from tests.oracles import exhaustive_optimum, plane_distance, unreached
from tests.processes import RANGECAST, run_to_end


def run(name, size=None, alpha=2.0, **overrides):
    """The network after all joins, the last join's changes, and the positions."""
    configure, *joins = instance_events(name, size, alpha)
    del configure["type"], configure["network"]
    network = Network(**configure | overrides)
    positions = [(join["x"], join["y"]) if "y" in join else join["x"] for join in joins]
    changes = [network.join(number, position) for number, position in enumerate(positions)]
    return network, changes[-1], positions


def ratio(name, size=None, alpha=2.0):
    network, _, positions = run(name, size, alpha)
    return network.cost / exhaustive_optimum(0.0, positions, alpha)


def command(*arguments, stdin=""):
    return run_to_end([*RANGECAST, *arguments], stdin.encode(), {}, PATIENCE)


def test_one_join_changes_all_ranges_of_the_optimum():
    assert len(run("unstable-optimum", 300)[1]) == 300


@pytest.mark.parametrize(("k", "alpha"), [(8, 2), (40, 2), (20, 1.5), (20, 4)])
def test_sas_is_between_the_lower_bound_for_schemes_and_its_own_upper_bound(k, alpha):
    network, changes, _ = run("scheme-lower-bound", k, alpha)
    assert len(changes) <= k
    least, most = 1 / (2 ** (alpha + 2) * k ** (alpha - 1)), 2**alpha / (k / 2 - 3) ** (alpha - 1)
    assert 1 + least <= network.cost / (2 * k) ** alpha <= 1 + most


@pytest.mark.parametrize("alpha", [1.1, 2, 6])
def test_2_stable_tends_to_twice_the_optimum(alpha):
    ratios = [ratio("2-stable-tight", size, alpha) for size in (100, 10_000, 900_000)]
    assert ratios == sorted(ratios)
    assert 2 - 2e-5 < ratios[-1] < 2


def test_1_stable_reaches_its_one_sided_bound():
    assert ratio("1-stable-tight") == pytest.approx(3 + math.sqrt(5))


def test_1_stable_is_above_the_lower_bound_for_its_kind():
    assert ratio("1-stable-lower-bound") >= (3 + math.sqrt(5)) / 2
    assert ratio("1-stable-lower-bound", alpha=3) > 2


@pytest.mark.parametrize(("n", "alpha"), [(30, 2), (150, 2), (150, 1.5), (150, 4)])
def test_one_join_turns_the_rings_optimum_round_while_mst_keeps_its_bound(n, alpha):
    network, changes, positions = run("ring-no-scheme", n, alpha)
    assert len(positions) - 1 == 2 * n + 1
    assert len(changes) >= 2 * n / 3 - 1
    assert network.optimal_cost <= (1.5 + 0.5**alpha) * (2**alpha + 1) * n * (1 + 1e-9)
    assert len(run("ring-no-scheme", n, alpha, algorithm="mst")[1]) <= 5


def test_the_square_has_the_two_chains_of_the_proof():
    """Onward before the last join, backward after it. Each cut corner saves at most 2."""
    n = 100
    _, *joins = instance_events("plane-no-scheme", n)
    loop = [(0.0, 0.0), *((join["x"], join["y"]) for join in joins)]
    for chain, paper in ((loop[:-1], 2 * 5 * n), (loop[:1] + loop[:0:-1], 1.75 * 5 * n)):
        ranges = {a: plane_distance(a, b) for a, b in itertools.pairwise(chain)}
        assert not unreached({site: site for site in chain}, ranges, loop[0], plane_distance)
        assert paper - 8 <= sum(length**2 for length in ranges.values()) <= paper + 1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing"], "choose one of: unstable-optimum"),
        (["1-stable-tight", "--size", "3"], "only one size"),
        (["plane-no-scheme", "--size", "3"], "raise the size"),
        (["ring-no-scheme", "--alpha", "0"], "alpha must be above 1"),
        (["ring-no-scheme", "--algorithm", "sas"], "choose one of: optimal, mst"),
    ],
)
def test_the_command_refuses_in_one_line(arguments, message):
    result = command("instance", *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_the_command_lists_the_instances_and_replay_takes_what_it_prints():
    assert [line.split()[0] for line in command("instance").stdout.splitlines()] == [*INSTANCES]
    events = "".join(command("instance", name).stdout for name in INSTANCES)
    replay = command("replay", "-", stdin=events)
    assert replay.returncode == 0, replay.stderr
    assert {json.loads(line)["network"] for line in replay.stdout.splitlines()} == {*INSTANCES}
