"""A worker of this checkout takes over from a real worker of each earlier release."""

import json
import subprocess
import sys

import pytest

from tests.faults.checker import check
from tests.processes import ROOT
from tests.processing import configure, event, traffic
from tests.processor.released import ALGORITHMS, RADIO, driving, standing

pytestmark = pytest.mark.kafka
WITHOUT_WARM_UP = {
    "a7aa74f": "import stream.service.worker as worker; worker.warm_up = lambda: None",
    "64b5d25": "import stream.algorithms.warm_up as early; early.warm_up = lambda ready: None",
}


def program_of(release, folder):
    """The command that runs it. To save time, it compiles only what its networks use."""
    archive = subprocess.run(["git", "archive", release, "stream"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy has no commit {release}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    lines = [
        f"import sys; sys.path.insert(0, {str(folder)!r})",
        WITHOUT_WARM_UP[release],
        "from stream.cli import main; main()",
    ]
    return sys.executable, "-c", "\n".join(lines)


def streams_of_format_1():
    return [
        [configure(space=space, algorithm=algorithm), *traffic(space, seed, 15, 120)]
        for seed, (space, algorithm) in enumerate(ALGORITHMS)
    ]


def streams_of_format_2():
    return [
        [configure(algorithm="1-stable"), *traffic("line", 0, 15, 120)],
        [*standing("ring", "budget", radio=RADIO)],
        [*driving("line", "sas", on_route=True)],
    ]


@pytest.mark.parametrize(
    ("release", "version", "streams"),
    [
        pytest.param("a7aa74f", 1, streams_of_format_1, marks=pytest.mark.soak),
        ("64b5d25", 2, streams_of_format_2),
    ],
)
def test_the_state_of_a_release_goes_on_with_no_gap_and_no_resync(
    service, tmp_path, release, version, streams
):
    program, before, after = program_of(release, tmp_path), [], []
    for number, events in enumerate(streams()):
        named = [each | {"network": f"n{number}"} for each in events]
        before += named[: len(named) // 2]
        after += named[len(named) // 2 :]
    before += [configure("gone"), event("join", "a", 4, "gone"), event("drop", network="gone")]
    after += [configure("gone", algorithm="kinetic"), event("join", "a", 4, "gone", time=5)]
    # Kinetic's choices may improve between releases. With one parked car it has none to make.
    parked = [event("join", "car", 50, "parked", time=second, vx=0) for second in range(4)]
    if version > 1:
        before += [configure("parked", algorithm="kinetic"), *parked[:2]]
        after += [*parked[2:], event("leave", "car", network="parked")]

    old = service.start_worker(program=program)
    service.send(before)
    service.wait_until_served()
    assert old.stop() == 0
    rows = [row.value() for row in service.records("state") if row.value()]
    assert {json.loads(row)[0] for row in rows} == {version}

    service.send(after)
    new = service.start_worker()
    assert check(service, before + after) > 1000
    assert "resync" not in {
        json.loads(each.value())["cause"] for each in service.records("commands")
    }

    assert new.stop() == 0
    assert "upgrade this worker" in service.launch_worker(program=program).last_words()
