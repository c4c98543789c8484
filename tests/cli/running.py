"""Runs the command: in this process where that will do, else as a process of its own."""

import json
import os
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from stream.cli import create_app
from tests.kafka import PATIENCE, wait_for
from tests.processes import RANGECAST, ROOT, run_to_end, start

ROAD = ROOT / "examples" / "road.csv"


class Result(NamedTuple):
    status: int
    out: str
    err: str

    def lines(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    def networks(self):
        assert self.status == 0, self.err
        return json.loads(self.out)["networks"]


@pytest.fixture
def run(capfd):
    """For the commands that need no broker and set no signal handlers."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            create_app()(list(map(str, arguments)), prog_name="rangecast")
        return Result(ended.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def file(tmp_path):
    """Writes text, or a list of events, and gives the path."""

    def file(content, name="input"):
        if not isinstance(content, str):
            content = "".join(json.dumps(event) + "\n" for event in content)
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return file


def spawn(*arguments, stdin=b"", **variables):
    done = run_to_end([*RANGECAST, *map(str, arguments)], stdin, variables, PATIENCE)
    return Result(done.returncode, done.stdout, done.stderr)


class Background(NamedTuple):
    process: subprocess.Popen
    log: Path

    def output(self):
        return self.log.read_text()

    def wait_until(self, condition, what):
        def check():
            assert self.process.poll() is None, f"it ended:\n{self.output()}"
            return condition()

        return wait_for(check, what)

    def ctrl_c(self):
        """As a terminal does it: to the whole foreground group. Gives the exit status."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(PATIENCE)


@contextmanager
def background(folder, *arguments, **variables):
    log = folder / f"{arguments[0]}.log"
    process = start([*RANGECAST, *map(str, arguments)], log, variables, fork=False)
    try:
        yield Background(process, log)
    finally:
        process.kill()
        process.wait()


def last_ranges(commands):
    return {command["device"]: command["range"] for command in commands}
