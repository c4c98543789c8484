"""Slow searches let other threads run, and quick ones do not give up their turn."""

import random
import sys
import threading
import time

import pytest

from stream import Network


def uniform(count, low, high):
    draw = random.Random(0)
    return {number: draw.uniform(low, high) for number in range(count)}


def longest_wait_during(work):
    """The most processor time that ``work`` uses while this thread cannot run, and its total.

    Processor time does not grow with the machine's load, as time on the wall does.
    """
    thread = threading.Thread(target=work)
    first = last = time.process_time()
    longest = 0.0
    thread.start()
    while True:
        now = time.process_time()
        longest, last = max(longest, now - last), now
        if not thread.is_alive():
            return max(longest, time.process_time() - last), now - first
        time.sleep(0.005)


def test_the_search_on_a_ring_near_alpha_one_holds_up_no_other_thread():
    ring = {"space": "ring", "circumference": 1000, "source": ("s", 0.0), "alpha": 1.0002}
    assert Network(**ring, devices=uniform(9, 0, 1000)).optimal_cost  # Compiles the search.
    network = Network(**ring, devices=uniform(2000, 0, 1000))
    network.join("new", 123.456)
    longest, total = longest_wait_during(lambda: network.optimal_cost)
    assert longest < min(0.25, total / 4)


@pytest.mark.parametrize("keywords", [{}, {"space": "ring", "circumference": 1000}])
def test_ordinary_events_keep_the_lock(keywords):
    network = Network(**keywords, source=("s", 0.0), devices=uniform(50, -500, 500))
    network.join("first", 1.0)
    network.leave("first")
    assert network.optimal_cost
    go, turns = threading.Event(), []
    other = threading.Thread(target=lambda: go.wait() and turns.append("other"))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        other.start()
        go.set()
        for number in range(500):
            network.join("near", 1.0 + number / 1000)
            assert network.optimal_cost
        turns.append("events")
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert turns == ["events", "other"]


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
