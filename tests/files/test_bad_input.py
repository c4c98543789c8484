"""Bad rows cost only themselves, and a file past a limit is refused."""

import contextlib
import gzip
import io
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stream.files.items import Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events
from tests.files.test_formats import FCD, LINES, workbook

MIB = 2**20


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [
        (b"b,NA,2", "x", "'NA' is not a finite number"),
        (b"b,1,nan", "y", "'nan' is not a finite number"),
        (b"b,1e999,2", "x", "not a finite number"),
        (b"b,1_0,2", "x", "not a finite number"),
        (b"b,2e12,2", "x", "outside -1e+12..1e+12"),
        (b"b,1", "y", "it is empty"),
        (b",1,2", "id", "it is empty"),
        (b"b" * 257 + b",1,2", "id", "the most is 256"),
        (b"b\xff,1,2", "id", "--encoding"),
        (b"b,1,5,2,5", None, "5 cells, not 3"),
        (b'"b,1,2', None, "a quote is not closed"),
        (b"b," + b"1" * MIB + b",2", None, "longer than the limit of 1 MiB"),
    ],
    ids=range(12),
)
def test_bad_row_is_placed_and_the_others_are_read(read, row, column, message):
    reading = read("id,x,y\nää,1,2\n\n".encode() + row + b'\n"c",3,4\n')
    assert reading.brief() == [("join", "ää", 1, 2), ("join", "c", 3, 4)]
    [bad] = reading.bad
    assert (bad.line, bad.column) == (4, column)
    assert message in bad.message


def test_missing_cell_between_spaces_does_not_shift_the_others(read):
    reading = read("id x y z\na 1 2 3\nb 2 3\nc 4 5 6\n")
    assert [event["device"] for event in reading.events] == ["a", "c"]
    assert [bad.line for bad in reading.bad] == [3]


@pytest.mark.parametrize("first", ["a,7", "a,NA,7", "a,NA,NA"])
def test_bad_first_row_without_a_header_does_not_vanish(read, first):
    reading = read(f"{first}\nb,1,2\nc,3,4\n", columns="device=1,x=2,y=3")
    assert len(reading.events) == 2
    assert [bad.line for bad in reading.bad] == [1]


def test_swapped_degrees_suggest_the_flag(read):
    [bad] = read("id,lat,lon\na,118.24,34.1\n").bad
    assert bad.message.endswith("Are the columns swapped? Try --columns lat=lon,lon=lat")


def repacked(name, change):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Data=[["id", "x"], ["a", 1]]))) as old,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if name in member else old.read(member))
    return saved.getvalue()


ENTITY = '<!DOCTYPE d [<!ENTITY e "text">]>'
UNREADABLE = {
    "empty": (lambda: b"", "no rows"),
    "header alone": (lambda: "id,x\n", "no rows"),
    "binary": (lambda: bytes(range(256)) * 4, "not text"),
    "parquet": (lambda: b"PAR1\0\0", "not a valid parquet"),
    "endless line": (lambda: b"1" * 17 * MIB, "limit of 1 MiB"),
    "wide": (lambda: "x" + ",1" * 3000 + "\n", "limit of 2,000 columns"),
    "cut gzip": (lambda: gzip.compress(b"id,x\na,1\n")[:-6], "cut short"),
    "tight gzip": (lambda: gzip.compress(b"id,x\n" + (b" " * 9999 + b"\n") * 2000), "200 times"),
    "tight xlsx": (lambda: repacked("sheet1", lambda xml: xml + b" " * 20 * MIB), "200 times"),
    "xlsx entity": (lambda: repacked("sheet1", lambda xml: ENTITY.encode() + xml), "entities"),
    "cut xlsx": (lambda: workbook(Data=[["x"], [1]])[:300], "not a sound xlsx"),
    "xml entity": (lambda: FCD.replace("<fcd-export>", ENTITY + "<fcd-export>"), "entities"),
    "xml with a dtd": (lambda: '<!DOCTYPE d SYSTEM "d.dtd"><d/>', "entities"),
    "deep xml": (lambda: "<a>" * 40, "32 levels"),
    "long xml tag": (lambda: '<a b="' + "c" * 3 * MIB, "limit of 2 MiB"),
    "other xml": (lambda: "<svg><g/></svg>", "not GPX, KML or SUMO"),
    "deep json": (lambda: "[" * 100_000, "32 levels"),
    "deep element": (lambda: '[{"a":' + "[" * 40 + "]" * 40 + "}]", "32 levels"),
    "long element": (lambda: '[{"a":"' + "b" * 3 * MIB + '"}]', "limit of 1 MiB"),
    "matrix": (lambda: "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 1\n", "no positions"),
}


@pytest.mark.parametrize("kind", UNREADABLE)
def test_unreadable_file_says_why(refusal, kind):
    make, message = UNREADABLE[kind]
    assert message in refusal(make())


def test_unpacked_size_can_be_set(read, refusal):
    packed = gzip.compress(b"id,x\na,1\n" + (b" " * 9999 + b"\n") * 2000)
    assert read(packed, max_unpacked=30).clean() == [("join", "a", 1)]
    assert "more than 1 MiB" in refusal(packed, max_unpacked=1)


SAMPLES = [
    "id;time;x;y\na;31/01/2024 10:00;1,5;2\nb;01/02/2024 10:00;3;4\n",
    'type,network,device,lat,lon\njoin,n,"a",47.5,8\nleave,n,a,,\n',
    "1 2.5 3\n2 4 5\n",
    "DIMENSION: 1\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 47.30 8.15\n",
    '{"features":[{"type":"Feature","id":1,"geometry":{"type":"Point","coordinates":[8,47]}}]}',
    '[{"id":"a","t":1,"x":2},{"id":"b","t":2,"x":3}]',
    LINES.partition("\n")[2],
    FCD,
    'name,fix_utc,geom\na,2024-01-31 10:00,"POINT (8.5012 47.3012)"\na,2024-01-31 10:01,"8, 47"\n',
    "t,track,x,y,vx,vy\n0,1,8.50012,47.30012,1,2\n1,1,8.50034,47.30056,1\n2,,,,,\n",
    '{"n":2,"all":{"a":{"at":[1,2]},"b":{"at":{"x":1,"y":2},"c":[{"x":3}]}}}',
    '$node_(0) set X_ 1\n$ns_ at 1.0 "$node_(0) setdest 4 4 2.5"\n$ns_ at 2 "$node_(0) set Y_ 1"\n',
]
PIECES = [
    *(bytes([byte]) for byte in b'\n\0\xff",;: #[]{}<>-.09e'),
    b"",
    b"null",
    b"\\ud800",
    b"inf",
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=500, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 6), st.sampled_from(PIECES)), max_size=4
    ),
)
def test_damaged_file_is_read_or_refused_and_nothing_else(tmp_path, sample, edits):
    data = sample.encode()
    for place, length, piece in edits:
        place %= len(data) + 1
        data = data[:place] + piece + data[place + length :]
    path = tmp_path / "damaged"
    path.write_bytes(data)
    with contextlib.suppress(UnreadableFile):
        blocks = list(read_events(str(path), ReadOptions(), Observer()))
        assert all(0 <= item.line <= data.count(b"\n") + 1 for block in blocks for item in block)
