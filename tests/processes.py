"""Starts the ``rangecast`` command as a process of its own, quickly.

A new interpreter spends seconds on importing modules and loading compiled code, and the tests start
hundreds. So most are forked from a server that has done that once. A command gets a new interpreter
in the soak, or if it is of another program or checkout, or has variables that Python itself reads.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from stream.local.server import dying_with_parent
from tests.requirements import IS_SOAK

RANGECAST = (sys.executable, "-m", "stream")
RIGGED = (sys.executable, "-m", "tests.faults.rigged")
ROOT = Path(__file__).resolve().parents[1]
PRODUCT = Path(os.environ.get("PRODUCT", ROOT))
"""The checkout whose commands are run. Name an older one to see that a new test fails there."""
_MAY_FORK = sys.platform == "linux" and PRODUCT == ROOT and not IS_SOAK

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.preloaded"])


def environment(**more):
    return {k: v for k, v in os.environ.items() if not k.startswith("RANGECAST_")} | more


def start(command, log, variables, fork=True):
    """In the background and in a session of its own, with all of its output in the file."""
    if fork and _is_forkable(command, variables):
        log.write_bytes(b"")
        return Forked(command, environment(**variables), b"", log, log)
    with log.open("wb") as output:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=PRODUCT,
            start_new_session=True,
            preexec_fn=dying_with_parent(),
            env=environment(**variables),
        )


def run_to_end(command, stdin, variables, timeout, fork=True):
    """As ``subprocess.run``, with bytes in and text out."""
    if not (fork and _is_forkable(command, variables)):
        given = {"input": stdin, "cwd": PRODUCT, "env": environment(**variables)}
        done = subprocess.run(command, capture_output=True, timeout=timeout, **given)
        status, outputs = done.returncode, (done.stdout, done.stderr)
    else:
        with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
            process = Forked(command, environment(**variables), stdin, out.name, err.name)
            try:
                status = process.wait(timeout)
            finally:
                process.kill()
            outputs = out.read(), err.read()
    return subprocess.CompletedProcess(command, status, *(each.decode() for each in outputs))


class Forked:
    """As much of ``subprocess.Popen`` as the tests use."""

    def __init__(self, command, variables, stdin, out, err):
        self._command = [*map(str, command)]
        given = self._command[2:], variables, stdin, out, err
        self._process = _forks.Process(target=_become, args=given)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._command, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self._process.kill()


def _is_forkable(command, variables):
    are_read_late = all(name.startswith(("RANGECAST_", "TRAP")) for name in variables)
    return _MAY_FORK and are_read_late and tuple(command[:3]) in (RANGECAST, RIGGED)


def _become(arguments, variables, stdin, out, err):
    """Do in the fork what ``python -m`` does."""
    os.setsid()
    os.chdir(ROOT)
    os.environ.clear()
    os.environ.update(variables)
    reading, writing = os.pipe()
    appending = (os.open(path, os.O_WRONLY | os.O_APPEND) for path in (out, err))
    for standard, opened in enumerate((reading, *appending)):
        os.dup2(opened, standard)
        os.close(opened)
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", 1, closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
    threading.Thread(target=_feed_and_end_with_tests, args=(writing, stdin), daemon=True).start()
    sys.argv = arguments
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)


def _feed_and_end_with_tests(writing, stdin):
    with os.fdopen(writing, "wb") as pipe:
        pipe.write(stdin)
    multiprocessing.parent_process().join()
    os._exit(1)
