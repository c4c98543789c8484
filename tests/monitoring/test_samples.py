"""The forecast and the census: right, absent rather than stale, and within their share of time."""

import logging
import time
from unittest.mock import Mock

import pytest

from stream.monitoring.metrics import forecast_samples
from stream.monitoring.metrics.forecast_samples import ForecastSampler
from stream.processor.processor import Processor
from stream.service.locked_processor import LockedProcessor
from tests.monitoring.desk import RADIO, Desk
from tests.monitoring.test_optimum_ration import Clock
from tests.processing import configure, event, feed


@pytest.fixture
def desk():
    return Desk()


def chain(count, network="n", **fields):
    """Each device is 90 m from the next, so it is the only way there."""
    return [event("join", f"d{n}", 90 * n, network, **fields) for n in range(1, count + 1)]


def sure(network="n", **fields):
    """Without fading, a link within reach never fails."""
    return configure(network, radio=RADIO | {"fading_db": 0}, **fields)


def heard(device, sender, delivery):
    return event("links", device, heard=[{"from": sender, "delivery": delivery}])


def test_the_gauges_of_a_measured_chain_are_those_worked_out_by_hand(desk):
    desk.send(sure(), *chain(3), heard("d1", "source", 0.8), heard("d2", "d1", 0.5))
    desk.sample()
    desk.sample()  # The first may have been a rough one.
    series = desk.series()
    # The devices get 0.8, 0.4 and 0.4. The source always sends, and the first two when they hear.
    assert series["forecast_delivered"] == pytest.approx(1.6 / 3, abs=0.03)
    assert series["forecast_transmissions"] == pytest.approx(2.2, abs=0.06)
    assert series["forecast_draw_milliwatts"] == pytest.approx(66, abs=2)
    assert series["forecast_hops"] == pytest.approx(0.4 * 1 + 0.4 * 3, abs=0.1)
    assert series["forecast_measured_share"] == 2 / 3
    exact = "below_target", "relays", "weak_relays", "most_dependants", "delivery_target"
    assert [series[name] for name in exact] == [3, 2, 2, 2, 0.99]
    assert desk.held().has_low_delivery


def test_without_a_radio_there_is_no_forecast_and_no_target(desk):
    desk.send(configure(), *chain(3))
    desk.sample()
    assert not [name for name in desk.series() if "forecast" in name or "target" in name]
    assert desk.series()["relays"] == 2


def test_a_sample_is_kept_while_nothing_changes_and_ages_from_the_first_change(desk):
    desk.send(sure(), *chain(20))
    desk.sample()
    desk.now += 86_400
    desk.send(configure("another"))
    assert desk.series()["forecast_age_seconds"] == 0
    for step in range(3):
        desk.send(event("move", "d20", 1801 + step))
        assert desk.series()["forecast_age_seconds"] == 30 * step
        desk.now += 30
    assert not desk.series().keys() & {"forecast_delivered", "below_target", "relays"}
    desk.sample()
    assert desk.series()["forecast_delivered"] == 1


@pytest.mark.parametrize(
    ("before", "change"),
    [(0, chain(1)), (20, chain(23)), (20, [event("set", margin=1)])],
    ids=["its first device", "growth by over a tenth", "new settings"],
)
def test_a_sample_goes_at_once_after(desk, before, change):
    desk.send(sure(), *chain(before))
    desk.sample()
    assert desk.held().forecast
    desk.send(*change)
    assert (desk.held().forecast, desk.held().census) == (None, None)


def test_ticks_and_reports_from_the_same_spot_cost_no_new_forecast(desk):
    desk.send(sure(timed=True), *chain(3, time=0))
    desk.sample()
    desk.sample()
    first = desk.held().forecast.forecast
    desk.send(event("tick", time=1), *chain(3, time=2))
    desk.now += 50
    desk.sample()
    assert (desk.held().forecast.forecast is first, desk.held().forecast.age) == (True, 0)


def test_changing_networks_take_turns_within_the_share(desk, monkeypatch):
    clock, sampled, real = Clock(), [], forecast_samples.forecast_of

    def slow(snapshot, has_time):
        sampled.append(len(snapshot.ids))
        clock.now += 1
        return real(snapshot, broadcasts=1)

    monkeypatch.setattr(time, "thread_time", clock)
    monkeypatch.setattr(forecast_samples, "forecast_of", slow)
    monkeypatch.setattr(forecast_samples, "relay_deaths", lambda *_: [])
    for count, name in enumerate("abc", 1):
        desk.send(sure(name), *chain(count, name))
    sampler, started = ForecastSampler(0.02, 10.0, clock), clock.now
    for step in range(200):
        clock.now += 10
        desk.now += 10
        desk.send(*(event("move", "d1", 50 + step / 10, name) for name in "abc"))
        desk.sample(sampler)
    assert len(sampled) / (clock.now - started) == pytest.approx(0.02, rel=0.1)
    counts = [sampled.count(size) for size in (2, 3, 4)]
    assert max(counts) - min(counts) <= 1


