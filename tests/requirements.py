"""Programs that some tests need."""

import os
import shutil

import pytest

IS_QUICK = os.environ.get("QUICK_TESTS") == "true"
"""Set by ``make test-quick``."""
IS_SOAK = os.environ.get("SOAK") == "true"
"""Set by ``make soak``, where the tests take no short cuts to save time."""


def require(*programs):
    """Skip where a program is missing; in CI, where none may be, fail."""
    if IS_QUICK:
        pytest.skip("make test-quick starts no other program")
    missing = [program for program in programs if shutil.which(program) is None]
    if missing:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"needs {' and '.join(missing)} on PATH")
