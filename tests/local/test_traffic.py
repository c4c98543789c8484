import json
from collections import Counter, defaultdict
from itertools import islice, pairwise
from math import dist
from statistics import median

import pytest

from stream.local.building import RADIO, Building
from stream.local.roads import RoadTraffic, lane_through
from stream.local.scenes import MOTORWAY, SCENES
from stream.local.traffic import TICKS_PER_SECOND, traffic
from stream.processor.batch import Record
from stream.processor.processor import Processor
from tests.processes import ROOT

SENSORS = {"pipeline", "orchard"}
OUTDOORS = [scene for scene in SCENES if scene.network != "building"]


def seconds_of(seed, seconds, scenes=SCENES):
    ticks = islice(traffic(seed, scenes), seconds * TICKS_PER_SECOND)
    return [record for tick in ticks for record in tick]


def test_seed_decides_the_traffic():
    assert seconds_of(1, 3) == seconds_of(1, 3) != seconds_of(2, 3)


def test_service_accepts_it_in_all_spaces_even_after_an_earlier_run():
    records = seconds_of(1, 4) + seconds_of(2, 4)
    processor, summaries = Processor(), {}
    while (done := processor.next_offset) < len(records):
        batch = processor.process(Record(n, *each) for n, each in enumerate(records[done:], done))
        assert (batch.dead_letters, batch.violations) == ([], {})
        summaries |= batch.summaries
    assert {(each.space, each.algorithm) for each in summaries.values()} == {
        *((space, "kinetic") for space in ("line", "ring", "plane")),
        ("line", "sas"),
        ("plane", "budget"),
        ("plane", "mesh"),
        ("line", "mesh"),
    }
    present = Counter(json.loads(value)["type"] for _, value in seconds_of(2, 4))
    devices = sum(each.devices for each in summaries.values())
    sources = 2 + 3 + len(SCENES[2:])
    assert devices == sources + present["join"] - present["leave"]


def test_vehicles_report_each_second_at_their_own_phase_and_sensors_stand_still():
    latest, kinds, phases = defaultdict(dict), Counter(), set()
    for _, value in seconds_of(1, 90, OUTDOORS):
        event = json.loads(value)
        kind, present = event["type"], latest[event["network"]]
        kinds[event["network"], kind] += 1
        if kind == "leave":
            del present[event["device"]]
        elif kind in ("join", "move"):
            assert (event["device"] in present) == (kind == "move")
            if kind == "move":
                assert event["time"] - present[event["device"]]["time"] == pytest.approx(1)
                phases.add(round(event["time"] % 1, 1))
            present[event["device"]] = event
    assert len(phases) >= 10
    for scene in OUTDOORS:
        assert kinds[scene.network, "leave"] > 0
        assert (kinds[scene.network, "move"] == 0) == (scene.network in SENSORS)


@pytest.mark.parametrize("scene", SCENES[:2], ids=lambda scene: scene.network)
def test_the_leading_scenes_deliver_with_a_minority_of_relays_and_no_listener_among_them(scene):
    records, processor = seconds_of(3, 20, [scene]), Processor()
    batch = processor.process(Record(n, *each) for n, each in enumerate(records))
    assert (batch.dead_letters, batch.next_offset) == ([], len(records))
    network = processor.networks[scene.network].network
    forecast = network.forecast()
    assert forecast.delivered > 0.99
    assert forecast.transmissions < len(network) / 2
    assert forecast.measured_share == (scene.network == "building")
    listeners = [each for each in network if network.attributes(each).role == "listener"]
    assert listeners
    assert not any(map(network.range, listeners))


def test_a_sensor_in_the_building_runs_down_leaves_and_comes_back_with_a_full_battery():
    said = [each for each in Building(1).advance(120) if each.kind != "links"]
    gone = next(each.device for each in said if each.kind == "leave")
    charges = [each.fields and each.fields["battery"] for each in said if each.device == gone]
    left = charges.index(None)
    assert charges[:left] == sorted(charges[:left], reverse=True)
    assert charges[left - 1] < 0.15
    assert charges[left + 1] == 1


def test_the_buildings_radio_is_the_example_radio():
    example = json.loads((ROOT / "examples/radios/cc2420.json").read_text())
    assert example.items() >= RADIO.items()


def test_vehicles_drive_in_platoons():
    said = RoadTraffic(MOTORWAY[:1], seed=1).advance(600)
    entries = [each.time for each in said if each.kind == "join" and each.time > 1]
    waits = [b - a for a, b in pairwise(entries)]
    # Of 250 random arrivals, the longest wait is about 9 times the median one.
    assert max(waits) > 12 * median(waits)


def test_true_positions_pass_through_the_reports_at_road_speed():
    roads = RoadTraffic(MOTORWAY, seed=1, interval=2)
    roads.advance(10)
    moves = [said for said in roads.advance(11) if said.kind == "move"]
    assert len(moves) > 20
    for said in moves:
        assert roads.positions(said.time)[said.device] == said.position
        assert 25 < dist(roads.positions(said.time + 1)[said.device], said.position) < 35


def test_a_lane_turns_at_its_points_and_goes_straight_on_past_its_end():
    lane = lane_through([(0, 0), (30, 40), (30, 50)], speed=1, pause=1, platoon=(1, 1))
    assert lane.length == 60
    assert [*map(lane.locate, (25, 55, 70))] == [(15, 20), (30, 45), (30, 60)]
