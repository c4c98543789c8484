"""Which columns, space and source are chosen, and when the user is asked."""

import pytest


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("index,sensor_id,latitude,longitude", "device=sensor_id,lat=latitude,lon=longitude"),
        ("device_id,eui_id,LAT,Lng", "device=device_id,lat=LAT,lon=Lng"),
        ("Vehicle_ID,Frame_ID,Global_Time,Local_X", "device=Vehicle_ID,time=Global_Time,x=Local_X"),
        ("trackId,xVelocity,xCenter,yCenter", "device=trackId,x=xCenter,y=yCenter"),
        ("station_name,station_id,easting,northing", "device=station_id,x=easting,y=northing"),
        ("sensor,sensor_id,network,postmile", "network=network,device=sensor_id,x=postmile"),
        ("id,type,x_m,y_m", "device=id,x=x_m,y=y_m"),
        (",height,x,y", "device=1,x=x,y=y"),
    ],
)
def test_usual_names_are_found_and_said(read, header, chosen):
    assert f"from the columns {chosen}\n" in read(f"{header}\n1,2,3,4\n").notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,sensor_id,x\n1,2,3\n", "--columns device=id or --columns device=sensor_id"),
        ("id,x,x\n1,2,3\n", "--columns x=2 or --columns x=3"),
        ("id,from lat,to lat,lon\n1,2,3,4\n", "--columns 'lat=from lat' or"),
        ("name,ost,nord\na,2,3\n", "Its columns are name, ost, nord"),
        ("id,lat\na,2\n", "lat=COLUMN,lon=COLUMN"),
        ("time,x\n1,2\n1,3\n", "--columns device=COLUMN"),
        ("a,47.3133,8.5235\nb,47.3898,8.5150\n", "--columns lat=2,lon=3"),
        ("5,2\n9,3\n", "--columns device=1,x=2"),
        ("1.5,2,3\n2.5,3,4\n", "--columns device=1,x=2"),
        ("a,1,2,3\na,3,4,5\n", "--columns device=1,time=2"),
    ],
)
def test_ambiguous_columns_name_the_flag(refusal, table, message):
    assert message in refusal(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "x=nope"}, "there is no column 'nope'. Its columns are id, x, y"),
        ({"columns": "x=4"}, "there is no column '4'"),
        ({"columns": "z=1"}, "ROLE=COLUMN"),
        ({"columns": "x=2,lat=3"}, "not both"),
        ({"source": "b"}, "--source 'b' is none of the file's devices"),
        ({"source_at": "1"}, "--source-at must be X,Y"),
        ({"source": "a", "source_at": "1,2"}, "not both"),
        ({"space": "ring"}, "--circumference is missing"),
        ({"alpha": 1.0}, "--alpha must be above 1"),
        ({"decimal": "dot"}, "--decimal must be point or comma"),
        ({"encoding": "rot13"}, "unknown encoding"),
        ({"delimiter": "ab"}, "--delimiter must be one character"),
    ],
)
def test_wrong_flag_is_named(refusal, options, message):
    assert message in refusal("id,x,y\na,1,2\n", **options)


@pytest.mark.parametrize(
    ("options", "space", "position"),
    [
        ({}, "plane", (1, 2)),
        ({"columns": "x=Y"}, "line", (2,)),
        ({"columns": "x=3,y=2"}, "plane", (2, 1)),
        ({"columns": "x=x", "space": "plane"}, "plane", (1, 2)),
        ({"columns": "y="}, "line", (1,)),
        ({"space": "line"}, "line", (1,)),
        ({"circumference": 9.0}, "ring", (1,)),
    ],
)
def test_space_follows_from_columns_and_flags(read, options, space, position):
    reading = read("id,x,y\na,1,2\n", **options)
    assert reading.clean() == [("join", "a", *position)]
    assert reading.configures[0]["space"] == space
    assert f"space {space}" in reading.notes


@pytest.mark.parametrize(
    ("table", "joins"),
    [
        ("4.5\n7\n", [("1", 4.5), ("2", 7)]),
        ("4.5 1\n7 2\n", [("1", 4.5, 1), ("2", 7, 2)]),
        ("1 4\n2 7\n", [("1", 4), ("2", 7)]),
        ("a 4\nb 7\n", [("a", 4), ("b", 7)]),
        ("x,y\n4,1\n7,2\n", [("1", 4, 1), ("2", 7, 2)]),
        ("town,x\nOld Mill,4\nFord,7\n", [("Old Mill", 4), ("Ford", 7)]),
        ("Pole 1 A,4\nPole 2 A,7\n", [("Pole 1 A", 4), ("Pole 2 A", 7)]),
    ],
)
def test_tables_without_a_named_id(read, table, joins):
    assert read(table).clean() == [("join", *each) for each in joins]


def test_unknown_header_is_not_a_row_when_columns_are_numbered(read):
    reading = read("wer,ost\na,2\n", columns="device=1,x=2")
    assert reading.clean() == [("join", "a", 2)]
    assert "taken as the header: 'wer, ost'" in reading.notes


def test_each_network_gets_the_source_named_or_its_middle_device(read):
    table = "network,id,x\nA,a,1\nB,d,10\nA,b,2\nA,c,90\nB,e,20\nB,f,30\n"
    sources = {each["network"]: each["source"] for each in read(table, source="c").configures}
    assert sources == {"A": {"device": "c", "x": 90}, "B": {"device": "e", "x": 20}}


def test_network_flag_names_or_picks(read, refusal):
    assert read("id,x\na,1\n", network="hall").events[0]["network"] == "hall"
    table = "network,id,x\nA,a,1\nB,b,2\n"
    assert read(table, network="B").clean() == [("join", "b", 2)]
    assert "none of the file's networks" in refusal(table, network="C")


def test_added_source_does_not_take_a_devices_id(read):
    [configure] = read("id,x\nsource,1\n", source_at="-5").configures
    assert configure["source"] == {"device": "source-2", "x": -5}


def test_repeated_id_is_said_and_never_made_the_source(read):
    reading = read("id,x\na,1\nb,5\nb,6\nb,7\nc,90\n")
    assert "ids on more than one row: 1, such as 'b'" in reading.notes
    assert reading.configures[0]["source"]["device"] != "b"
