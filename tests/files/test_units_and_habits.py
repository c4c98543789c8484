"""Units in headers, times as spreadsheets and loggers write them, and the habits of GPS."""

from functools import reduce
from operator import xor

import pytest

MAY_6 = 1_714_953_600
"""2024-05-06, which is day 45,418 of a spreadsheet."""


def trace(header, times):
    rows = (
        f"{who},{time},{x + 9 * n}\n"
        for n, time in enumerate(times)
        for who, x in (("a", 0), ("b", 900))
    )
    return f"id,{header},x\n" + "".join(rows)


def moments(reading):
    assert reading.bad == []
    return list(dict.fromkeys(reading.times))


def places(reading):
    assert reading.bad == []
    return [(round(event["lat"], 6), round(event["lon"], 6)) for event in reading.events]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        *((name, 0.5) for name in ("time(millisecond)", "Time [msec]", "TIME_MS", "timems")),
        *((name, 0.0005) for name in ("TimeUS", "TIMEUS", "time (µs)", "timestamp_usec")),
        *((name, 30_000) for name in ("time (min)", "time_minutes")),
        ("t [h]", 1_800_000),
        ("time (s)", 500),
    ],
)
def test_unit_in_the_header_of_the_time_wins(read, header, seconds):
    assert moments(read(trace(header, [0, 500]))) == [0, seconds]


def test_row_of_units_counts_as_the_header_does_and_the_flag_beats_both(read):
    content = trace("time", [0, 2]).replace("x\n", "x\n,min,m\n")
    assert moments(read(content)) == [0, 120]
    assert moments(read(content, time_unit="s")) == [0, 2]


def test_metres_in_a_header_are_never_degrees_and_degrees_never_metres(read):
    rows = "\na,31.2034,28.4112\nb,31.8127,28.9530\n"
    assert read("id,x (m),y (m)" + rows).clean()[0] == ("join", "a", 31.2034, 28.4112)
    assert places(read("id,x (deg),y (deg)\na,3,40\nb,9,50\n")) == [(40, 3), (50, 9)]
    assert places(read("id,lat (rad),lon (rad)\na,0.5,1\n")) == [(28.647890, 57.295780)]


def test_speed_in_another_unit_is_converted(read):
    [event] = read("id,t,lat,lon,v (km/h),h\na,0,5,6,36,90\n", columns="speed=5,heading=h").events
    assert event["speed"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("times", "start"),
    [
        (["20240506235940", "20240507000000", "20240507000020"], MAY_6 + 86_380),
        (["240506095940", "240506100000", "240506100020"], MAY_6 + 35_980),
        (["20240506095940000", "20240506100000000", "20240506100020000"], MAY_6 + 35_980),
        (["095940", "100000", "100020"], 35_980),
        (["115920.00", "115940.00", "120000.00", "120020.00"], 43_160),
        (["235920", "235940", "000000", "000020"], 86_360),
        (["23:59:40", "00:00:00", "00:00:20"], 86_380),
        (["11:59:40 PM", "12:00:00 AM", "12:00:20 AM"], 86_380),
        (["45418.50000", "45418.50023", "45418.50046"], MAY_6 + 43_200),
        (["45418.5", "45418.5002314815", "45418.500462963"], MAY_6 + 43_200),
        (["5e-1", "5.00231481e-1", "5.00462963e-1"], 43_200),
        (["20 240 506 095 940", "20 240 506 100 000"], MAY_6 + 35_980),
        (["0.5", "0.500231481", "0.500462963"], 43_200),
        (["0.999768519", "0", "0.000231481"], 86_380),
        (["100000", "100020", "100040", "100060"], 100_000),
        (["36000.000012", "36020.000012", "36040.000012"], 36_000.000012),
    ],
)
def test_times_that_are_twenty_seconds_apart_are_read_so(read, times, start):
    expected = [start + 20 * n for n in range(len(times))]
    assert moments(read(trace("time", times))) == pytest.approx(expected, rel=0, abs=1e-6)


def test_date_and_clock_as_digits_in_two_columns(read):
    content = trace("date,time", ["20240506,095940", "20240506,100000"])
    assert moments(read(content)) == [MAY_6 + 35_980, MAY_6 + 36_000]


