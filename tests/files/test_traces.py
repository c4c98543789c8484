"""Tables with a time column, and tables of events."""

import random
from collections import defaultdict

import pytest

ROWS = [("a", 0, 1), ("a", 1, 2), ("b", 1, 5), ("b", 2, 6), ("c", 0, 9)]
EVENTS = [
    ("join", "a", 1),
    ("join", "c", 9),
    ("leave", "c"),
    ("move", "a", 2),
    ("join", "b", 5),
    ("leave", "a"),
    ("move", "b", 6),
]


def trace(moments, header="id;time;x"):
    return header + "\n" + "".join(f"{device};{moments[n]};{x}\n" for device, n, x in ROWS)


@pytest.mark.parametrize(
    ("moments", "seconds"),
    [
        (["9", "10", "100"], 91),
        (["0,5", "1", "1,5"], 1),
        (["1700000000", "1700000001", "1700000060"], 60),
        (["1700000000000", "1700000000100", "1700000000500"], 0.5),
        (["2024-01-31T23:59:59Z", "2024-02-01T02:00:00+02:00", "2024-02-01 00:00:01.5"], 2.5),
        (["31/01/2024 23:00", "01/02/2024 00:00", "01/02/2024 1:00"], 7200),
        (["1/31/24 11:00 PM", "2/1/24 12:00 AM", "2/1/24 1:00 AM"], 7200),
        (["02.01.2024", "01.02.2024", "02.02.2024"], 31 * 86400),
        (["2024/01/09", "2024/1/10", "2024/01/11"], 2 * 86400),
        (["31 Jan 2024", "1 Feb 2024 08:00", "Feb 2, 2024"], 2 * 86400),
        (["03/04/2024 9:00", "03/04/2024 10:00", "03/04/2024 11:00"], 7200),
        (["9:59:59", "10:00:00", "10:00:01,5"], 2.5),
    ],
)
def test_every_kind_of_time_gives_the_same_events(read, moments, seconds):
    reading = read(trace(moments))
    assert reading.clean() == EVENTS
    assert reading.times[-1] - reading.times[0] == pytest.approx(seconds)


def test_date_and_time_in_two_columns_or_between_spaces(read):
    moments = ["2024-01-31;23:00:00", "2024-02-01;01:00:00", "2024-02-01;02:00:00"]
    table = trace(moments, "id;Date;Time;x")
    assert read(table).clean() == EVENTS
    assert read(table.replace(";", "  ")).clean() == EVENTS


def test_day_or_month_first_names_the_flag(read, refusal):
    table = trace(["02/01/2024", "01/02/2024", "03/03/2024"])
    assert "'02/01/2024' could have the day or the month first. Give --dates" in refusal(table)
    assert read(table, dates="dmy").clean() == EVENTS
    assert read(table, dates="mdy").clean()[0] == ("join", "a", 2)


@pytest.mark.parametrize("cell", ["", "soon", "5", "2024-02-30", "May 5", "25/25/2024"])
def test_bad_time_is_a_bad_row(read, cell):
    reading = read(trace(["2024-01-01", "2024-01-02", "2024-01-03"]) + f"d;{cell};4\n")
    assert reading.brief() == EVENTS
    assert [(bad.line, bad.column) for bad in reading.bad] == [(7, "time")]


def test_named_source_neither_moves_nor_leaves(read):
    reading = read(trace("012"), source="a")
    assert reading.configures[0]["source"] == {"device": "a", "x": 1}
    assert reading.clean() == [event for event in EVENTS if event[1] != "a" or event[0] == "join"]
    assert "left out: 1" in reading.notes


def test_time_column_can_be_switched_off(read):
    assert {kind for kind, *_ in read(trace("012"), columns="time=").clean()} == {"join"}


@pytest.mark.parametrize("order", ["time", "device"])
def test_long_trace_holds_at_each_moment_exactly_that_moments_rows(read, order):
    draw, rows = random.Random(1), []
    for device in range(1500):
        start = draw.randrange(400)
        rows += [(t, f"car-{device}", draw.random()) for t in range(start, start + 20)]
    expected = defaultdict(dict)
    for moment, device, x in rows:
        expected[moment][device] = x
    rows = sorted(rows) if order == "time" else rows
    reading = read("t,id,x\n" + "".join(f"{t},{device},{x}\n" for t, device, x in rows))

    present, seen = {}, {}
    for (kind, device, *position), moment in zip(reading.clean(), reading.times, strict=True):
        assert (device in present) == (kind != "join")
        if kind == "leave":
            del present[device]
        else:
            present[device] = position[0]
            if len(present) == len(expected[moment]):
                seen[moment] = dict(present)
    assert seen == expected
    assert present == expected[max(expected)]
    assert reading.times == sorted(reading.times)


