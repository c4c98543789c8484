"""``--links``: a table of measured links becomes ``links`` events."""

import io
import json
import shlex

import openpyxl
import pytest

from stream.files.items import Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events
from stream.protocol.limits import MAX_EVENT_BYTES
from tests.files.reading import read_path

RADIO = {"levels_dbm": [-10, 0], "sensitivity_dbm": -95, "loss_at_1m_db": 40}
NODES = "id,x,y\na,0,0\nb,10,0\nc,20,0\n"
TRACE = "time,id,x\n0,a,0\n0,b,5\n10,a,0\n10,b,9\n10,c,20\n20,a,0\n20,c,25\n"


@pytest.fixture
def read_links(read, tmp_path):
    def read_links(links, nodes=NODES, **options):
        path = tmp_path / "links"
        path.write_bytes(links if isinstance(links, bytes) else links.encode())
        return read(nodes, links=str(path), **{"radio": RADIO, "source": "a"} | options)

    return read_links


@pytest.fixture
def refused(read_links):
    def refused(links, *nodes, **options):
        with pytest.raises(UnreadableFile) as caught:
            read_links(links, *nodes, **options)
        assert caught.value.place.split(",")[0].endswith("links")
        return str(caught.value)

    return refused


def lists(reading):
    return [event for event in reading.events if event["type"] == "links"]


def heard(reading):
    return {event["device"]: event["heard"] for event in lists(reading)}


def order(reading):
    return [f"{event['type']} {event['device']}" for event in reading.events]


def test_survey_gives_each_receiver_a_complete_list_after_all_joins(read_links):
    reading = read_links("src,dst,tx_dbm,rssi,pdr\na,b,0,-70,0.9\nc,b,,-80,\nb,c,-10,,0.5\n")
    assert order(reading) == ["join a", "join b", "join c", "links b", "links c"]
    assert heard(reading) == {
        "b": [
            {"from": "a", "tx_dbm": 0, "rssi_dbm": -70, "delivery": 0.9},
            {"from": "c", "rssi_dbm": -80},
        ],
        "c": [{"from": "b", "tx_dbm": -10, "delivery": 0.5}],
    }
    assert not any("complete" in event or "time" in event for event in lists(reading))


def test_rows_of_one_link_are_averaged_over_the_cells_that_are_filled(read_links):
    reading = read_links("from,to,rssi,prr\na,b,-70,1\na,b,-75,\na,b,0,0\n")
    assert heard(reading) == {"b": [{"from": "a", "rssi_dbm": -72.5, "delivery": 0.5}]}


def test_link_that_was_measured_at_several_levels_keeps_the_highest(read_links):
    reading = read_links("from,to,tx (dBm),rssi,pdr\na,b,-10,-90,0.2\na,b,0,-80,1\n")
    assert heard(reading) == {"b": [{"from": "a", "tx_dbm": 0, "rssi_dbm": -80, "delivery": 1}]}


@pytest.mark.parametrize(("columns", "delivery"), [(None, 0.2), ("channel=", 0.8)])
def test_channel_without_a_row_in_a_sweep_delivered_nothing(read_links, columns, delivery):
    rows = "".join(f"{ends},{n},1\n" for ends in ("a,b", "b,a") for n in range(4))
    reading = read_links(f"from,to,channel,pdr\n{rows}a,c,2,0.8\n", link_columns=columns)
    assert heard(reading)["c"] == [{"from": "a", "delivery": delivery}]
    assert heard(reading)["b"] == [{"from": "a", "delivery": 1}]


@pytest.mark.parametrize(
    "table",
    [
        "from,to,pdr\na,b,97\nb,a,1\nb,c,50\n",
        "from,to,pdr\na,b,97%\nb,a,1 %\nb,c,50%\n",
        "From;To;PDR\na;b;0,97\nb;a;0,01\nb;c;0,5\n",
        "Survey of the hall\n\nsender\treceiver\tdelivery (%)\na\tb\t97\nb\ta\t1\nb\tc\t50\n",
        "from to prr\na b .97\nb a .01\nb c .5\n",
        "node,neighbour,pdr\nb,a,.97\na,b,.01\nc,b,.5\n",
        '{"nodes": [], "links": [{"source": "a", "target": "b", "pdr": 0.97},'
        '{"source": "b", "target": "a", "pdr": 0.01}, {"source": "b", "target": "c", "pdr": 0.5}]}',
        '{"from":"a","to":"b","pdr":0.97}\n{"from":"b","to":"a","pdr":0.01}\n'
        '{"from":"b","to":"c","pdr":0.5}\n',
    ],
)
def test_every_way_to_save_the_table_gives_the_same_links(read_links, table):
    found = {
        (e["from"], to): e["delivery"] for to, all in heard(read_links(table)).items() for e in all
    }
    assert found == {("a", "b"): 0.97, ("b", "a"): 0.01, ("b", "c"): 0.5}


