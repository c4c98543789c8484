"""Every format but delimited text."""

import gzip
import io
import json
from datetime import datetime

import openpyxl
import pytest

from stream.files.formats import sumo
from stream.files.items import Observer
from stream.files.options import ReadOptions
from stream.files.reader import read_events

EVENTS = [
    {"type": "configure", "network": "n", "source": {"device": "s", "x": 0}},
    {"type": "join", "network": "n", "device": "é", "x": 1.5},
    {"type": "leave", "network": "n", "device": "é"},
]
LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)
FCD = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
  <timestep time="0.00"/>
  <timestep time="1.00">
    <vehicle id="0" x="1.5" y="2" pos="7"/>
  </timestep>
  <timestep time="2.00">
    <vehicle id="0" x="3" y="4" pos="8"/>
    <person id="0" x="5" y="6" pos="9"/>
  </timestep>
</fcd-export>
"""
FCD_EVENTS = [("join", "0", 1.5, 2), ("move", "0", 3, 4), ("join", "person:0", 5, 6)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = "000" if cell.value == 7 else cell.number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def feature(name, *coordinates, kind="Point"):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
        "# recorded on Monday\n" + LINES,
        gzip.compress(LINES.encode()),
        json.dumps(EVENTS),
        json.dumps(EVENTS, indent=2).encode("utf-8-sig"),
        json.dumps(EVENTS, ensure_ascii=False).encode("cp1252"),
        "[\n" + LINES.strip().replace("\n", ",\n") + "\n]",
        "\n".join(json.dumps(event, indent=2) for event in EVENTS),
        json.dumps({"version": 1, "events": EVENTS}),
    ],
    ids=range(10),
)
def test_events_in_any_json_are_passed_on(read, content):
    reading = read(content)
    assert (reading.configures + reading.events, reading.bad) == (EVENTS, [])


def test_long_array_keeps_each_events_line(read):
    joins = [EVENTS[1] | {"device": n} for n in range(30_000)]
    reading = read(json.dumps([EVENTS[0], *joins], indent=1))
    assert reading.events == joins
    assert reading.lines == list(range(10, 10 + 6 * 30_000, 6))


def test_array_that_is_cut_short_keeps_what_came_before(read):
    reading = read(json.dumps(EVENTS, indent=1)[:-20])
    assert reading.events == EVENTS[1:2]
    assert "cut short" in reading.bad[0].message


def test_flags_retune_a_files_own_configure_and_supply_a_missing_one(read):
    assert read(LINES, alpha=3.0).configures == [EVENTS[0] | {"alpha": 3}]
    [made] = read(LINES.partition("\n")[2], source_at="4").configures
    assert (made["network"], made["source"]) == ("n", {"device": "source", "x": 4})


@pytest.mark.parametrize("lines", [True, False])
def test_json_records_are_a_table(read, lines):
    records = [{"id": "01", "lat": 47.5, "lng": 8}, {"id": 2, "lat": "47.25", "lng": 8.5}]
    content = "\n".join(map(json.dumps, records)) if lines else json.dumps(records)
    assert read(content).clean() == [("join", "01", 47.5, 8), ("join", "2", 47.25, 8.5)]


@pytest.mark.parametrize("form", ["compact", "indented", "sorted", "a feature a line", "sequence"])
def test_geojson_has_longitude_first(read, form):
    features = [feature("a", 8.5, 47.25, 400), feature("b", 8.75, 47.5)]
    collection = {"type": "FeatureCollection", "features": features}
    rows = [json.dumps(each) for each in features]
    content = {
        "compact": json.dumps(collection),
        "indented": json.dumps(collection, indent=2),
        "sorted": json.dumps(collection, sort_keys=True),
        "a feature a line": '{"type":"FeatureCollection","features":[\n'
        + ",\n".join(rows)
        + "\n]}",
        "sequence": "\n".join(rows),
    }[form]
    reading = read(content)
    assert reading.clean() == [("join", "a", 47.25, 8.5), ("join", "b", 47.5, 8.75)]
    assert {"lat", "lon"} <= reading.events[0].keys()


def test_geojson_in_a_projected_system_is_x_and_y_and_lines_are_bad_rows(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}
    features = [feature("a", 2600000, 1200000), feature("b", [0, 0], [1, 1], kind="LineString")]
    reading = read(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    assert [(event["x"], event["y"]) for event in reading.events] == [(2600000, 1200000)]
    assert "must be a Point, not 'LineString'" in reading.bad[0].message


def test_workbook_gives_the_sheet_with_positions(read, refusal):
    rows = [["Hall 2"], [], ["ID", "X", "Y"], [7, 1.234, "2,5"], [8.0, -3, 0], ["c", "#N/A", 1]]
    content = workbook(Notes=[["Read me", 1]], Hall=rows, Yard=[["id", "x"], ["z", 1]])
    reading = read(content)
    assert reading.brief() == [("join", "007", 1.234, 2.5), ("join", "8", -3, 0)]
    assert [(bad.line, bad.column) for bad in reading.bad] == [(6, "X")]
    assert "sheet 'Hall'" in reading.notes
    assert (
        read(content, sheet="yard").clean()
        == read(content, sheet="3").clean()
        == [("join", "z", 1)]
    )
    assert "none of Notes, Hall, Yard" in refusal(content, sheet="Roof")


def test_workbook_dates_order_a_trace(read):
    rows = [["id", "time", "x"], ["a", datetime(2024, 2, 1), 2], ["a", datetime(2024, 1, 2), 1]]
    assert read(workbook(Trace=rows)).clean() == [("join", "a", 1), ("move", "a", 2)]


def test_sumo_is_a_trace(read):
    assert read(FCD).clean() == read(FCD.encode("utf-16")).clean() == FCD_EVENTS
    assert [x for _, _, x in read(FCD, columns="x=pos").clean()] == [7, 8, 9]


def test_sumo_vehicles_leave_before_an_empty_last_step(read):
    ended = FCD.replace("</fcd", '<timestep time="3.00"/></fcd')
    assert read(ended).clean() == [*FCD_EVENTS, ("leave", "0"), ("leave", "person:0")]


def test_sumo_in_degrees_has_longitude_as_x(read):
    geo = FCD.replace("<fcd-export>", '<!-- <fcd-output.geo value="true"/> --><fcd-export>')
    assert read(geo).events[0].items() >= {"lat": 2, "lon": 1.5}.items()


def test_sumo_that_was_stopped_keeps_its_rows(read):
    reading = read(FCD[: FCD.index("</fcd")])
    assert reading.brief() == FCD_EVENTS
    assert "cut short" in reading.bad[0].message


def test_sumo_rows_are_given_before_the_rest_is_read():
    pieces = iter([FCD[: FCD.index('<timestep time="2')], "the rest"])
    assert len(next(sumo._Parser().rows(pieces)).cells) == 1
    assert list(pieces) == ["the rest"]


@pytest.mark.parametrize("array", [True, False])
def test_first_events_come_before_most_of_the_file_is_read(tmp_path, array):
    class Watcher(Observer):
        def progress(self, task, done, total):
            self.share = done / total

    lines = [json.dumps(EVENTS[0]), *[json.dumps(EVENTS[1])] * 100_000]
    path, watcher = tmp_path / "events", Watcher()
    path.write_text("[" + ",".join(lines) + "]" if array else "\n".join(lines))
    assert next(read_events(str(path), ReadOptions(), watcher))
    assert watcher.share < 0.5


@pytest.mark.parametrize("end", ["", "EOF\n", "DEMAND_SECTION\n1 0\n2 5\n"])
def test_tsplib(read, end):
    head = "NAME : two\nDIMENSION: 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    content = f"{head}  1 1.5e+02 2\n2\t-3 4\n{end}"
    assert read(content).clean() == [("join", "1", 150, 2), ("join", "2", -3, 4)]
    assert "DIMENSION is 3" in read(content.replace(": 2", ": 3")).bad[0].message


def test_tsplib_geo_counts_minutes(read):
    content = "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 47.30 -8.15\n"
    assert read(content).clean() == [("join", "1", 47.5, -8.25)]
