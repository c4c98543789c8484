"""What all commands share: help, completion, pipes, and how they give up."""

import gzip
import json
import os
import select
import subprocess
import sys
from unittest.mock import Mock

import pytest

from stream.cli import COMMANDS
from stream.terminal import progress
from tests.cli.running import ROAD, spawn
from tests.kafka import PATIENCE
from tests.processes import RANGECAST, ROOT, environment
from tests.processing import configure, event

READERS = ("convert", "replay", "solve", "compare")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    result = run(command, "--help")
    assert result.status == 0
    assert "Example: " in result.out


def test_help_imports_nothing_heavy():
    imported = spawn("--help", PYTHONPROFILEIMPORTTIME="1").err
    packages = {line.split("|")[-1].strip().split(".")[0] for line in imported.splitlines()}
    assert "typer" in packages
    assert not packages & {"numpy", "numba", "faust", "aiokafka", "aiohttp", "matplotlib", "scipy"}


def test_converting_events_does_not_load_the_compiler(tmp_path):
    events = tmp_path / "events.jsonl"
    events.write_text(
        '{"type":"configure","network":"a2","source":{"device":"rsu","x":0}}\n'
        '{"type":"join","network":"a2","device":"car","x":1}\n'
    )
    result = spawn("convert", str(events), PYTHONPROFILEIMPORTTIME="1")
    assert '"car"' in result.out
    assert "numba" not in result.err


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("co", {"convert", "compare"}),
        ("solve --space ", {"line", "ring", "plane"}),
        ("compare --algorithm 2", {"2-stable"}),
        ("send --sim", {"--simulate"}),
    ],
)
def test_shell_completion(typed, offered):
    words = {"COMP_WORDS": f"rangecast {typed}", "COMP_CWORD": str(typed.count(" ") + 1)}
    assert set(spawn(_RANGECAST_COMPLETE="complete_bash", **words).out.split()) == offered


@pytest.mark.parametrize("command", [*READERS, "send", "demo"])
def test_missing_file_is_one_line_and_status_2(command, tmp_path):
    path = tmp_path / "absent.csv"
    message = f"rangecast: {path}: cannot be read: no such file or directory\n"
    assert spawn(command, path) == (2, "", message)


@pytest.mark.parametrize("command", READERS)
def test_bad_rows_are_placed_and_counted_and_the_rest_is_used(run, file, command):
    path = file("id,x\na,1\nb,oops\nc,3\n,4\n")
    result = run(command, path)
    assert result.status == 1
    assert result.out
    assert f"{path}, line 3, column x: 'oops' is not a finite number\n" in result.err
    assert f"{path}, line 5, column id: " in result.err
    assert result.err.endswith(f"rangecast: {path}: 2 rows refused\n")


@pytest.mark.parametrize("command", READERS)
def test_file_of_only_bad_rows_has_status_1(run, file, command):
    result = run(command, file("id,x\na,oops\n"))
    assert (result.status, result.out) == (1, "")


def test_terminal_codes_in_a_file_are_shown_not_obeyed(run, file):
    result = run("solve", file("id,x\n\x1b[2Ja,1\n"))
    assert "\x1b" not in result.out + result.err
    assert "\\x1b[2Ja" in result.out


def test_gzip_on_standard_input():
    events = spawn("convert", "-", stdin=gzip.compress(b"id;x\n007;1,5\n")).lines()
    assert events[-1] == {"type": "join", "network": "default", "device": "007", "x": 1.5}


def test_closed_pipe_ends_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*RANGECAST, "convert", ROAD], cwd=ROOT, **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        said = process.stderr.read().decode().splitlines()
    assert process.returncode == 0
    assert all(line.startswith(f"{ROAD}: ") for line in said)


def test_replay_answers_a_live_pipe_event_by_event():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    command = [*RANGECAST, "replay", "-"]
    with subprocess.Popen(command, cwd=ROOT, env=environment(), **pipes) as process:
        process.stdin.write(json.dumps(configure()).encode() + b"\n")
        process.stdin.write(json.dumps(event("join", "a", 3)).encode() + b"\n")
        assert select.select([process.stdout], [], [], PATIENCE)[0]
        assert json.loads(process.stdout.readline())["range"] == 3


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_bar_is_for_terminals_alone(monkeypatch, terminal):
    reading, writing = os.openpty() if terminal else os.pipe()
    with open(reading, "rb", 0) as screen, open(writing, "w") as stderr:
        monkeypatch.setattr(sys, "stderr", stderr)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(progress, "time", Mock(monotonic=iter([0.0, 60.0]).__next__))
        bar = progress.ProgressBar()
        bar.show("Reading", 1, 4)
        bar.close()
        print("end", file=stderr, flush=True)
        shown = b""
        while b"end" not in shown:
            shown += screen.read(65536)
    assert (b"Reading" in shown and b"25%" in shown) == terminal
