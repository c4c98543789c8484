"""What a real worker says about its networks, beside their commands."""

import math
import time

from tests.faults.proxy import lose_request
from tests.kafka import wait_for
from tests.monitoring.desk import RADIO
from tests.processing import configure, event

AGE = "rangecast_network_last_report_age_seconds"


def test_the_last_report_outlives_its_worker_and_ignored_fields_are_logged_once(service):
    service.partitions = 1
    worker = service.start_worker()
    service.send([configure("empty"), configure(radio=RADIO, timed=True)])
    before = time.time()
    for second in (1, 2):
        service.send([event("join", "a", second, time=second, role="listener", battery=0.5)])
        service.wait_until_served()
    after = time.time()
    # Each of these writes the network's row again, and none is a report.
    service.send([event("tick", time=3), event("set", margin=1), event("move", "a", 9, time=0)])
    service.wait_until_served()
    assert worker.metric("rangecast_events_total", type="set", outcome="applied") == 1
    assert worker.metric("rangecast_network_late_events_total", network="n") == 1
    assert worker.log().count("give role and battery, which its algorithm, sas, ignores") == 1
    assert worker.stop() == 0

    successor = service.start_worker()
    asked = time.time()
    age = successor.metric(AGE, network="n")
    assert asked - after <= age <= time.time() - before
    assert successor.metric(AGE, network="empty") is None
    delivered = "rangecast_network_forecast_delivered"
    assert wait_for(lambda: successor.metric(delivered, network="n"), "a forecast") > 0.99


def test_a_worker_that_is_told_to_waits_unready_until_kafka_is_up(service, proxy):
    outage = proxy.on(None, lose_request, times=math.inf)
    worker = service.launch_worker("--wait-for-kafka", "--request-timeout", "2")
    worker.wait_until(lambda: "cannot reach Kafka" in worker.get("/readyz")[1], "the reason")
    assert (worker.get("/readyz")[0], worker.get("/healthz")[0]) == (503, 200)
    outage.end()
    worker.wait_until_ready()