def test_one_workbook_can_hold_the_devices_and_their_links(read_links):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in (("links", "from,to,rssi\na,b,-70"), ("devices", NODES)):
        sheet = book.create_sheet(title)
        for row in rows.split():
            sheet.append(row.split(","))
    book.save(file)
    reading = read_links(file.getvalue(), file.getvalue())
    assert order(reading) == ["join a", "join b", "join c", "links b"]


def test_log_is_merged_in_after_the_reports_of_its_moment_and_before_the_leaves(read_links):
    reading = read_links("time,from,to,rssi\n15,a,c,-80\n10,a,b,-71\n0,a,b,-70\n5,a,c,-9\n", TRACE)
    assert order(reading) == [
        *("join a", "join b", "links b"),
        *("move a", "move b", "join c", "links b", "leave b"),
        *("links c", "move a", "move c"),
    ]
    assert [(e["time"], e["complete"]) for e in lists(reading)] == [(t, False) for t in (0, 10, 15)]
    assert "rows whose receiver is not present then, left out: 1" in reading.notes


def test_log_of_fixed_devices_keeps_the_figure_that_the_other_end_reported(read_links):
    reading = read_links("from,to,rssi,pdr,time\na,b,-70,,1\na,b,,0.9,2\n")
    assert lists(reading)[-1]["heard"] == [{"from": "a", "rssi_dbm": -70, "delivery": 0.9}]


def test_links_without_a_time_follow_their_devices_join_in_a_trace(read_links):
    reading = read_links("from,to,rssi\nc,a,-80\na,c,-81\n", TRACE)
    assert order(reading)[0] == "links a"
    assert order(reading)[order(reading).index("join c") + 1] == "links c"
    assert len(lists(reading)) == 2


def test_flag_says_whether_lists_are_complete(read_links):
    [survey] = lists(read_links("from,to,rssi\na,b,-70\n", links_complete=False))
    assert survey["complete"] is False
    [log] = lists(read_links("t,from,to,rssi\n1,a,b,-70\n2,c,b,-80\n", links_complete=True))
    assert (len(log["heard"]), log["time"], "complete" in log) == (2, 2, False)


def test_links_have_a_direction_unless_the_flag_says_otherwise(read_links):
    table = "from,to,rssi\na,b,-70\nb,c,-75\n"
    assert "a" not in heard(reading := read_links(table))
    assert "give --links-both-ways" in reading.notes
    both = heard(read_links(table + "b,a,-60\n", links_both_ways=True))
    assert both["a"] == [{"from": "b", "rssi_dbm": -60}]
    assert both["b"] == [{"from": "a", "rssi_dbm": -70}, {"from": "c", "rssi_dbm": -75}]


def test_each_network_gets_its_own_links(read_links):
    nodes = "network,id,x\nA,a,0\nA,b,1\nB,a,0\nB,b,2\n"
    reading = read_links("network,from,to,rssi\nB,a,b,-80\nA,a,b,-70\n", nodes)
    assert {e["network"]: e["heard"][0]["rssi_dbm"] for e in lists(reading)} == {"A": -70, "B": -80}


@pytest.mark.parametrize("complete", [True, False])
def test_long_list_fits_in_events_with_the_strongest_links_first(read_links, complete):
    names = [f"{n:0200}" for n in range(600)]
    nodes = "id,x\na,0\n" + "".join(f"{name},1\n" for name in names)
    rows = "".join(f"{name},a,{n / 10 - 100}\n" for n, name in enumerate(names))
    events = lists(read_links("from,to,rssi\n" + rows, nodes, links_complete=complete))
    senders = [entry["from"] for event in events for entry in event["heard"]]
    assert max(len(json.dumps(e, separators=(",", ":"))) for e in events) <= MAX_EVENT_BYTES
    assert senders == names[::-1][: len(senders)]
    assert len(events) == 1 if complete else len(senders) == 600


def test_ids_of_no_device_are_left_out_with_a_warning(read_links):
    reading = read_links("from,to,rssi\na,b,-70\nz,b,-71\nb,y,-72\n")
    assert heard(reading) == {"b": [{"from": "a", "rssi_dbm": -70}]}
    assert "warning: ids that are no device's, whose links are not used: 2 of 4" in reading.notes


def test_source_that_nobody_hears_and_a_missing_radio_are_warned_of(read_links):
    notes = read_links("from,to,rssi\na,b,-70\n", source=None, source_at="1,1", radio=None).notes
    assert "no link names the source 'source'" in notes
    assert "only if it has a radio" in notes


