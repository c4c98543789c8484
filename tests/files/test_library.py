"""``stream.read``: a file's events in a Python program."""

import json

import pytest

from stream.files.items import UnreadableFile
from stream.files.library import FileWarning, read


@pytest.fixture
def path(tmp_path):
    (tmp_path / "nodes.csv").write_text("nr,east,up\n1,0,5\n2,10,5\n")
    return tmp_path / "nodes.csv"


def test_flags_are_keywords_and_events_are_dicts(path):
    assert list(read(path, source=2, columns={"x": "east", "y": 3}, network="hall", alpha=3)) == [
        {
            "type": "configure",
            "network": "hall",
            "space": "plane",
            "source": {"device": "2", "x": 10, "y": 5},
            "alpha": 3,
        },
        {"type": "join", "network": "hall", "device": "1", "x": 0, "y": 5},
        {"type": "join", "network": "hall", "device": "2", "x": 10, "y": 5},
    ]


@pytest.mark.parametrize("at", [4, "4", (4,), [(4.0,)]])
def test_source_at_takes_numbers_as_well_as_text(path, at):
    assert next(read(path, source_at=at))["source"] == {"device": "source", "x": 4}


def test_radio_is_a_file_or_its_content(path, tmp_path):
    radio = {"levels_dbm": [0], "sensitivity_dbm": -90, "loss_at_1m_db": 40}
    (tmp_path / "radio").write_text(json.dumps(radio | {"description": "ours"}))
    for given in (radio, tmp_path / "radio", str(tmp_path / "radio")):
        assert next(read(path, radio=given))["radio"] == radio


def test_bad_row_is_a_warning_with_its_place(path):
    path.write_text("id,x\na,1\nb,far\n")
    with pytest.warns(FileWarning, match=r"nodes.csv, line 3, column x: 'far' is not"):
        assert [event["type"] for event in read(path)] == ["configure", "join"]


def test_unreadable_file_and_unknown_flag_are_named(path):
    with pytest.raises(UnreadableFile, match=r"nodes\.csv: --source 'z' is none"):
        list(read(path, source="z"))
    with pytest.raises(TypeError, match="no flag 'colums'"):
        read(path, colums="x=2")
