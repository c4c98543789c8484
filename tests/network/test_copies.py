import copy
import functools
import json
import pickle
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from stream import InvalidEvent, LatLon, Network
from stream.algorithms.catalogue import CATALOGUE
from stream.protocol.events import decode_event
from tests.faults.traffic import some_traffic
from tests.processing import RADIO

every_row = pytest.mark.parametrize("entry", CATALOGUE, ids=lambda e: f"{e.space}-{e.name}")
WAYS = Network.copy, copy.copy, copy.deepcopy, lambda network: pickle.loads(pickle.dumps(network))


@functools.cache
def events_by_network():
    found = defaultdict(list)
    for each in some_traffic(5, 600 * len(CATALOGUE)):
        if each["type"] != "teleport":
            found[each["network"]].append(decode_event(json.dumps(each).encode()))
    return found


def changes_of(network, event):
    try:
        return network.apply(event).changes
    except InvalidEvent as error:
        return str(error)


@every_row
@pytest.mark.parametrize("variant", ["", "/rounded"])
def test_a_copy_taken_at_any_point_goes_on_exactly_as_its_original(entry, variant):
    first, *events = events_by_network()[f"{entry.space}/{entry.name}{variant}"]
    original, copies, changes = Network(**first.fields()), [], 0
    for index, event in enumerate(events):
        if index % 35 == 20:
            copies.append(WAYS[len(copies) % len(WAYS)](original))
        expected = changes_of(original, event)
        changes += len(expected) * isinstance(expected, list)
        assert [changes_of(each, event) for each in copies] == [expected] * len(copies)
    assert changes > 10
    assert {each.revision for each in copies} == {original.revision}


def test_a_copy_and_its_original_leave_each_other_alone():
    original = Network(source=("s", 0), radio=RADIO, devices={"a": 5})
    original.links("a", [{"from": "b", "delivery": 1}])
    twin = original.copy()
    twin.join("b", 50)
    twin.links("a", [])
    assert ([*original], original.ranges()) == (["a", "s"], {"s": 10, "a": 0})
    assert original.stored_links("a").heard["b"].sender_site is None


@pytest.mark.parametrize(
    ("keywords", "position", "velocity"),
    [
        ({"source": ("s", 0)}, 30, -4),
        ({"source": ("s", (0, 0)), "space": "plane"}, (30, 9), (3, -4)),
        ({"source": ("s", LatLon(60, 8)), "space": "plane"}, LatLon(60, 8.001), (12, 250)),
        ({"source": ("s", (0, 0)), "route": [(0, 0), (60, 80)]}, (30, 40), (-3, -4)),
    ],
)
def test_an_export_rebuilds_settings_devices_velocities_and_links(keywords, position, velocity):
    network = Network(**keywords, algorithm="kinetic", expire_after=10, radio=RADIO)
    network.join("a", position, time=100, velocity=velocity)
    network.join("slow clock", position, time=3)
    network.links("a", [{"from": "s", "rssi_dbm": -70}, {"from": "later", "delivery": 1}], False)
    rebuilt = Network.from_events(json.loads(json.dumps([*network.export()])))
    assert (rebuilt.settings, rebuilt.sites()) == (network.settings, network.sites())
    assert rebuilt.velocity("a") == pytest.approx(network.velocity("a"))
    assert rebuilt.stored_links("a") == network.stored_links("a")


def test_devices_may_be_an_array_a_series_or_a_data_frame():
    expected = {"s": 3, "0": 4, "1": 0}
    in_plane = {"s": 3, "0": 4, "1": 4}  # Under mst each has the range of its longest link.
    frame = pd.DataFrame({"x": [3.0, 3.0], "y": [0, 4], "note": ["a", "b"]})
    for devices in (frame, frame[["x", "y"]].to_numpy(), frame.assign(device=[0, 1])[::-1]):
        assert Network(space="plane", source=("s", (0, 0)), devices=devices).ranges() == in_plane
    for devices in (np.array([3, 7]), np.array([[3.0], [7.0]]), pd.Series([3, 7])):
        assert Network(source=("s", 0), devices=devices).ranges() == expected


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        (pd.DataFrame({"east": [1]}), "no column x"),
        (pd.DataFrame({"id": [7, 7], "x": [1, 2]}), "'7' twice"),
        (pd.DataFrame({"x": [1, None]}), "device '1': x must be a finite number"),
        ("a", "array or a data frame"),
    ],
)
def test_a_table_of_devices_that_cannot_be_read_names_the_cause(devices, message):
    with pytest.raises(InvalidEvent, match=message):
        Network(source=("s", 0), devices=devices)