def test_bad_row_names_the_file_of_links_and_the_others_are_used(read_links):
    reading = read_links("from,to,rssi,pdr\na,b,-70,1\nb,a,,\nb,c,x,1\nc,b,-70,97\n,b,-70,1\n")
    assert heard(reading) == {"b": [{"from": "a", "rssi_dbm": -70, "delivery": 1}]}
    places = [(bad.place.rpartition("/")[2], bad.column) for bad in reading.bad]
    assert places == [
        (f"links, line {n}", column) for n, column in enumerate(("rssi", "rssi", "pdr", "from"), 3)
    ]


@pytest.mark.parametrize(
    ("table", "nodes", "message"),
    [
        ("from,to,rssi\n1,2,-70\n", NODES, "none of its ids, such as '1', '2', is a device's"),
        ("from,to,cost\na,b,3\n", NODES, "--link-columns rssi_dbm=COLUMN or delivery=COLUMN"),
        ("a,b,-70\nb,a,-71\n", NODES, "--link-columns from=COLUMN,to=COLUMN"),
        ("from,to,rssi\na,b,70\n", NODES, "a received signal is below 0 dBm"),
        ("from,to,rssi,time\na,b,-70,1700000000\n", TRACE, "are outside those of the devices"),
        ("from,to,rssi,date\na,b,-70,1/2/2024\na,b,-70,1/3/2024\n", NODES, "--dates dmy"),
    ],
)
def test_table_that_cannot_be_right_is_refused(refused, table, nodes, message):
    assert message in refused(table, nodes)


def test_tie_of_columns_is_a_question_whose_answer_can_be_pasted(refused, read_links):
    table = "from,to,RSSI (ch 11),RSSI (ch 26)\na,b,-70,-80\n"
    answer = shlex.split(refused(table).rpartition(" or ")[2])
    assert answer[0] == "--link-columns"
    assert heard(read_links(table, link_columns=answer[1]))["b"][0]["rssi_dbm"] == -80


@pytest.mark.parametrize(
    ("name", "devices", "complete"),
    [
        ("grenoble", 344, True),
        ("leipzig", 130, True),
        ("orchard", 20, False),
        ("forest", 27, False),
    ],
)
def test_real_surveys_are_complete_and_real_logs_are_not(real_data, name, devices, complete):
    nodes, links = (next(real_data.glob(f"links/{name}-{each}*")) for each in ("nodes", "links"))
    reading = read_path(nodes, links=str(links))
    assert reading.bad == []
    assert len(heard(reading)) == devices
    assert {event.get("complete", True) for event in lists(reading)} == {complete}


def test_default_source_is_in_the_largest_group_that_the_links_connect(read_links):
    nodes = "id,x\na,0\nb,1\nc,2\nd,3\ne,4\n"
    reading = read_links("from,to,pdr\nd,e,1\ne,d,1\nb,c,1\nc,b,0\n", nodes, source=None)
    assert reading.configures[0]["source"]["device"] == "d"


def test_source_that_moves_away_from_its_links_is_warned_of(read_links):
    table = "time,from,to,rssi\n0,a,b,-70\n10,b,a,-71\n"
    assert "a source that moves" in read_links(table, TRACE, source="b").notes
    assert "a source that moves" not in read_links(table, TRACE, source="a").notes


@pytest.mark.parametrize(
    ("row", "options"),
    [("1.500;a;b;-70,5", {}), ("1,500;a;b;-70.5", {}), ("1,500;a;b;-70", {"decimal": "point"})],
)
def test_figures_or_the_flag_show_the_decimal_mark_of_a_time(read_links, row, options):
    nodes = "time,id,x\n0,a,0\n0,b,5\n2000,a,0\n2000,b,2005\n"
    reading = read_links(f"time;from;to;rssi\n{row}\n", nodes, **options)
    assert ([event["time"] for event in lists(reading)], reading.bad) == ([1500], [])


@pytest.mark.parametrize("nodes", ["id,x\na,one\nb,two\n", "id,time,x\na,0,one\nb,0,two\n"])
def test_devices_that_are_all_refused_are_not_blamed_on_the_links(read_links, nodes):
    reading = read_links("from,to,rssi\na,b,-70\n", nodes, source=None)
    assert ([bad.line for bad in reading.bad], reading.events) == ([2, 3], [])


def test_refused_devices_are_named_before_links_that_name_no_other(tmp_path):
    (nodes := tmp_path / "nodes").write_text("id,x\na,one\nb,two\nc,3\nd,4\n")
    (links := tmp_path / "links").write_text("from,to,rssi\na,b,-70\n")
    blocks = read_events(str(nodes), ReadOptions(links=str(links), radio=RADIO), Observer())
    assert [bad.line for bad in next(filter(None, blocks))] == [2, 3]
    with pytest.raises(UnreadableFile, match="none of its ids"):
        list(blocks)
