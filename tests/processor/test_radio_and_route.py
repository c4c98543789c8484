import json

import pytest

from examples import pass_road
from stream.algorithms.catalogue import SITE_ALGORITHMS
from stream.processor.processor import Processor
from stream.protocol.state import StateError
from tests.algorithms.test_limits import radio_reaching
from tests.layouts import LAYOUTS, churn
from tests.processing import assert_restores_at_every_batch, configure, event, feed, restored

ROUTE = [
    dict(zip(("lat", "lon"), pass_road.degrees(*point), strict=True))
    for point in pass_road.road().coords
]
ROUTE_KEY = b'["route","n"]'


def on_the_pass(**settings):
    source = {"device": "source", **ROUTE[len(ROUTE) // 2]}
    return {"type": "configure", "network": "n", "route": ROUTE, "source": source, **settings}


def joins(seconds):
    return [{"type": "join", "network": "n", **report} for report in pass_road.reports(seconds)]


@pytest.mark.parametrize("space", ["line", "ring"])
@pytest.mark.parametrize("algorithm", ["optimal", "kinetic"])
def test_a_network_on_a_route_restores_bit_for_bit(space, algorithm):
    # At this offset the neighbouring legs are near enough to be considered.
    settings = {"space": space, "algorithm": algorithm, "route_offset": 130}
    events = [on_the_pass(**settings, radio=radio_reaching(300, 2)[0]), *joins(5)]
    assert len(assert_restores_at_every_batch(events, 0).networks["n"].network) == 31


@pytest.mark.parametrize(
    "entry", [e for e in SITE_ALGORITHMS if e.takes_limit], ids=lambda e: f"{e.space}-{e.name}"
)
def test_a_network_with_devices_cut_off_restores_bit_for_bit(entry):
    radio, _ = radio_reaching({"line": 0.2, "ring": 10, "plane": 0.45}[entry.space], 2)
    events = [event(*each) for each in churn(LAYOUTS[entry.space]["uniform"], 0, 25, 150)]
    first = configure(space=entry.space, algorithm=entry.name, radio=radio)
    assert len(assert_restores_at_every_batch([first, *events], 0).networks["n"].network) > 10


def test_a_route_is_stored_once_and_deleted_with_its_network():
    processor = Processor()
    rows = feed(processor, on_the_pass()).state
    assert json.loads(dict(rows)[ROUTE_KEY]) == [3, ROUTE]
    later = feed(processor, *joins(1), on_the_pass(algorithm="optimal")).state
    assert max(len(value or b"") for _, value in later) < 400
    with pytest.raises(StateError, match="the row of its route"):
        restored([row for row in rows + later if row[0] != ROUTE_KEY])
    again = feed(processor, event("drop"), on_the_pass(route=ROUTE[1:])).state
    assert len(restored(rows + later + again).networks["n"].network.settings.route.points) == 195
    assert dict(feed(processor, event("drop")).state)[ROUTE_KEY] is None
