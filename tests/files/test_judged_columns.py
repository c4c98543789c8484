"""Columns are judged by their values as well as their names."""

import math
import random
from collections import Counter

import pytest


def table(header, rows, delimiter=","):
    lines = [delimiter.join(map(str, row)) for row in rows]
    return "\n".join([header, *lines] if header else lines) + "\n"


def devices(reading):
    return {event["device"] for event in reading.events}


def kinds(reading):
    return Counter(event["type"] for event in reading.events)


def flights(count, steps):
    """Rows of time, aircraft, latitude, longitude and a heading that wavers."""
    draw = random.Random(1)
    return [
        (1_650_000_000 + 5 * t, f"4b{n}", 46 + n / 5, round(7 + t / 100, 2), draw.randrange(88, 93))
        for n in range(count)
        for t in range(steps)
    ]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("fraction", [0, 0.25])
def test_heading_is_not_an_id(read, count, fraction):
    rows = [(*row[:4], row[4] + fraction) for row in flights(count, 30)]
    reading = read(table("timestamp,icao24,latitude,longitude,track", rows))
    assert kinds(reading) == {"join": count, "move": 29 * count}


def test_heading_alone_leaves_one_device(read):
    rows = [(time, *rest) for time, _, *rest in flights(1, 30)]
    assert kinds(read(table("time,lat,lon,track", rows))) == {"join": 1, "move": 29}


def test_track_that_is_an_id_is_one(read):
    rows = [(time, lat, lon, name[2:]) for time, name, lat, lon, _ in flights(3, 30)]
    assert devices(read(table("time,lat,lon,track", rows))) == {"0", "1", "2"}


@pytest.mark.parametrize("header", ["radio", "name", "kind of mast"])
def test_category_is_not_an_id(read, header):
    rows = [(("UMTS", "NR")[n % 2], 3 * n, n * n) for n in range(6)]
    assert devices(read(table(f"{header},x,y", rows))) == set("123456")


@pytest.mark.parametrize("second", ["Pier", ""])
def test_unique_id_wins_over_a_name_that_repeats_or_is_missing(read, second):
    reading = read(f"FID,Name,x\n31,Pier,1\n32,{second},2\n33,Mill,3\n")
    assert reading.clean() == [("join", "31", 1), ("join", "32", 2), ("join", "33", 3)]


