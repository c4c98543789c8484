"""Which moment of a trace ``solve`` shows."""

import json

import pytest

from stream.analysis.solution import final_networks
from stream.files.options import ReadOptions
from stream.terminal.input_file import InputFile

FERRIES = "id,time,x\n" + "".join(
    f"{name},2023-06-01 12:0{minute}:0{n}.1,{100 * (n + 1) + minute}\n"
    for minute in (0, 1)
    for n, name in enumerate("abc")
)


@pytest.fixture
def solve(tmp_path, capsys):
    def solve(content, at=None):
        (tmp_path / "trace").write_text(content)
        with InputFile(str(tmp_path / "trace"), ReadOptions(source_at="0")) as file:
            [network] = final_networks(file, at).values()
        places = {device: network.position(device) for device in network if device != "source"}
        return places, capsys.readouterr().err

    return solve


def test_end_is_shown_with_those_who_left_and_the_busiest_moment(solve):
    places, said = solve(FERRIES)
    assert places == {"c": 301}
    assert "after 2023-06-01T12:01:02.100000Z, when 2 of 3 devices have left" in said
    assert solve(FERRIES, said.split("--at ")[-1].strip())[0] == {"a": 100, "b": 200, "c": 300}


@pytest.mark.parametrize("at", ["2023-06-01 12:01:00.1", "1685620860.1", "1685620860100"])
def test_device_is_present_at_the_moment_of_its_last_report(solve, at):
    places, said = solve(FERRIES, at)
    assert places == {"a": 101, "b": 200, "c": 300}
    assert "3 of 3 devices are present" in said


def test_trace_that_everyone_has_left_says_so(solve):
    places, said = solve("time;id;x\n0;a;5\n1;a;6\n1;b;9\n2;;\n")
    assert places == {}
    assert "2 of 2 devices have left. The busiest moment since 0 has 2: --at 1" in said


def test_events_with_times_have_moments_too(solve):
    join = {"type": "join", "network": "n", "x": 4}
    lines = [json.dumps(join | {"device": f"d{t}", "time": t}) for t in (1, 2, 3)]
    assert solve("\n".join(lines), "2.5")[0].keys() == {"d1", "d2"}


@pytest.mark.parametrize(
    ("content", "at", "message"),
    [(FERRIES, "noon", "must be seconds"), ("x\n1\n", "5", "has none")],
)
def test_moment_that_cannot_be_used_is_refused(solve, capsys, content, at, message):
    with pytest.raises(SystemExit, match="2"):
        solve(content, at)
    assert message in capsys.readouterr().err
