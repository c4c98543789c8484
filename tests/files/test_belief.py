"""What a table was read as is checked, and what cannot be believed is asked about."""

import math
import re
import shlex

import pytest

EPOCH = 1_700_000_000
ZIGZAG = [(52.5 + n / 300, 13.4 + (n * 7 % 5) / 100) for n in range(14)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def walk(step):
    """1.112 m a step, to the north."""
    return f"{52.5 + step * 1e-5:.6f}", "13.400000"


def count(reading, kind):
    return sum(event["type"] == kind for event in reading.events)


def answers(message):
    """The flags of each answer, as a shell would pass them on."""
    found = re.findall(r"--(columns|time-unit) ('[^']*'|\S+)", message)
    return [{name.replace("-", "_"): shlex.split(v)[0]} for name, v in found if "COLUMN" not in v]


def test_one_line_says_what_a_trace_was_understood_to_be(read):
    rows = [
        (name, EPOCH + 10 * t, x, 15 * t) for t in range(7) for name, x in (("a", 0), ("b", 40))
    ]
    assert (
        "2 devices, 14 reports in 60 s from 2023-11-14T22:13:20Z, over 40 by 90 m, "
        "usually moving at 1.5 m/s\n"
    ) in read(table("id,time,x (m),y (m)", rows)).notes


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("id,x\na,1\nb,8\n", "2 devices, over 7 units"),
        ("id,lat,lon\na,0.5,179.95\nb,0.4,-179.95\n", "2 devices, over 11.1 by 11.1 km"),
        (
            "type,time,id,km\njoin,0,a,1\nmove,9,a,4\n",
            "1 device, 2 reports in 9 s from 0, over 3 km",
        ),
    ],
)
def test_other_tables_get_such_a_line_too(read, content, line):
    assert line + "\n" in read(content).notes


@pytest.mark.parametrize("name", ["vehicle_id", "name", "id"])
@pytest.mark.parametrize("missing", [0, 9])
def test_list_with_a_last_seen_time_is_a_list_of_positions(read, name, missing):
    rows = [(f"tram {n}", *at, "" if n < missing else EPOCH + 9 * n) for n, at in enumerate(ZIGZAG)]
    reading = read(table(f"{name},lat,lon,timestamp", rows))
    assert reading.clean() == [("join", *row[:3]) for row in rows]
    assert "timestamp is when it was last seen" in reading.notes


@pytest.mark.parametrize(("rounds", "moves"), [(1, 0), (2, 4500)])
def test_fleet_that_is_larger_than_the_sample_is_judged_by_its_later_rows(read, rounds, moves):
    rows = [
        (f"v{n}", 100 * t + n / 50, n * 37 % 999 + t) for t in range(rounds) for n in range(4500)
    ]
    reading = read(table("vehicle,time,x", rows))
    assert (count(reading, "join"), count(reading, "move")) == (4500, moves)
    assert (count(reading, "leave") > 0) == (rounds > 1)


def test_one_moment_of_a_trace_keeps_its_time(read):
    assert read("id,time,x\na,7,1\nb,7,2\n").times == [7, 7]


def test_key_around_named_records_is_not_their_id(read):
    nodes = ",".join(
        f'{{"name":"pier {n}","lat":52.5{n},"lng":13.4{n},"seen":{{"time":{EPOCH + 60 * n}}}}}'
        for n in range(5)
    )
    assert [e["device"] for e in read(f'{{"result":[{nodes}]}}').events] == [
        f"pier {n}" for n in range(5)
    ]


def test_packet_counter_that_repeats_now_and_then_is_not_an_id(read):
    rows = [(t - (t > 20), t, *walk(t)) for t in range(30)]
    reading = read(table("id,time,lat,lon", rows))
    assert (count(reading, "join"), count(reading, "move")) == (1, 29)


@pytest.mark.parametrize("columns", [None, "time=Clock"])
def test_second_clock_is_neither_an_id_nor_a_question(read, columns):
    rows = [(f"10:00:{t + 10}", f"09:00:{max(t, 1) + 10}", *walk(t)) for t in range(12)]
    header = "Clock,GPS Time,lat,lon" if columns else "Time,GPS Time,lat,lon"
    reading = read(table(header, rows), columns=columns)
    assert (count(reading, "join"), reading.times) == (1, list(range(36_010, 36_022)))


def test_owntracks_names_are_known_and_other_names_get_a_warning(read):
    rows = [
        (who, EPOCH + t, walk(t)[0], lon)
        for t in range(6)
        for who, lon in (("P", 13.4), ("Q", 13.5))
    ]
    assert count(read(table("tid,tst,lat,lon", rows)), "join") == 2
    content = (
        table("wer,wann,lat,lon", rows)
        .replace("wer", "akku,wer")
        .replace("\nP", "\n9,P")
        .replace("\nQ", "\n9,Q")
    )
    [answer] = answers(read(content).notes.partition("warning")[2].splitlines()[0])
    assert count(read(content, **answer), "join") == 2


@pytest.mark.parametrize(
    "content",
    [
        table("tag_id,node_id,time,x", [("k", "hall", t, t) for t in range(4)]),
        table("Timestamp,Time,x", [("", f"7:00:0{t}", t) for t in range(4)]),
        table("time,timestamp,x", [(t, EPOCH + t, t) for t in range(4)]),
        table("id,time,x,x", [("k", t, t, t) for t in range(4)]),
    ],
)
def test_nothing_is_asked_where_all_answers_give_the_same(read, content):
    assert [event["x"] for event in read(content).events] == [0, 1, 2, 3]


