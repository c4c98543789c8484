import json
from collections import Counter, defaultdict
from itertools import islice, pairwise
from math import dist
from statistics import median

from stream.local.traffic import SCENES, TICKS_PER_SECOND, traffic
from stream.processor.batch import Record
from stream.processor.processor import Processor


def seconds_of(seed, seconds):
    return [record for tick in islice(traffic(seed), seconds * TICKS_PER_SECOND) for record in tick]


def test_seed_decides_the_traffic():
    assert seconds_of(1, 3) == seconds_of(1, 3) != seconds_of(2, 3)


def test_service_accepts_it_in_all_spaces_even_after_an_earlier_run():
    records = seconds_of(1, 4) + seconds_of(2, 4)
    processor = Processor()
    batch = processor.process(Record(offset, *record) for offset, record in enumerate(records))
    assert processor.next_offset == len(records)
    assert (batch.dead_letters, batch.violations) == ([], {})
    assert {each.space for each in batch.summaries.values()} == {"line", "ring", "plane"}

    present = Counter(json.loads(value)["type"] for _, value in seconds_of(2, 4))
    devices = sum(each.devices for each in batch.summaries.values())
    assert devices == len(SCENES) + present["join"] - present["leave"]


def test_vehicles_drive_in_platoons_at_road_speeds_and_leave():
    places, kinds = defaultdict(dict), Counter()
    for _, value in seconds_of(1, 120):
        event = json.loads(value)
        kind, present = event["type"], places[event["network"]]
        kinds[event["network"], kind] += 1
        if kind == "leave":
            del present[event["device"]]
        elif kind in ("join", "move"):
            assert (event["device"] in present) == (kind == "move")
            place = event["x"], event.get("y", 0.0)
            metres = dist(place, present.get(event["device"], place))
            assert min(metres, abs(4000 - metres)) < 40
            present[event["device"]] = place
    assert all(kinds[scene.network, kind] for scene in SCENES for kind in ("join", "move", "leave"))

    # Of 100 evenly random points, the largest gap is about 7 times the median one.
    gaps = [b[0] - a[0] for a, b in pairwise(sorted(places["motorway"].values()))]
    assert max(gaps) > 12 * median(gaps)
