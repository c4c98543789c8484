from contextlib import closing

import pytest

from tests.monitoring.station import Station


@pytest.fixture
def station():
    with closing(Station()) as station:
        yield station
