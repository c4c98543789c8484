import pytest

from tests.faults.large import check_large_outputs


@pytest.mark.soak
def test_events_that_command_a_whole_large_network_commit_whole(service):
    """Each output is several times the largest request. ``make soak`` runs a million devices."""
    check_large_outputs(service, devices=60_000)
