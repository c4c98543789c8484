import json

import pytest

from tests.monitoring.station import path_of
from tests.processing import configure, event


@pytest.mark.kafka
def test_two_workers_each_show_their_own_networks_and_point_to_the_rest(service):
    names = [f"road-{number}" for number in range(12)]
    first = service.start_worker()
    service.send([*map(configure, names), *(event("join", "car", 7, name) for name in names)])
    service.wait_until_served()
    homes = {record.key().decode(): record.partition() for record in service.records("events")}
    workers = [first, service.start_worker()]

    def held(worker):
        return json.loads(worker.get("/api/worker")[1])["partitions"]

    def shared_out():
        return sorted(held(workers[0]) + held(workers[1])) == [0, 1, 2, 3] and held(workers[1])

    first.wait_until(shared_out, "both to hold partitions")
    for worker in workers:
        for name, home in homes.items():
            status, text = worker.get(path_of(name, "/devices"))
            if home in held(worker):
                assert json.loads(text)["devices"] == [
                    {"device": "car", "x": 7, "range": 0},
                    {"device": "source", "x": 0, "range": 7},
                ]
            else:
                assert (status, json.loads(text)["partition"]) == (404, home)
