"""Slow searches let other threads run, and quick ones do not give up their turn."""

import random
import sys
import threading

import pytest

from stream import Network


def uniform(count, low, high):
    draw = random.Random(0)
    return {number: draw.uniform(low, high) for number in range(count)}


def lets_another_thread_run(step, times):
    """Whether a waiting thread gets its turn within so many steps.

    The interpreter is told not to switch by itself, so only a step that releases the lock lets it.
    """
    go, turns = threading.Event(), []
    other = threading.Thread(target=lambda: go.wait() and turns.append("other"))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        for number in range(times):
            step(number)
            if turns:
                return True
        return False
    finally:
        sys.setswitchinterval(interval)
        other.join()


def join_and_search(network, position):
    def step(number):
        network.join("new", position + number / 1000)
        assert network.optimal_cost

    return step


def test_the_search_on_a_ring_near_alpha_one_lets_other_threads_run():
    ring = {"space": "ring", "circumference": 1000, "source": ("s", 0.0), "alpha": 1.0002}
    small = Network(**ring, devices=uniform(9, 0, 1000))
    for number in range(2):  # Compiles a join, a move and the search.
        join_and_search(small, 1.0)(number)
    network = Network(**ring, devices=uniform(400, 0, 1000))
    assert lets_another_thread_run(join_and_search(network, 123.456), times=50)


@pytest.mark.parametrize("keywords", [{}, {"space": "ring", "circumference": 1000}])
def test_ordinary_events_keep_the_lock(keywords):
    network = Network(**keywords, source=("s", 0.0), devices=uniform(50, -500, 500))
    network.join("first", 1.0)
    network.leave("first")
    assert network.optimal_cost
    assert not lets_another_thread_run(join_and_search(network, 1.0), times=500)


@pytest.mark.parametrize("algorithm", ["2-stable", "3-stable", "1-stable", "mst"])
def test_the_optimum_is_not_searched_for_until_it_is_asked_for(algorithm, monkeypatch):
    class Searched(Exception):
        pass

    def search(*_):
        raise Searched

    monkeypatch.setattr("stream.algorithms.line.optimum.search_window", search)
    monkeypatch.setattr("stream.algorithms.ring.optimum.best_cut", search)
    ring = {"space": "ring", "circumference": 1000} if algorithm == "mst" else {}
    network = Network(**ring, source=("s", 0.0), algorithm=algorithm, devices=uniform(9, -9, 9))
    network.join("near", 0.01)
    network.leave(3)
    with pytest.raises(Searched):
        _ = network.optimal_cost
