"""What only some algorithms take: a device's fields, and several sources."""

import json

import pytest

RADIO = {"levels_dbm": [-10, 0], "sensitivity_dbm": -95, "loss_at_1m_db": 40}
MESH = {"algorithm": "mesh", "radio": RADIO}
FIELDS = ("role", "max_dbm", "battery")


def fields(reading):
    return [{name: event[name] for name in FIELDS if name in event} for event in reading.events]


@pytest.mark.parametrize(
    "content",
    [
        "id,x,role,max_dbm,battery\na,1,listener,,0.8\nb,2,,-7,\n",
        "id;x;Role;Max power (dBm);Battery (%)\na;1;Listener;NA;80\nb;2;;-7,0;\n",
        "id,time,x,role,max_tx_dbm,charge\na,0,1,listener,,80%\na,1,2,,-7 dBm,\n",
        "type,id,x,role,max_dbm,battery_level\njoin,a,1,listener,,80\nmove,a,2,,-7,\n",
        '[{"id":"a","x":1,"role":"listener","status":{"battery":0.8}},{"id":"b","x":2,"max_dbm":-7}]',
    ],
)
def test_fields_are_columns_and_an_empty_cell_is_left_out(read, content):
    reading = read(content, **MESH)
    assert fields(reading) == [{"role": "listener", "battery": 0.8}, {"max_dbm": -7}]
    assert "warning" not in reading.notes


def test_columns_flag_names_a_field_or_turns_it_off(read):
    reading = read("id,x,role,akku\na,1,relay,0.5\n", columns="battery=akku,role=", **MESH)
    assert fields(reading) == [{"battery": 0.5}]


def lines(*events):
    return "".join(json.dumps(event | {"network": "n"}) + "\n" for event in events)


CONFIGURE = {"type": "configure", "source": {"device": "s", "x": 0}}
JOIN = {"type": "join", "device": "a", "x": 1, "role": "relay", "battery": 0.5}


@pytest.mark.parametrize(
    "content", ["id,x,role,battery\na,1,relay,0.5\n", lines(CONFIGURE, JOIN, JOIN)]
)
def test_algorithm_that_ignores_the_fields_is_warned_of_once(read, content):
    warning = "warning: the algorithm ignores role and battery. To heed them, give --algorithm mesh"
    assert read(content).notes.count(warning) == 1
    assert "warning" not in read(content, **MESH).notes


def test_files_own_algorithm_decides_the_warning(read):
    assert read(lines(CONFIGURE | MESH, JOIN)).notes == ""


def test_wrong_value_costs_its_row_only_where_the_field_is_heeded(read):
    content = (
        "id,x,role,battery\na,1,relay,0.5\nb,2,boss,0.5\nc,3,auto,1.5\nd,4,source,1\ne,5,auto,1\n"
    )
    assert len(read(content).clean()) == 5
    bad = read(content, **MESH).bad
    assert [(row.line, row.column) for row in bad] == [(3, "role"), (4, "battery"), (5, "role")]
    assert "--source" in bad[2].message


@pytest.mark.parametrize(
    ("name", "cells"), [("battery", ("3.7", "3.9")), ("role", ("pump", "valve"))]
)
def test_column_that_means_something_else_is_a_question_only_where_it_is_heeded(
    read, refusal, name, cells
):
    content = "id,x,{}\na,1,{}\nb,2,{}\n".format(name, *cells)
    assert read(content).clean() == [("join", "a", 1), ("join", "b", 2)]
    assert refusal(content, **MESH).endswith(f"To leave the column out, give --columns {name}=")


@pytest.mark.parametrize(
    "content",
    [
        "id,x\na,1\nb,2\nc,3\n",
        "id,time,x\na,0,1\nb,0,2\nc,0,3\na,1,5\nb,1,2\nc,1,4\n",
        lines(*({"type": "join", "device": name, "x": x} for x, name in enumerate("abc", 1))),
    ],
)
def test_repeated_source_gives_several_under_mesh_and_else_the_last(read, refusal, content):
    [configure] = read(content, source=["c", "a"], **MESH).configures
    assert configure["source"] == [{"device": "c", "x": 3}, {"device": "a", "x": 1}]
    reading = read(content, source=["c", "a"])
    assert reading.configures[0]["source"] == {"device": "a", "x": 1}
    assert "warning: only the last --source counts, 'a'" in reading.notes
    assert "--source 'z' is none" in refusal(content, source=["z", "a"], **MESH)


def test_repeated_source_at_adds_numbered_sources(read):
    [configure] = read("id,x\na,1\n", source_at=["0", "900"], **MESH).configures
    assert configure["source"] == [{"device": "source", "x": 0}, {"device": "source-2", "x": 900}]


@pytest.mark.parametrize(("timed", "expected"), [(None, (True, 10)), (False, (False, None))])
def test_trace_makes_mesh_timed_with_its_interval_as_the_horizon(read, timed, expected):
    [configure] = read("id,time,x\na,0,1\na,10,2\n", timed=timed, **MESH).configures
    assert (configure["timed"], configure.get("horizon")) == expected


def test_another_algorithm_drops_the_settings_that_only_the_files_own_takes(read):
    [configure] = read(lines(CONFIGURE | MESH | {"delivery": 0.9}), algorithm="sas").configures
    assert "delivery" not in configure
