"""One table, saved in each way that people save it, gives the same joins."""

import csv
import gzip
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

CLEAN = "id,x,y\n007,1234.5,-2.25\nZürich,20000,3.125\nc,0.5,1500\n"
JOINS = [("join", "007", 1234.5, -2.25), ("join", "Zürich", 20000, 3.125), ("join", "c", 0.5, 1500)]
HEADER, _, ROWS = CLEAN.partition("\n")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzip members": gzip.compress(CLEAN[:9].encode()) + gzip.compress(CLEAN[9:].encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "decimal commas between spaces": EUROPEAN.replace(";", " "),
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("20000", "20.000"),
    "thousands spaces": EUROPEAN.replace("1234", "1\xa0234").replace("20000", "20 000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("1500", '"1,500"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "exponents": CLEAN.replace("20000", "2E+4"),
    "tabs": CLEAN.replace(",", "\t"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "bars": CLEAN.replace(",", "|"),
    "runs of spaces": "  " + CLEAN.replace(",", "    "),
    "units between spaces": "id  x (m)  y (m)\n" + ROWS.replace(",", "  "),
    "space after commas": CLEAN.replace(",", ", "),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n",
    "trailing separators on rows alone": HEADER + "\n" + ROWS.replace("\n", ",\n"),
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n \n"),
    "comments": "# made by hand, in 2024\n" + CLEAN.replace("\nc", "\n  # the last\nc"),
    "header in a comment": f"# {HEADER}\n{ROWS}",
    "title": "Sensors of hall 2\n\n" + CLEAN,
    "padded title": "Sensors,,\n,,\n" + CLEAN,
    "export details": "Exported,2024-01-31\nRows,3\nLatitude,47.3\n\n" + CLEAN,
    "group names": "Sensor,Position,\n" + CLEAN,
    "units row": f"{HEADER}\n,[m],[m]\n{ROWS}",
    "totals row": CLEAN + "Total,21235,1500.875\n",
    "repeated header": CLEAN.replace("\nc", f"\n{HEADER}\nc"),
    "separator hint": "sep=;\n" + EUROPEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "no header": ROWS,
    "no header, spaces": ROWS.replace(",", " "),
    "no header, european": EUROPEAN.partition("\n")[2],
    "no header, title": "Sensors\n" + ROWS,
    "other names": "Sensor_ID , Local_X (ft),localY\n" + ROWS,
    "other order": "Y,note,X,MAC\n-2.25,a,1234.5,007\n3.125,,20000,Zürich\n1500,b,0.5,c\n",
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
    "line break in a cell": HEADER + ",note\n" + ROWS.replace("25\n", '25,"one\n# two, ""3"""\n'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_joins_and_source(read, form):
    reading = read(FORMS[form])
    assert reading.clean() == JOINS
    assert reading.configures[0]["source"] == {"device": "007", "x": 1234.5, "y": -2.25}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Северный мост", "Южная улица", "Вокзал"]),
        ("gbk", ["北京路口", "上海南站", "中山公园"]),
        ("cp932", ["東京駅の北口", "さくら通り", "センサー"]),
    ],
)
def test_code_page_is_guessed_and_named(read, encoding, names):
    reading = read(("id,x\n" + "".join(f"{name},1\n" for name in names)).encode(encoding))
    assert [event["device"] for event in reading.events] == names
    assert "--encoding" in reading.notes


def test_encoding_flag_overrides_the_guess(read):
    assert read("id,x\nŁódź,1\n".encode("cp852"), encoding="cp852").clean() == [("join", "Łódź", 1)]


def test_what_is_skipped_is_said(read):
    notes = read("Hall 2\n" + CLEAN + "#9,1,2\nTotal,1,2\n").notes
    assert "title or units: line 1" in notes
    assert "look like rows: 1, from line 6" in notes
    assert "totals: line 7" in notes


@pytest.mark.parametrize("cell", ["-47,51", "47.51S", "47°30'36\"S", "S 47° 30.6'"])
def test_degrees_in_any_notation(read, cell):
    [(_, _, lat, lon)] = read(f"id\tlat\tlon\na\t{cell}\t8,125\n").clean()
    assert (lat, lon) == (pytest.approx(-47.51), 8.125)


def test_comma_that_could_be_thousands_names_the_flag(read, refusal):
    table = "id;x\na;1,234\nb;17\n"
    assert "column x, '1,234' could be 1.234 or 1234. Give --decimal comma" in refusal(table)
    assert read(table, decimal="comma").clean()[0] == ("join", "a", 1.234)
    assert read(table, decimal="point").clean()[0] == ("join", "a", 1234)


@pytest.mark.parametrize(("last", "first"), [("0,5", 1.234), ("0.5", 1234)])
def test_decimal_mark_is_settled_by_a_cell_many_blocks_later(read, last, first):
    rows = "".join(f"device-number-{n};1,234\n" for n in range(30_000))
    events = read(f"id;x\n{rows}z;{last}\n").clean()
    assert [x for _, _, x in events] == [first] * 30_000 + [0.5]


def test_quoted_line_breaks_survive_the_edges_of_blocks(read):
    rows = "".join(f'"d{n}",{n},"a long note\non two lines, {n}"\n' for n in range(15_000))
    reading = read("id,x,note\n" + rows)
    assert reading.clean() == [("join", f"d{n}", n) for n in range(15_000)]
    assert reading.lines == list(range(2, 30_002, 2))


IDS = st.text("ab01 ,;\t\"'|é=", min_size=1, max_size=6).filter(
    lambda name: name == name.strip() and not name.startswith('="')
)
NUMBERS = st.floats(-1e9, 1e9)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.lists(st.tuples(IDS, NUMBERS, NUMBERS), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(read, rows, delimiter, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("id", "x", "y"), *rows])
    assert read(text.getvalue()).clean() == [("join", *row) for row in rows]
