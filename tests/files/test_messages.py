"""What a command says about its input."""

import json

import pytest

from stream.files.options import ReadOptions
from stream.terminal.input_file import InputFile


def convert(path, content):
    """The events that ``convert`` prints, of a file that has refused rows."""
    path.write_text(content)
    events = []
    with pytest.raises(SystemExit, match="1"), InputFile(str(path), ReadOptions()) as file:
        events += [
            json.loads(each.value)
            for block in file.well_formed_events(check_values=True)
            for each in block
        ]
    return events


def test_like_errors_are_summed_up_and_an_unlike_one_is_still_shown(tmp_path, capsys):
    rows = "".join(f"d{n},bad{n}\n" for n in range(1000))
    convert(tmp_path / "many", f"id,x\na,1\n{rows},5\n")
    errors = [line for line in capsys.readouterr().err.splitlines() if ", line" in line]
    assert len(errors) == 7
    assert "line 1003, column id: it is empty" in errors[5]
    assert errors[6].endswith("'bad999' is not a finite number (and 994 more like it, not shown)")


@pytest.mark.parametrize(
    "fields",
    [
        {"type": "join", "device": "a", "x": None},
        {"type": "join", "device": "", "x": 1},
        {"type": "move", "device": "a", "lat": 95, "lon": 1},
        {"type": "leave", "device": ""},
        {"type": "configure", "source": {"device": "s"}},
    ],
)
def test_event_that_no_network_would_accept_is_refused(tmp_path, fields):
    first = {"type": "configure", "network": "n", "source": {"device": "s", "x": 0}}
    lines = map(json.dumps, [first, fields | {"network": "n"}])
    assert convert(tmp_path / "events", "\n".join(lines)) == [first]
