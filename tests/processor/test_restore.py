import json
import random

import pytest

from stream.algorithms.catalogue import SITE_ALGORITHMS
from stream.processor.processor import Processor
from stream.protocol import state
from stream.protocol.state import StateError
from tests.processing import (
    assert_restores_at_every_batch,
    commands,
    compacted,
    configure,
    event,
    feed,
    restored,
    traffic,
)


@pytest.mark.parametrize("entry", SITE_ALGORITHMS, ids=lambda entry: f"{entry.space}-{entry.name}")
def test_a_network_restored_at_any_point_gives_the_same_later_commands(entry):
    others = [other.name for other in SITE_ALGORITHMS if other.space == entry.space]
    for seed in range(8):
        tuning = {"step_db": 1.5} if seed == 1 else {}
        tuning |= {"max_changes": entry.least_changes} if seed % 2 and entry.least_changes else {}
        start = configure(space=entry.space, algorithm=entry.name, **tuning)
        events = [start, *traffic(entry.space, seed, 10 + 6 * seed, 200)]
        detour = configure(space=entry.space, algorithm=others[seed % len(others)])
        if seed % 3 == 0:
            detour["source"] |= {"device": events[70]["device"], "x": 2.0}
        events[80:80] = [detour]
        events[90:90] = [start]
        assert assert_restores_at_every_batch(events, seed).networks["n"].seq > 20


def test_latitudes_and_longitudes_are_restored_too():
    draw = random.Random(0)
    events = [configure(space="plane", source={"device": "s", "lat": 60, "lon": 180})]
    for number in range(60):
        lat, lon = 60 + draw.randint(-3, 3) / 7, draw.choice((179.5, -179.25, 180))
        events.append(event("join", str(draw.randrange(20)), lat=lat, lon=lon))
        if number == 30:
            events.append(configure(space="plane", source={"device": "t", "lat": 61, "lon": 179}))
    assert assert_restores_at_every_batch(events, 0).networks["n"].seq > 20


def test_thousands_of_interleaved_rows_go_to_their_own_networks():
    draw, steady = random.Random(0), Processor()
    joins = [event("join", f"d{n}", draw.randrange(9999), f"n{n % 3}") for n in range(5_000)]
    rows = feed(steady, *(configure(f"n{n}", algorithm="1-stable") for n in range(3)), *joins).state
    resyncs = [event("resync", network=f"n{n}") for n in range(3)]
    again = feed(restored(compacted(rows, draw)), *resyncs).commands
    assert len(again) == 5_003
    assert again == feed(steady, *resyncs).commands


def stored():
    events = configure(algorithm="2-stable"), event("join", "a", 4), event("join", "b", 9)
    return dict(feed(Processor(), *events).state)


A, NETWORK, PROGRESS = b'["device","n","a"]', b'["network","n"]', b'["progress"]'


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({A: None}, "has 2 of its 3 devices"),
        ({NETWORK: None}, "devices but no settings"),
        ({PROGRESS: None}, "none that says which events"),
        ({A: b"garbage"}, "cannot be read"),
        ({A: b"[1,[1.0,2.0],true,null,null]"}, "do not fit its settings"),
        ({b"someone else's": b"1"}, "not one of ours"),
        ({A: b'[4,{"anything":1}]'}, "format 4.*upgrade this worker"),
        ({PROGRESS: b"[1,3,8]"}, "stored with 8 partitions"),
    ],
)
def test_state_that_is_not_whole_is_refused(edit, message):
    with pytest.raises(StateError, match=message):
        restored((stored() | edit).items())


def test_an_old_row_goes_through_its_migration(monkeypatch):
    def from_version_0(kind, fields):
        return [1, fields[1], True, None, None]

    monkeypatch.setitem(state.MIGRATIONS, 0, from_version_0)
    processor = restored((stored() | {A: b"[0,4.0]"}).items())
    assert processor.networks["n"].network.ranges() == {"source": 4, "a": 5, "b": 0}


def test_ranges_that_were_not_rebuilt_as_commanded_are_all_sent_again_once():
    rows = stored()
    row = json.loads(rows[NETWORK])
    row[4] += 1
    processor = restored((rows | {NETWORK: json.dumps(row).encode()}).items())
    sent = commands(feed(processor, event("leave", "b"), event("move", "a", 5)))
    assert [(command["device"], command["range"], command["cause"]) for command in sent] == [
        ("source", 4, "resync"),
        ("a", 0, "resync"),
        ("b", 0, "resync"),
        ("source", 5, "move"),
    ]


def test_the_resync_after_a_mismatch_sends_increases_first():
    rows = dict(feed(Processor(), configure(), event("join", "z", 10)).state)
    row = json.loads(rows[NETWORK])
    row[4] += 1
    processor = restored((rows | {NETWORK: json.dumps(row).encode()}).items())
    sent = commands(feed(processor, event("join", "y", 4)))
    assert [(each["device"], each["range"], each["previous"]) for each in sent] == [
        ("y", 6, 0),
        ("source", 4, 10),
        ("z", 0, 0),
    ]


def test_a_missing_row_of_a_remembered_leaver_is_noticed():
    rows = dict(feed(Processor(), configure(timed=True), event("leave", "a", time=5)).state)
    with pytest.raises(StateError, match="0 of the 1 devices that left"):
        restored((rows | {A: None}).items())


def test_a_row_that_format_1_kept_for_a_network_without_commands_is_deleted():
    processor = restored({NETWORK: b"[1,0,null,0,0,null,[]]", PROGRESS: b"[1,2,1]"}.items())
    batch = feed(processor, configure("other"))
    assert (dict(batch.state)[NETWORK], batch.dropped) == (None, 0)


def test_a_forgotten_network_whose_tombstones_were_missed_is_noticed():
    processor = Processor()
    before = dict(feed(processor, configure(), event("join", "a", 4)).state)
    after = dict(feed(processor, event("drop", forget=True)).state)
    with pytest.raises(StateError, match="has 1 networks, and should have 0"):
        restored((before | {PROGRESS: after[PROGRESS]}).items())
