import math
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import stream
from stream import Change, InvalidEvent, Network


def line(**keywords):
    return Network(**{"source": ("s", 0.0), "algorithm": "2-stable"} | keywords)


def test_importing_the_package_brings_in_no_service_or_plotting_library():
    code = "import sys; from stream import Network; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"stream.network.network" in loaded.split()
    assert not {b"faust", b"aiokafka", b"aiohttp", b"matplotlib"} & {*loaded.split()}


def test_increases_come_before_decreases():
    network = line(devices={"a": 4, "b": 10})
    assert network.leave("a") == [Change("s", 10, 4), Change("a", 0, 6)]


def test_a_move_is_one_change_a_device():
    network = line(devices={"a": 4, "b": 10})
    assert network.move("a", 7) == [("s", 7, 4), ("a", 3, 6)]


def test_a_join_elsewhere_is_a_move():
    assert line(devices={"a": 4}).join("a", 7) == [("s", 7, 4)]


def test_retried_events_change_nothing():
    network = line(devices={"a": 4})
    assert network.join("a", 4) == network.move("a", 4.0) == network.leave("gone") == []
    assert network.join("s", -0.0) == []
    assert network.configure(source=("s", 0), algorithm="2-stable", alpha=2) == []
    assert network.ranges() == {"s": 4, "a": 0}


def test_leaver_hands_its_range_to_a_device_on_the_same_site():
    network = line(devices={"m": 4, "end": 10})
    assert network.join("z", 4) == network.join("a", 4) == []
    assert network.leave("m") == [("a", 6, 0), ("m", 0, 6)]
    assert network.leave("z") == []


def test_the_source_carries_its_own_site():
    assert line(devices={"a": 0, "b": 3, "z": 0}).ranges() == {"s": 3, "a": 0, "b": 0, "z": 0}


def test_an_integer_id_is_its_decimal_string_and_numpy_numbers_are_numbers():
    network = line()
    network.join(np.int64(7), np.float32(2.5))
    assert network.leave("7") == [("s", 0, 2.5)]


def test_reconfiguring_commands_only_the_differences():
    network = line(devices={"a": 1, "b": 2, "c": 3, "far": -3, "end": 9})
    changes = network.configure(source=("s", 0.0), algorithm="optimal")
    assert changes == [("s", 1, 3)]  # c's range of 6 already reaches the far device.


def test_a_new_source_leaves_the_old_one_as_a_device():
    network = line(devices={"a": 5})
    assert network.configure(source=("a", 5.0), algorithm="2-stable") == [("a", 5, 0), ("s", 0, 5)]


def test_steps_round_up_and_small_moves_send_nothing():
    network = line(step_db=20)
    assert network.join("a", 11) == [("s", 100, 0)]
    assert network.move("a", 100) == []
    assert (network.cost, network.optimal_cost, network.ratio_bound) == (1e4, 1e4, 200)
    assert network.move("a", 10) == [("s", 10, 100)]


@pytest.mark.parametrize(
    ("method", "arguments", "reason", "message"),
    [
        ("join", ("b", math.nan), "invalid", "x must be a finite number"),
        ("join", ("b", "3"), "invalid", "x must be a finite number"),
        ("join", ("b", True), "invalid", "x must be a finite number"),
        ("join", ("b", 10**400), "invalid", "x must be a finite number"),
        ("join", ("b", (1, 2)), "invalid", "one number"),
        ("join", ("b", 1.1e12), "limit", "1e12"),
        ("join", ("", 1), "invalid", "device must be"),
        ("join", (1.5, 1), "invalid", "device must be"),
        ("join", ("é" * 129, 1), "limit", "258 bytes"),
        ("join", ("\ud800", 1), "invalid", "surrogate"),
        ("join", ("s", 1), "invalid", "source"),
        ("move", ("a", math.inf), "invalid", "x must be"),
        ("move", ("b", 1), "unknown_device", "join it first"),
        ("leave", ("s",), "invalid", "source"),
        ("resync", ("b",), "unknown_device", "join it first"),
    ],
)
def test_a_bad_event_names_its_cause_and_changes_nothing(method, arguments, reason, message):
    network = line(devices={"a": 4})
    with pytest.raises(InvalidEvent, match=message) as refusal:
        getattr(network, method)(*arguments)
    assert refusal.value.reason == reason
    assert isinstance(refusal.value, ValueError)
    assert (network.ranges(), network.cost) == ({"s": 4, "a": 0}, 16)


def test_a_network_tells_its_size_its_devices_and_their_positions():
    network = line(devices={7: 4, "b": 10})
    assert (len(network), sorted(network)) == (3, ["7", "b", "s"])
    assert [each in network for each in (7, "7", "s", "c", None)] == [True] * 3 + [False] * 2
    assert (network.position(7), network.range(7)) == (4, 6)
    assert repr(network) == "<Network line, 2-stable, source 's', 3 devices, cost 52>"
    with pytest.raises(InvalidEvent, match="not in the network"):
        network.position("c")


@pytest.mark.parametrize("kind", [InvalidEvent, TypeError])
def test_a_misspelt_setting_is_a_bad_event_and_still_a_type_error(kind):
    with pytest.raises(kind, match="unknown field 'epsilom'"):
        line().configure(epsilom=1)
    with pytest.raises(kind, match="unknown field 'epsilom'"):
        line(epsilom=1)


def test_the_members_of_the_first_release_still_work():
    network = line(devices={"a": 4})
    network.join("b", 9)
    assert (network.assignment.sites, network.lat_lons) == ({"a": 4, "s": 0, "b": 9}, {})
    assert (network.revision, network.guarantee.ratio, network.space.fields) == (1, 2, ("x",))
    copy = Network.restore(network.settings, {"a": 4.0, "b": 9.0}, {})
    assert copy.ranges() == network.ranges()
    assert copy.apply_settings(line(step_db=20).settings) == [("a", 10, 5), ("s", 10, 4)]


def test_the_package_has_the_version_that_it_was_installed_as():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    assert stream.__version__ == project["project"]["version"]
