import json
from pathlib import Path

import pytest

from tests.processor.released import STREAMS, checksum

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize("name", STREAMS)
def test_the_same_events_give_the_commands_that_were_released(name):
    assert checksum(name) == RELEASED[name]
