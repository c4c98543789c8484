"""Compiled code on disk, seen through a small package that each test makes for itself."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

IMPORT = "from stream.algorithms.compiled import compiled\n"
MODULES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "callee": IMPORT + "from .constants import STEP\n@compiled\ndef step(x): return x + STEP\n",
    "caller": IMPORT + "from toy import callee\n@compiled\ndef twice(x): return 2 * callee.step(x)",
    "unrelated": IMPORT + "@compiled\ndef negated(x): return -x\n",
}
RUN = """
from toy.caller import twice
from toy.unrelated import negated
print(twice(10), negated(10), *(f.__name__ for f in (twice, negated) if f._cache_misses))
"""
# Permissions do not stop root, so writes are refused as a read-only file system refuses them.
READ_ONLY = """
import errno, os, sys
def refuse_writes(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse_writes)
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in MODULES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path / "toy"


def run(package, first=""):
    """The two results, then the functions that had to be compiled."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"PYTHONPATH": str(Path(__file__).parents[2]), "HOME": str(package.parent)}
    environment.pop("XDG_CACHE_HOME", None)
    done = subprocess.run(
        [sys.executable, "-B", "-c", first + RUN],
        cwd=package.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_an_edit_recompiles_what_depends_on_it_and_nothing_else(package):
    assert run(package) == "22 -10 twice negated"
    (package / "constants.py").write_text("STEP = 2\n")
    assert run(package) == "24 -10 twice"
    assert len(list(package.glob("__pycache__/*.nbc"))) == 3


def test_a_read_only_install_runs_and_uses_a_cache_if_it_has_one(package):
    assert run(package, READ_ONLY) == "22 -10 twice negated"
    assert run(package) == "22 -10 twice negated"
    assert run(package, READ_ONLY) == "22 -10"


def test_empty_and_damaged_files_are_compiled_again_and_replaced(package):
    (package / "__pycache__").touch()  # No folder can be made here, so the user's own is used.
    run(package)
    step, twice, negated = sorted(package.parent.rglob("*.nbc"))
    step.write_bytes(step.read_bytes()[:500])
    twice.write_bytes(b"")
    content = bytearray(negated.read_bytes())
    content[len(content) // 3] ^= 0xFF
    negated.write_bytes(content)
    assert run(package) == "22 -10 twice negated"
    assert run(package) == "22 -10"