def test_a_rough_sample_is_refined_once_its_network_is_at_rest(desk):
    desk.send(configure(radio=RADIO), *chain(100))
    desk.sample(ForecastSampler(1e-9, 0.0))
    rough = desk.held().forecast
    desk.sample()
    fine = desk.held().forecast
    assert (rough.is_rough, fine.is_rough) == (True, False)
    assert fine.forecast.broadcasts > rough.forecast.broadcasts


def test_a_long_chain_names_a_bounded_number_of_dependants(desk):
    desk.send(sure(), *chain(1000))
    desk.sample()
    sample = desk.held().forecast
    assert (sample.most_dependants, sample.has_all_weak_relays) == (999, False)
    assert sum(len(weak.devices) for weak in sample.weak_relays) < 25_000


def test_a_sample_that_fails_is_absent_and_logged(desk, monkeypatch, caplog):
    monkeypatch.setattr(forecast_samples, "forecast_of", lambda *_, **__: 1 / 0)
    desk.send(sure(), *chain(1))
    desk.sample()
    assert desk.held().forecast is None
    assert "cannot sample network 'n'" in caplog.text


def test_everybody_is_overdue_when_no_event_comes(desk):
    desk.send(configure(algorithm="kinetic", horizon=10), *chain(4, time=0))
    desk.send(event("move", "d1", 90, time=12))
    desk.sample()
    assert desk.series()["overdue_devices"] == 3
    desk.now += 20
    assert (desk.series()["overdue_devices"], desk.held().is_silent) == (4, False)
    desk.now += 41
    assert desk.held().is_silent


def test_only_reports_renew_the_last_report_and_late_ones_are_counted(desk):
    desk.send(configure(timed=True))
    assert "last_report_age_seconds" not in desk.series()
    desk.send(event("join", "a", 3, time=5))
    desk.now += 40
    desk.send(event("tick", time=6), event("resync"), event("set", margin=1))
    desk.send(event("move", "a", 4, time=4), event("move", "a", 5, time=3))
    assert (desk.series()["last_report_age_seconds"], desk.series()["late_events_total"]) == (40, 2)
    desk.send(event("move", "a", 3, time=7))
    assert (desk.series()["last_report_age_seconds"], desk.series()["late_events_total"]) == (0, 2)


@pytest.mark.parametrize("shift", [0, 1], ids=["from the same spot", "from another"])
def test_an_untimed_network_is_silent_only_if_its_devices_used_to_report(desk, shift):
    desk.send(configure(), *chain(3))
    desk.now += 86_400
    assert not desk.held().is_silent
    for number in (1, 2, 3):
        desk.send(event("join", f"d{number}", 90 * number + shift))
    desk.now += 300
    assert not desk.held().is_silent
    desk.now += 1
    assert desk.held().is_silent


def test_a_short_horizon_is_logged_once_with_one_that_would_do(desk, caplog):
    desk.send(configure(algorithm="kinetic", horizon=2))
    for second in range(0, 30, 5):
        desk.send(*chain(4, time=second))
        desk.sample()
    [warning] = [each for each in caplog.records if each.levelno == logging.WARNING]
    assert "every 5 s" in warning.message
    assert "Set horizon=10," in warning.message  # Twice the interval allows for a lost report.
    assert warning.network == "n"


def test_a_resync_adds_to_the_commands_but_not_to_those_of_reports(desk):
    desk.send(configure(algorithm="2-stable"), *chain(3), event("resync"))
    counts = "reports_total", "report_changes_total", "commands_total"
    assert [desk.series()[name] for name in counts] == [3, 3, 3 + 4]


def test_a_busy_partition_is_waited_for_once_and_the_others_are_sampled(desk):
    desk.send(*map(configure, "abc"))
    other = LockedProcessor(Processor())
    feed(other.processor, configure("elsewhere"))
    desk.metrics.restored(1, other.processor.summaries(), 0.1, other)
    desk.locked.lock = Mock(**{"acquire.return_value": False})
    desk.sample()
    assert desk.locked.lock.acquire.call_count == 1
    assert (desk.held("a").census, desk.held("elsewhere").census.relays) == (None, 0)


def test_events_past_the_cap_are_counted_for_their_network(desk):
    """All that lie beyond a gap can be reached once it is bridged, and each must then relay."""
    desk.send(sure(algorithm="mesh"), *chain(12)[1:])
    before = desk.series()["events_past_cap_total"]
    assert len(desk.send(*chain(1)).commands) > 5
    assert desk.series()["events_past_cap_total"] == before + 1


@pytest.mark.parametrize(("lag", "is_close"), [(0, True), (50_000, False)])
def test_the_network_on_the_page_gets_extra_time_only_while_no_events_wait(desk, lag, is_close):
    desk.send(sure(), *chain(3))
    usual, close = Mock(), Mock()
    desk.metrics.samplers, desk.metrics.close_samplers = [usual], [close]
    desk.metrics.set_lag(0, lag)
    desk.metrics.refresh_samples([desk.held()])
    assert (close.refresh.called, usual.refresh.called) == (is_close, not is_close)