def test_column_of_types_gives_those_events(read):
    reading = read("action,device,x,id\nJOIN,a,1,e1\nupdate,a,2,\nleave,a,,\nresync,,,\nfly,a,1,\n")
    assert reading.brief() == [
        ("join", "a", 1, "e1"),
        ("move", "a", 2),
        ("leave", "a"),
        ("resync",),
    ]
    assert [(bad.line, bad.column) for bad in reading.bad] == [(6, "action")]
    assert len(reading.configures) == 1


def test_events_are_put_in_time_order_and_nobody_leaves_unasked(read):
    table = "time,event,id,x\n5,leave,a,\n1,join,a,1\n2,join,b,2\n"
    assert read(table).clean() == [("join", "a", 1), ("join", "b", 2), ("leave", "a")]


def test_configure_row_is_the_networks_own(read):
    reading = read("type,device,x,alpha,algorithm\nconfigure,rsu,4,3,optimal\njoin,a,1,,\n")
    [configure] = reading.configures
    assert configure["source"] == {"device": "rsu", "x": 4}
    assert (configure["alpha"], configure["algorithm"]) == (3, "optimal")


def test_joins_moves_and_leaves_carry_their_time(read):
    reading = read(trace(["1700000000000", "1700000000500", "1700000001000"]))
    seconds = [event["time"] - 1_700_000_000 for event in reading.events]
    assert seconds == [0, 0, 0, 0.5, 0.5, 0.5, 1]
    assert reading.interval == 0.5


def test_interval_is_a_devices_own_and_ignores_a_rare_dropout(read):
    moments = [*range(0, 60, 3), 200]
    rows = "".join(f"{name},{t + late},{t}\n" for late, name in enumerate("abc") for t in moments)
    assert read("id,time,x\n" + rows).interval == 3


def test_report_from_the_same_spot_is_kept(read):
    assert read("id,t,x\na,0,5\na,1,5\n").clean() == [("join", "a", 5), ("move", "a", 5)]


SUMO = '<timestep time="0"><vehicle id="a" x="8" y="47" angle="30" speed="10"/></timestep>'


@pytest.mark.parametrize(
    ("content", "options", "velocity"),
    [
        ("id,t,x,y,vx,vy\na,0,1,2,3,4\n", {}, {"vx": 3, "vy": 4}),
        ("id,t,x,y,vx,vy\na,0,1,2,3,\n", {}, {"vx": None, "vy": None}),
        ("id,t,x,y,vx,vy\na,0,1,2,3,4\n", {"space": "line"}, {"vx": 3}),
        ("id,t,x,y,vx,vy\na,0,1,2,3,4\n", {"columns": "x=y"}, {}),
        ("id,frame,x,vx\na,0,1,3\n", {}, {}),
        ("id,t,lat,lon,speed,heading\na,0,1,2,3,4\n", {}, {}),
        (
            "id,t,lat,lon,v,h\na,0,1,2,3,4\n",
            {"columns": "speed=v,heading=h"},
            {"speed": 3, "heading": 4},
        ),
        ("type,id,t,lat,lon,speed,heading\njoin,a,0,1,2,3,4\n", {}, {"speed": 3, "heading": 4}),
        (f"<fcd>{SUMO}</fcd>", {}, {"vx": 5, "vy": 8.66}),
        (f"<fcd>{SUMO}</fcd>", {"columns": "lon=x,lat=y"}, {"speed": 10, "heading": 30}),
    ],
)
def test_velocity_is_passed_on_where_its_unit_and_direction_are_clear(
    read, content, options, velocity
):
    [event] = read(content, **options).events
    assert {n: event[n] for n in ("vx", "vy", "speed", "heading") if n in event} == velocity


def test_table_of_events_has_times_and_ticks(read):
    reading = read("type,time,device,x\njoin,1,a,5\ntick,7,,\nleave,9,a,\n")
    assert reading.clean() == [("join", "a", 5), ("tick",), ("leave", "a")]
    assert [event["time"] for event in reading.events] == [1, 7, 9]


def test_days_of_a_spreadsheet_are_not_read_as_seconds_without_a_word(read):
    assert "spreadsheet's days" in read(trace(["45100.25", "45100.2503472", "45100.2506944"])).notes


@pytest.mark.parametrize(
    ("options", "horizon"),
    [({"algorithm": "kinetic"}, 10), ({"algorithm": "kinetic", "horizon": 3.0}, 3), ({}, None)],
)
def test_horizon_of_kinetic_defaults_to_the_reporting_interval(read, options, horizon):
    [configure] = read(trace(["0", "10", "20"]), **options).configures
    assert configure.get("horizon") == horizon
