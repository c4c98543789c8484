"""A worker of this checkout takes over from a real worker of the first release."""

import json
import subprocess
import sys

import pytest

from tests.faults.checker import check
from tests.kafka import ROOT
from tests.processing import configure, event, traffic
from tests.processor.released import ALGORITHMS

FIRST_RELEASE = "a7aa74f"
pytestmark = pytest.mark.kafka


@pytest.fixture
def first_release(tmp_path):
    """The command that runs it. To save time, it compiles only what its networks use."""
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "stream"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"this copy has no commit {FIRST_RELEASE}")
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    lines = [
        f"import sys; sys.path.insert(0, {str(tmp_path)!r})",
        "import stream.service.worker as worker; worker.warm_up = lambda: None",
        "from stream.cli import main; main()",
    ]
    return sys.executable, "-c", "\n".join(lines)


def test_the_state_of_the_first_release_goes_on_with_no_gap_and_no_resync(service, first_release):
    before, after = [], []
    for seed, (space, algorithm) in enumerate(ALGORITHMS):
        name = f"{space} {algorithm}"
        events = traffic(space, seed, 15, 120, name)
        before += [configure(name, space, algorithm=algorithm), *events[:60]]
        after += events[60:]
    before += [configure("gone"), event("join", "a", 4, "gone"), event("drop", network="gone")]
    after += [configure("gone", algorithm="kinetic"), event("join", "a", 4, "gone", time=5)]

    old = service.start_worker(program=first_release)
    service.send(before)
    service.wait_until_served()
    assert old.stop() == 0
    assert {json.loads(row.value())[0] for row in service.records("state") if row.value()} == {1}

    service.send(after)
    new = service.start_worker()
    assert check(service, before + after) > 1000
    assert "resync" not in {
        json.loads(each.value())["cause"] for each in service.records("commands")
    }

    assert new.stop() == 0
    assert "upgrade this worker" in service.launch_worker(program=first_release).last_words()