CLOCKS = ["23:58:00", "23:59:00", "00:00:00", "00:01:00"]


@pytest.mark.parametrize("order", [sorted, reversed], ids=["by device", "newest first"])
def test_midnight_is_found_in_any_order_of_rows(read, order):
    rows = [(who, n) for n in range(4) for who in "ab"]
    reading = read("id,time,x\n" + "".join(f"{who},{CLOCKS[n]},{n}\n" for who, n in order(rows)))
    assert moments(reading) == [86_280, 86_340, 86_400, 86_460]
    assert [event["x"] for event in reading.events] == [0, 0, 1, 1, 2, 2, 3, 3]


def test_clock_of_several_days_in_order_passes_each_midnight(read):
    assert moments(read(trace("time", [f"{h % 24}:00" for h in range(60)])))[-1] == 59 * 3600


def test_whole_days_of_one_device_after_another_are_the_same_day(read):
    rows = "".join(f"{who},{hour}:30,{hour}\n" for who in "ab" for hour in range(24))
    assert len(moments(read("id,time,x\n" + rows))) == 24


def test_table_of_events_passes_midnight_too(read):
    reading = read("type,time,id,x\njoin,23:59:50,a,1\nleave,00:00:10,a,\n")
    assert (reading.clean(), reading.times) == (
        [("join", "a", 1), ("leave", "a")],
        [86_390, 86_410],
    )


def test_one_date_with_two_readings_is_said(read):
    content = trace("time", ["5/6/2024 9:00", "5/6/2024 9:01"])
    assert "is read as 5 June. If the month is first, give --dates mdy" in read(content).notes
    assert moments(read(content, dates="mdy"))[0] == MAY_6 + 9 * 3600


@pytest.mark.parametrize("times", [["1.71495E+12"] * 3, ["1.71495E+12", "1.71496E+12"]])
def test_epoch_that_a_spreadsheet_rounded_is_warned_of(read, times):
    reading = read(trace("timestamp", times))
    assert "warning: the times have lost their digits" in reading.notes
    assert len(reading.clean()) == 2 * len(times)


@pytest.mark.parametrize(
    "content",
    [
        "lat,NS,lon,EW\n34.5,S,58.25,W\n",
        "lat,lon,lat_ref,lon_ref\n34.5,58.25,South,West\n",
        "Latitude (S),Longitude (W)\n34.5,58.25\n",
        "lat,lon\n34.5s,58.25w\n",
        "lat,lon\nS 34 30.00,W 58 15.00\n",
        "lat,lon\n34 30 00 S,58:15:00 W\n",
        "lat,lon\n3430.0000S,05815.0000W\n",
        "lat,lon\n-3430.0000,-5815.0000\n",
        "lat,,lon,\n3430.0000,S,05815.0000,W\n",
    ],
)
def test_every_way_to_write_south_and_west(read, content):
    assert places(read(content)) == [(-34.5, -58.25)]


def test_direction_of_a_road_is_no_hemisphere(read):
    assert places(read("id,lat,lon,dir\na,34.5,58.25,S\n")) == [(34.5, 58.25)]


def test_zero_zero_is_no_fix_unless_other_devices_are_near_it(read):
    reading = read("id,lat,lon\na,0,0\nb,52.5,13.4\nc,0.0,0.0\n")
    assert places(reading) == [(52.5, 13.4)]
    assert "no GPS fix, left out: 2" in reading.notes
    assert places(read("id,lat,lon\na,0,0\nb,0,0.01\n")) == [(0, 0), (0, 0.01)]


def nmea(*sentences):
    return "".join(f"${text}*{reduce(xor, text.encode()):02X}\r\n" for text in sentences)


def test_nmea_log_is_one_device_with_a_report_for_each_fix(read):
    content = nmea(
        "GNRMC,235957.00,V,,,,,,,,,,N",
        "GNGGA,235959.00,3430.0000,S,05815.0000,W,1,08,0.9,10.0,M,7.0,M,,",
        "GPGSV,1,1,01,05,40,083,46",
        "GNGGA,000000.00,3430.0060,S,05815.0000,W,1,08,0.9,10.0,M,7.0,M,,",
        "GNRMC,000000.00,A,3430.0060,S,05815.0000,W,18.0,180.0,060524,,,A",
    )
    reading = read(content)
    assert places(reading) == [(-34.5, -58.25), (-34.5001, -58.25)]
    assert reading.times == [MAY_6 - 1, MAY_6]
    assert (reading.events[1]["speed"], reading.events[1]["heading"]) == (pytest.approx(9.26), 180)
    [bad] = read(content.replace("3430.0000", "3431.0000")).bad
    assert (bad.line, "checksum" in bad.message) == (2, True)


