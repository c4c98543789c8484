import json

import pytest

from stream.algorithms.line.standard import Standard
from stream.processor.batch import Record
from stream.processor.processor import Processor
from stream.protocol.limits import Limits
from tests.processing import commands, configure, event, feed, record, restored


def running(**keywords):
    processor = Processor(**keywords)
    feed(processor, configure(algorithm="2-stable"), event("join", "a", 4), event("join", "b", 9))
    return processor


def ranges(batch):
    return [(command["device"], command["range"]) for command in commands(batch)]


def test_a_command_has_the_documented_bytes():
    batch = feed(Processor(), configure("a2"), event("join", "car-1", 120.5, "a2", id=77))
    assert batch.commands == [
        (
            b"a2",
            b'{"network":"a2","device":"source","range":120.5,"previous":0.0,"seq":1,"event":1,'
            b'"cause":"join","event_id":"77"}',
        )
    ]


def test_repeats_are_ignored():
    repeats = [configure(algorithm="2-stable"), event("join", "a", 4), event("move", "a", 4)]
    batch = feed(running(), *repeats, event("leave", "nobody"))
    assert batch.events == {(kind, "ignored"): 1 for kind in ("configure", "join", "move", "leave")}
    assert not batch.commands


def test_offsets_already_applied_are_skipped():
    batch = running().process(
        iter([record(2, event("leave", "b")), record(7, event("resync", "b"))])
    )
    assert (ranges(batch), batch.next_offset) == ([("b", 0)], 8)


def test_resync_repeats_every_range_zeros_too():
    assert ranges(feed(running(), event("resync"))) == [("a", 5), ("source", 4), ("b", 0)]


def test_a_drop_silences_everyone_and_keeps_only_seq():
    processor = Processor()
    first = feed(processor, configure(), event("join", "a", 4), event("join", "b", 9))
    drop = feed(processor, event("drop"), event("join", "c", 1))
    assert ranges(drop) == [("a", 0), ("source", 0)]
    assert [letter.reason for letter in drop.dead_letters] == ["unknown_network"]
    assert drop.summaries == {"n": None}
    for going_on in (restored(first.state + drop.state), processor):
        again = commands(feed(going_on, configure(), event("join", "c", 1)))
        assert [(command["seq"], command["range"]) for command in again] == [(5, 1)]


def test_an_event_away_from_home_is_forwarded_untouched():
    sent = record(0, configure())
    batch = Processor(0, 4, home=lambda key: 3).process(iter([sent]))
    assert batch.forwards == [(3, sent.key, sent.value)]
    assert (batch.events, batch.summaries) == ({("configure", "forwarded"): 1}, {})


def test_recourse_counts_joins_and_leaves_only():
    batch = feed(running(), event("join", "c", 6), event("join", "c", 7), event("leave", "b"))
    assert batch.recourse == {("n", "2-stable", 2): 1, ("n", "2-stable", 1): 1}
    assert not batch.violations


def test_an_algorithm_that_breaks_its_bounds_is_counted(monkeypatch):
    processor = running()
    wasteful = [(0.0, 4.0, 50.0), (4.0, 5.0, 50.0), (9.0, 0.0, 50.0)]
    monkeypatch.setattr(Standard, "insert", lambda self, site: wasteful)
    assert feed(processor, event("join", "c", 6)).violations == {"changes": 1, "cost": 1}


