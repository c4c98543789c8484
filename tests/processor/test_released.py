import json
from pathlib import Path

import pytest

from tests.processor.released import ALGORITHMS, checksum

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize(("space", "algorithm"), ALGORITHMS)
def test_the_same_events_give_the_commands_of_the_first_release(space, algorithm):
    assert checksum(space, algorithm) == RELEASED[f"{space}-{algorithm}"]
