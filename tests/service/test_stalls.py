import pytest

from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.service.stalls import Stalls
from tests.monitoring.test_optimum_ration import Clock


@pytest.mark.parametrize(
    ("cpu_seconds", "cause"),
    [(14, "kept all other threads waiting, during processing partition 3"), (0, "it was stopped")],
)
def test_a_stall_is_counted_and_logged_with_its_cause(caplog, cpu_seconds, cause):
    clock, cpu_clock, metrics = Clock(), Clock(), Metrics()
    health = Health(clock=clock)
    stalls, started = Stalls(metrics, health, clock, cpu_clock), clock.now
    clock.now += 1
    assert not stalls.has_stalled_since(started)
    with health.step("processing partition 3"):
        clock.now += 14
        cpu_clock.now += cpu_seconds
    assert stalls.has_stalled_since(started)
    assert not stalls.has_stalled_since(clock.now)
    [line] = caplog.messages
    assert "stood still for 14 s" in line
    assert cause in line
    assert b"rangecast_stalled_seconds_total 14.0" in metrics.exposition()