def test_a_bug_is_not_a_dead_letter(monkeypatch):
    processor = running()
    monkeypatch.setattr(Standard, "insert", lambda self, site: float("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        feed(processor, event("join", "c", 6))


@pytest.mark.parametrize(
    ("value", "reason", "message"),
    [
        (None, "malformed", "null"),
        (b"", "malformed", "not JSON"),
        (b"\xff\xfe", "malformed", "UTF-8"),
        (b"[1]", "malformed", "JSON object"),
        (event("join", "c", 1, extra=json.loads("[" * 32 + "]" * 32)), "malformed", "32 levels"),
        (b"[" * 60_000, "malformed", "32 levels"),
        (event("join", "c", 1, extra="." * 65_536), "limit", "65,536"),
        ({"network": "n"}, "invalid", "type must be one of"),
        (event("jump", "c", 1), "invalid", "type must be one of"),
        (event("join", None, 1), "invalid", "device is missing"),
        (event("join", "c"), "invalid", "is x, but the event has none"),
        (event("join", "c", (1, 2)), "invalid", "is x, but the event has x and y"),
        (event("join", "c", lat=1, lon=2), "invalid", "has lat and lon"),
        (event("join", "c", "east"), "invalid", "x must be a finite number"),
        (event("join", "c", float("nan")), "invalid", "x must be a finite number"),
        (b'{"type":"join","network":"n","device":"c","x":1e999}', "invalid", "x must be a finite"),
        (event("join", "c", 2e12), "limit", "x is"),
        (event("join", "c" * 257, 1), "limit", "device is 257 bytes"),
        (event("join", "\ud800", 1), "invalid", "device"),
        (event("join", "c", 1, id=[]), "invalid", "id must be"),
        (event("join", "c", 1), "limit", "most devices, 3"),
        (event("move", "source", 1), "invalid", "source"),
        (event("leave", "source"), "invalid", "source"),
        (event("move", "c", 1), "unknown_device", "'c'"),
        (event("resync", "c"), "unknown_device", "'c'"),
        (event("leave", "a", network="other"), "unknown_network", "'other'"),
        (configure("other"), "limit", "most networks, 1"),
        (configure(source={"device": "new", "x": 1}), "limit", "most devices, 3"),
        (configure(epsilom=1), "invalid", "unknown field 'epsilom'"),
        (configure(source={"device": "s", "z": 1}), "invalid", "unknown field 'source.z'"),
        (configure(space="ring"), "invalid", "space cannot change"),
        (json.dumps(event("drop", network="other")).encode(), "bad_key", "network's id, 'other'"),
    ],
    ids=lambda each: str(each)[:40],
)
def test_a_bad_record_is_a_dead_letter_and_the_next_is_served(value, reason, message):
    processor = running(limits=Limits(max_devices=3, max_networks=1))
    batch = feed(processor, value, event("resync"))
    (letter,) = batch.dead_letters
    assert (letter.reason, letter.offset) == (reason, 3)
    assert message in letter.message
    sent = json.dumps(value).encode() if isinstance(value, dict) else value
    assert letter.value == (sent and sent[:65_536])
    assert ranges(batch) == [("a", 5), ("source", 4), ("b", 0)]


def test_a_record_without_a_key_is_refused():
    (letter,) = (
        running().process(iter([Record(3, None, record(3, event("drop")).value)])).dead_letters
    )
    assert dict(letter.headers()) == {
        "reason": b"bad_key",
        "message": b"the record's key is missing; it must be the network's id, 'n'. Without a "
        b"key, a network's events are spread over the partitions and lose their order",
        "partition": b"0",
        "offset": b"3",
    }


def test_unknown_fields_of_other_events_are_ignored_and_nesting_to_the_limit_is_allowed():
    extra = {"speed": 3, "text": "[" * 99, "deep": json.loads("[" * 31 + "]" * 31)}
    assert ranges(feed(running(), event("join", "c", 10, **extra))) == [("b", 1)]


def test_a_drop_sent_again_is_ignored():
    batch = feed(running(), event("drop"), event("drop"), event("drop", network="never"))
    assert batch.events == {("drop", "applied"): 1, ("drop", "ignored"): 2}


def test_a_dropped_network_that_never_sent_a_command_leaves_nothing():
    processor = Processor()
    pairs = [(configure(f"n{n}"), event("drop", network=f"n{n}")) for n in range(200)]
    batch = feed(processor, *(each for pair in pairs for each in pair))
    assert [key for key, value in dict(batch.state).items() if value] == [b'["progress"]']
    assert (batch.dropped, processor.dropped) == (0, {})


def test_other_dropped_networks_count_against_a_limit_until_they_are_forgotten():
    processor = Processor(limits=Limits(max_dropped=1))
    first = feed(processor, configure(), event("join", "a", 4), event("drop"), configure("m"))
    assert first.dropped == 1
    assert '"forget": true' in first.dead_letters[0].message
    second = feed(processor, event("drop", forget=True), configure("m"))
    assert (second.dropped, second.dead_letters) == (0, [])
    again = feed(restored(first.state + second.state), configure(), event("join", "a", 4))
    assert commands(again)[0]["seq"] == 1


def test_peaks_start_again_with_new_settings_even_within_a_batch():
    joins = [event("join", f"d{x}", x) for x in range(1, 41)]
    unstable = [configure(algorithm="optimal"), *joins, event("join", "far", -45)]
    calm = [configure(algorithm="sas", max_changes=8), event("join", "near", 50)]
    assert feed(Processor(), *unstable).summaries["n"].recourse.most_changes == 40
    batch = feed(Processor(), *unstable, *calm)
    assert batch.summaries["n"].recourse.joins_and_leaves == 1
    assert batch.summaries["n"].recourse.most_changes <= 8
    assert not batch.violations


def test_commands_per_report_count_moves_too():
    batch = feed(running(), event("move", "a", 5), event("move", "a", 5))
    assert batch.move_recourse == {("2-stable", 2): 1}
    assert batch.summaries["n"].commands_per_report == (1 + 1 + 2) / 3