SLOW = table("id,time,lat,lon", [("p", 1000 * t, *walk(t)) for t in range(8)])
FAST = table("id,time,lat,lon", [("p", 5 + t / 3600, *walk(20 * t)) for t in range(8)])
INSTANT = table(
    "id,date,frame,x",
    [(who, "2024-05-06", t, t + x) for t in range(4) for who, x in (("a", 0), ("b", 50))],
)
SHORT_LOG = table("id,time,lat,lon", [(t, t, *walk(t)) for t in range(5)])
STANDING = table("id,time,x,y", [(t, 5 * t, t * 7 % 3, t * 3 % 4) for t in range(20)])
POLES = table("name,time,lat,lon", [(f"pole {t}", 60 * t, *walk(30 * t)) for t in range(12)])
FEED = table("bus,last seen (UTC),lat,lon", [(f"b{n}", n, *at) for n, at in enumerate(ZIGZAG)])


@pytest.mark.parametrize(
    ("content", "options", "cause", "answer"),
    [
        (SLOW, {}, "would usually move at 0.00111 m/s", {"time_unit": "ms"}),
        (FAST, {}, "would usually move at 80.1 km/s", {"time_unit": "h"}),
        (INSTANT, {}, "all rows are at one instant", {"columns": "time=frame"}),
        (SHORT_LOG, {}, "nearly every device reports once", {"columns": "device="}),
        (STANDING, {}, "nearly every device reports once", {"columns": "device="}),
        (POLES, {}, "nearly every device reports once", {"columns": "time="}),
        (FEED, {"columns": "time=2,lat=lat"}, "reports once", {"columns": "time=,lat=lat"}),
        (
            SLOW.replace("time", "time (s)").replace("p,", "p,170000000"),
            {},
            "thousands of years",
            None,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_unbelievable_trace_is_a_question_whose_answers_all_work(
    read, refusal, content, options, cause, answer
):
    message = refusal(content, **options)
    assert cause in message
    assert answer is None or answer in answers(message)
    for each in [*answers(message), {"unchecked": True}]:
        assert read(content, **options | each).clean()


def test_noise_of_devices_that_stand_still_is_not_too_slow(read):
    rows = [("m", 3600 * t, *walk(t * 5 % 3)) for t in range(30)]
    assert "warning" not in read(table("id,time,lat,lon", rows)).notes


def test_odd_speed_in_an_unknown_unit_is_a_warning(read):
    rows = [("p", 1000 * t, 1.3 * t, 0) for t in range(8)]
    notes = read(table("id,time,x,y", rows)).notes
    assert "warning: devices would usually move at 0.0013 units a second" in notes
    assert "--time-unit ms (1 device at 1.3 units a second)" in notes


def test_satellite_is_believed_with_a_warning(read):
    rows = [
        ("iss", EPOCH + t, 10, 20 + t * 7000 / 111_195 / math.cos(math.radians(10)))
        for t in range(9)
    ]
    assert (
        "warning: devices would usually move at 7 km/s"
        in read(table("id,time,lat,lon", rows)).notes
    )


def test_suggested_flags_are_quoted_and_keep_the_columns_that_were_given(read):
    content = "who,X pos,Y pos\na,41.38512,2.17341\nb,41.39120,2.16502\n"
    found = answers(read(content, columns="device=who").notes)
    assert found == [
        {"columns": "device=who,x=X pos,y=Y pos"},
        {"columns": "device=who,lat=X pos,lon=Y pos"},
    ]
    assert read(content, **found[1]).events[0]["lat"] == 41.38512


def test_flag_that_would_fail_is_not_suggested(refusal):
    message = refusal("a,139.70011,35.68012\nb,139.71021,35.69033\n")
    assert answers(message) == [{"columns": "lon=2,lat=3"}, {"columns": "x=2,y=3"}]


def test_table_of_links_in_place_of_the_devices_is_named(refusal):
    assert "Give it as --links" in refusal("from,to,rssi\na,b,-70\n")


@pytest.mark.parametrize(("counter", "totals"), [("{}.0", ""), ("{}", "Total,435,1575,402\n")])
def test_counter_is_seen_however_a_spreadsheet_saves_it(read, counter, totals):
    rows = [(counter.format(t), t, *walk(t)) for t in range(30)]
    assert count(read(table("id,time,lat,lon", rows) + totals), "join") == 1


@pytest.mark.parametrize("name", ["_type", "Status", "message type"])
@pytest.mark.parametrize("odd", [None, 9, 11])
def test_kind_of_record_in_the_first_column_is_not_the_id_of_one_device(read, name, odd):
    rows = [("zone" if t == odd else "place", "P", EPOCH + t, *walk(t)) for t in range(12)]
    assert {e["device"] for e in read(table(f"{name},tid,tst,lat,lon", rows)).events} == {"P"}


def test_kind_is_still_the_id_where_the_rows_cannot_be_one_device(read):
    rows = [(kind, t, x + t) for t in range(6) for kind, x in (("car", 0), ("van", 90))]
    assert {e["device"] for e in read(table("type,time,x", rows)).events} == {"car", "van"}
