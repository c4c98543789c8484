import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import settings

from stream.algorithms.warm_up import PARTS
from stream.local.kafka_jars import fetch_jars, missing_tools
from tests.kafka import kafka, proxy, service  # noqa: F401 (fixtures)
from tests.requirements import IS_QUICK, IS_SOAK

NOT_QUICK = ("test_code_cache", "test_paper_structure", "test_warm_up", "test_first_", "test_demo")
"""Files whose tests compile afresh, or run the whole demo."""

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """Let the programs that tests start hear Ctrl-C, even in a run that was started with ``&``.

    A script's background job ignores SIGINT, and so would each of its children.
    """
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile and download once, and not in every process. The tests report a failed download."""
    with ThreadPoolExecutor() as pool, ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as compilers:
        if not IS_QUICK and not missing_tools():
            pool.submit(fetch_jars)
        compilers.map(compile_part, PARTS)


def compile_part(name):
    """In a process of its own, since a process compiles only one function at a time."""
    code = f"from stream.algorithms.warm_up import PARTS; PARTS[{name!r}].warm_up()"
    subprocess.run([sys.executable, "-c", code], check=False)


def pytest_collection_modifyitems(config, items):
    """The longest go first, so that no process is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("faults", "kafka_client", "service"))
    if not IS_SOAK:
        config.hook.pytest_deselected(items=[*filter(is_long_drill, items)])
        items[:] = [each for each in items if not is_long_drill(each)]
    if IS_QUICK:
        items[:] = first_cases(each for each in items if not each.path.name.startswith(NOT_QUICK))


def is_long_drill(item):
    return item.get_closest_marker("soak") is not None


def first_cases(items):
    """Of a test with many cases, only the first."""
    firsts = {}
    for item in items:
        firsts.setdefault(item.nodeid.partition("[")[0], item)
    return [*firsts.values()]


@pytest.fixture(scope="session")
def real_data():
    """Other people's data sets, which are read in place and are no part of this project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data sets are not beside this checkout")
    return folder