def test_nmea_log_without_a_fix_is_named(refusal):
    assert "it is an NMEA log, but no" in refusal(nmea("GPGSV,1,1,01,05,40,083,46"))


@pytest.mark.parametrize(
    "content",
    [
        "node name  kind of mast     x     y\n"
        "---------  ---------------  ----  ----\n"
        "Old Mill   steel with a guy 10.5  2\n"
        "Ford                        30    4\n",
        "node name      x   y\nOld Mill    10.5   2\nFord          30   4\n",
        "name\t\tx\ty\nOld Mill\t10.5\t2\nFord\t\t30\t4\n",
    ],
)
def test_columns_aligned_with_spaces_or_tabs(read, content):
    assert read(content).clean() == [("join", "Old Mill", 10.5, 2), ("join", "Ford", 30, 4)]


@pytest.mark.parametrize("rows", [9, 400])
def test_rows_typed_with_spaces_among_rows_with_tabs(read, rows):
    reading = read("".join(f"{n}.5\t{n}.25\n" for n in range(rows)) + "7.5   8.25\n")
    assert reading.clean()[-1] == ("join", str(rows + 1), 7.5, 8.25)


def test_empty_cells_between_tabs_are_not_alignment(read):
    reading = read("id\tnote\tx\ty\tremark\na\t\t1\t2\tnew\nb\t\t3\t4\n")
    assert reading.clean() == [("join", "a", 1, 2), ("join", "b", 3, 4)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            '07:00 INFO {"lat": 5.1, "lon": 6}\n07:01 INFO {"lat": 5.2, "lon": 6}\n',
            "JSON object after",
        ),
        (
            "id;x;y;time\n1" + ";3;4;0" * 4 + "\n2" + ";5;6;1" * 5 + "\n",
            "each row holds a whole track",
        ),
        ('<mesh><router id="1" lat="5" lon="6"/></mesh>', "Save its <router> elements as CSV"),
    ],
)
def test_layout_that_is_not_read_is_named(refusal, content, words):
    assert words in refusal(content)


def test_short_row_in_columns_that_are_not_straight_is_not_guessed_at(read):
    reading = read("id  x  y  z\nwarehouse  1  2  3\nb  4  5\nc  6  7  8\n")
    assert [bad.line for bad in reading.bad] == [3]


@pytest.mark.parametrize("side", ["", "?"])
def test_row_without_its_hemisphere_is_not_put_on_the_other_side(read, side):
    rows = "".join(f"34.{n + 10},S,58.25,W\n" for n in range(12))
    reading = read(f"lat,NS,lon,EW\n{rows}34.5,S,58.25,{side}\n-34.5,,-58.25,\n")
    assert {event["lon"] for event in reading.events} == {-58.25}
    [bad] = reading.bad
    assert (bad.line, bad.message) == (14, "it has no hemisphere in EW; that must be E or W")


def test_north_and_east_may_be_left_out_where_nobody_is_south_or_west(read):
    assert places(read("lat,NS,lon,EW\n34.5,N,58.25,E\n34.6,,58.25,\n"))[1] == (34.6, 58.25)


@pytest.mark.parametrize(("mark", "group"), [",.", ".,"])
@pytest.mark.parametrize("axes", ["lat;lon", "x (m);y (m)"])
def test_positions_show_the_decimal_mark_of_times_with_thousands(read, mark, group, axes):
    step = 1 if "lat" in axes else 100_000
    rows = (f"{500 * t:_};{52.5 + t * step / 1e5:.5f};13.4\n" for t in range(9))
    reading = read(f"time (ms);{axes}\n" + "".join(rows).replace(".", mark).replace("_", group))
    assert moments(reading) == [t / 2 for t in range(9)]
    assert "warning" not in reading.notes