def test_trusted_id_that_repeats_beside_a_unique_one_is_a_question(refusal):
    rows = [(n // 3, f"s{n}", n) for n in range(9)]
    assert "device=site_id or --columns device=serial" in refusal(table("site_id,serial,x", rows))


@pytest.mark.parametrize("name", ["trip_id", "vehicle_id"])
def test_row_counter_is_not_an_id(read, name):
    rows = [(n, *row[:4]) for n, row in enumerate(flights(2, 3))]
    assert devices(read(table(f"id,time,{name},lat,lon", rows))) == {"4b0", "4b1"}


def test_row_counter_of_one_logger_is_not_an_id(read):
    rows = [(n, time, lat, lon) for n, (time, _, lat, lon, _) in enumerate(flights(1, 20))]
    assert kinds(read(table("id,time,lat,lon", rows))) == {"join": 1, "move": 19}


@pytest.mark.parametrize("flags", ["00110", "00011"])
def test_flag_is_not_an_id(read, flags):
    rows = [(37.7 + n / 1000, -122.4, flag, 60 * n) for n, flag in enumerate(flags)]
    reading = read(table("", rows, " "), columns="lat=1,lon=2,time=4")
    assert kinds(reading) == {"join": 1, "move": 4}


def test_scattered_rows_without_an_id_are_a_question(read, refusal):
    content = table("time,x", enumerate([5, 90, 12, 70, 3, 88]))
    assert "--columns device= (1 device" in refusal(content)
    assert kinds(read(content, columns="device=")) == {"join": 1, "move": 5}


def test_animals_are_told_apart_by_their_identifier(read):
    header = "event-id,timestamp,location-long,location-lat,individual-local-identifier"
    rows = [(n, time, lon, lat, name) for n, (time, name, lat, lon, _) in enumerate(flights(2, 4))]
    assert devices(read(table(header, rows))) == {"4b0", "4b1"}


@pytest.mark.parametrize("name", ["last_fix_timestamp", "received"])
def test_column_of_instants_is_the_time_whatever_its_name(read, name):
    rows = [("p", "10:30", 1), ("p", "10:40", 2), ("q", "09:00", 7), ("q", "09:10", 8)]
    reading = read(table(f"id,{name},x", [(d, f"2023-03-14 {t}", x) for d, t, x in rows]))
    assert reading.clean() == [
        ("join", "q", 7),
        ("move", "q", 8),
        ("leave", "q"),
        ("join", "p", 1),
        ("move", "p", 2),
    ]


@pytest.mark.parametrize(("count", "steps"), [(3, 30), (2100, 2)])
def test_prefixed_time_that_is_coarse_or_has_many_devices(read, count, steps):
    rows = [
        (n, f"2023-03-14 10:{(t * count + n) // 9 // (1 + count // 99):02}", 100 * n + t)
        for t in range(steps)
        for n in range(count)
    ]
    assert kinds(read(table("mmsi,pos_timestamp,x", rows)))["move"] == count * (steps - 1)


@pytest.mark.parametrize("name", ["date", "installed", "update_time"])
def test_day_of_installation_does_not_make_a_trace(read, name):
    rows = [(f"m{n}", f"2023-03-1{n}", 10 * n) for n in range(5)]
    assert kinds(read(table(f"id,{name},x", rows))) == {"join": 5}


def test_name_is_judged_by_the_date_and_the_time_of_day_together(read):
    rows = [("kite", f"2023-03-1{day}", "08:00", day) for day in range(5)]
    assert kinds(read(table("name,date,time,x", rows))) == {"join": 1, "move": 4}


def test_x_and_y_that_look_like_degrees_are_never_read_without_a_word(read):
    content = "id,X,Y\na,16.371234,48.208123\nb,16.379876,48.211456\n"
    assert read(content).events[0].items() >= {"lon": 16.371234, "lat": 48.208123}.items()
    assert "if not, give --columns x=X,y=Y" in read(content).notes
    assert "give --columns lon=X,lat=Y" in read(content, columns="x=X,y=Y").notes


def test_refusal_of_a_trace_without_a_header_offers_degrees(refusal):
    rows = [(3, f"2021-06-01 12:0{n}:00", f"139.700{n}1", f"35.680{n}1") for n in range(4)]
    assert "--columns device=1,time=2,lon=3,lat=4" in refusal(table("", rows))


@pytest.mark.parametrize("header", ["id,x,y,z", "id,lat,lon,alt"])
def test_short_row_that_could_be_shifted_is_a_bad_row(read, header):
    reading = read(f"{header}\np,1,2,3\nq,5,6\nr,7,8,9\n")
    assert devices(reading) == {"p", "r"}
    assert [(bad.line, bad.message[:21]) for bad in reading.bad] == [(3, "it has 3 cells, not 4")]


def test_short_row_that_only_lacks_a_remark_is_read(read):
    reading = read("id,x,y,z,remark\np,1,2,3,on the roof\nq,5,6,7\n")
    assert reading.clean() == [("join", "p", 1, 2), ("join", "q", 5, 6)]


@pytest.mark.parametrize(
    ("header", "columns"), [("# time,id,x,cargo,draught", None), ("", "time=1,device=2,x=3")]
)
def test_rows_may_end_in_empty_cells(read, header, columns):
    rows = [(t, "ferry", t, *(("cars", 4) if t == 7 else ("", ""))) for t in range(9)]
    assert len(read(table(header, rows), columns=columns).clean()) == 9


def test_empty_steps_of_sumo_as_csv_are_moments(read):
    content = "timestep_time;vehicle_id;vehicle_x\n0;;\n1;bus;4\n2;bus;6\n3;;\n"
    assert read(content).clean() == [("join", "bus", 4), ("move", "bus", 6), ("leave", "bus")]


def test_row_with_more_than_a_time_is_no_empty_step(read):
    [bad] = read("time;vehicle_id;vehicle_x;person_id\n1;bus;4;\n2;;;walker\n").bad
    assert bad.line == 3


def test_ships_value_for_no_position_is_not_taken_for_a_swap(read):
    [bad] = read("mmsi,lat,lon\n1,54.2,10.1\n2,91,0\n").bad
    assert bad.message == "lat 91 is outside -90..90"


PLACES = [(48.85, 2.35), (48.861, 2.337), (48.873, 2.295)]


@pytest.mark.parametrize(
    ("name", "cell", "columns"),
    [
        ("where", "{0}, {1}", None),
        ("Position", "{0},{1}", None),
        ("Location", "({0}, {1})", None),
        ("lng_lat", "{1} {0}", None),
        ("geom", "POINT ({1} {0})", None),
        ("geom", "SRID=4326;POINT Z({1} {0} 35)", "x=geom"),
        ("geom", "POINT({0} {1})", "lat=geom.1,lon=geom.2"),
        ("coordinates", "[{1}, {0}]", None),
        ("at", "[{1}, {0}]", "lon=at,lat=at"),
    ],
)
def test_position_in_one_cell(read, name, cell, columns):
    rows = [(f"s{n}", f'"{cell.format(*place)}"') for n, place in enumerate(PLACES)]
    reading = read(table(f"name,{name}", rows), columns=columns)
    assert [(event["lat"], event["lon"]) for event in reading.events] == PLACES


def test_unquoted_pairs_between_semicolons(read):
    rows = [(f"s{n}", f"{lat},{lon}") for n, (lat, lon) in enumerate(PLACES)]
    assert [at[2:] for at in read(table("arret;point", rows, ";")).clean()] == PLACES


def test_pair_of_lengths_is_x_and_y_and_half_a_pair_a_bad_row(read):
    reading = read("id;wkt\na;POINT (500.5 900.5)\nb;POINT (510.5 950.5)\nc;47.5\n")
    assert [(event["x"], event["y"]) for event in reading.events] == [
        (500.5, 900.5),
        (510.5, 950.5),
    ]
    assert [bad.line for bad in reading.bad] == [4]


def test_order_of_a_pair_without_a_header_is_a_question(read, refusal):
    rows = [(5, f"2021-06-01 12:0{n}:00+02", f"POINT({a} {b})") for n, (a, b) in enumerate(PLACES)]
    content = table("", rows, ";")
    assert "lat=3.1,lon=3.2 or --columns device=1,time=2,lon=3.1,lat=3.2" in refusal(
        content, columns="device=1,time=2,x=3"
    )
    reading = read(content, columns="device=1,time=2,lat=3.1,lon=3.2")
    assert [event[2:] for event in reading.clean()] == PLACES


RING = [(n, round(50 * math.cos(n), 1), round(50 * math.sin(n), 1)) for n in range(6)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("id,x,y", RING), {"space": "ring", "circumference": 314.0}),
        ("id;at\na;3, 10\nb;3, 200\n", {"space": "line"}),
        ("id,x,y\na,3,10\nb,3,200\n", {"space": "line"}),
        ("id,lat,lon\na,46.1,8.1\nb,46.2,8.3\n", {"space": "line", "columns": "x=lon"}),
    ],
)
def test_dropping_a_coordinate_that_matters_names_the_route_flag(read, content, options):
    assert "--route" in read(content, **options).notes


def test_dropping_the_lane_of_a_straight_road_needs_no_warning(read):
    assert "--route" not in read("id,x,y\na,0,1.6\nb,900,4.8\n", space="line").notes


def test_line_in_degrees_is_refused_with_the_route_flag(refusal):
    assert "--route" in refusal("id,lat,lon\na,46.1,8.1\nb,46.2,8.3\n", space="line")
