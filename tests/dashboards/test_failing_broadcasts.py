"""Ways in which a broadcast fails. Each is played to a worker's metrics, and Prometheus judges."""

import subprocess

import pytest
import yaml

from tests.kafka import PATIENCE
from tests.monitoring.desk import RADIO, Desk
from tests.processes import ROOT
from tests.processing import configure, event
from tests.requirements import require

SURE = RADIO | {"fading_db": 0}


def reports(count, spacing, **fields):
    return [event("join", f"d{n}", spacing * n, **fields) for n in range(1, count + 1)]


def a_healthy_crowd(minute):
    settings = configure(algorithm="kinetic", radio=SURE, horizon=70, expire_after=150)
    return [settings, *reports(20, 0.1, time=60 * minute)]


def a_building_in_which_a_tenth_get_the_broadcast(minute):
    heard = [{"from": "source", "delivery": 0.1}]
    survey = [event("links", f"d{n}", heard=heard) for n in range(1, 21)]
    return [] if minute else [configure(radio=SURE), *reports(20, 1), *survey]


def vehicles_that_report_less_often_than_the_horizon(minute):
    """Each reports every 5 s, and they are spread evenly over that time."""
    start = 60 * minute
    return [
        configure(algorithm="kinetic", horizon=2),
        *(event("join", f"d{n % 10}", 10 + n % 10, time=start + n / 2) for n in range(120)),
    ]


def thirty_devices_that_expire_behind_a_dead_relay(minute):
    return [configure(expire_after=150), *reports(52 if minute < 3 else 22, 10, time=60 * minute)]


def no_report_for_seven_minutes(minute):
    return [configure(), *reports(220, 10 + minute)] if minute < 2 else []


def thirty_two_relays_in_a_row(minute):
    return [] if minute else [configure(radio=SURE), *reports(33, 90)]


@pytest.mark.parametrize(
    ("events_in", "minutes", "alerts"),
    [
        (a_healthy_crowd, 17, []),
        (a_building_in_which_a_tenth_get_the_broadcast, 6, ["LowDelivery"]),
        (
            vehicles_that_report_less_often_than_the_horizon,
            6,
            ["DevicesOverdue", "HorizonTooShort"],
        ),
        (thirty_devices_that_expire_behind_a_dead_relay, 7, ["DevicesMissing"]),
        (no_report_for_seven_minutes, 1 + 7, ["FeedSilent"]),
        (thirty_two_relays_in_a_row, 16, ["WeakRelays"]),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_exactly_its_alerts_fire_for(events_in, minutes, alerts, tmp_path):
    require("promtool")
    desk, scrapes = Desk(), []
    for minute in range(minutes + 1):
        desk.send(*events_in(minute))
        desk.sample()
        scrapes.append(desk.series())
        desk.now += 60

    series = [
        {
            "series": f'rangecast_network_{name}{{job="rangecast", network="n"}}',
            "values": " ".join(str(scrape.get(name, "stale")) for scrape in scrapes),
        }
        for name in set().union(*scrapes)
    ]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing", network="n"})',
        "eval_time": f"{minutes}m",
        "exp_samples": [
            {"labels": f'{{alertname="Rangecast{name}"}}', "value": 1} for name in alerts
        ],
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}
    rules = str(ROOT / "dashboards" / "prometheus" / "alerts.yml")
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [rules], "tests": [test]}))
    command = ["promtool", "test", "rules", tmp_path / "test.yml"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stdout + result.stderr
