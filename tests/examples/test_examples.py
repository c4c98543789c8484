import json
import subprocess
import sys

import confluent_kafka
import pytest

from examples.consumer import Radios
from tests.kafka import PATIENCE, Worker
from tests.monitoring.station import AWKWARD
from tests.processes import ROOT
from tests.processing import event


def command(seq, device, length, **fields):
    return {"seq": seq, "device": device, "range": length, **fields}


def test_last_command_wins_and_a_repeat_is_dropped():
    radios = Radios()
    stream = [command(1, "a", 5), command(2, "b", 3), command(3, "a", 2), command(1, "a", 5)]
    assert [radios.apply(each) for each in [*stream, command(4, "b", 0)]] == [None] * 5
    assert radios.ranges == {"a": 2}


def test_resync_after_a_gap_also_forgets_a_device_whose_leave_was_missed():
    radios = Radios()
    radios.apply(command(1, "leaver", 5))
    resync = radios.apply(command(3, "a", 4))
    assert radios.apply(command(4, "a", 4, event_id="somebody else's")) is None
    assert radios.awaited == resync is not None
    radios.apply(command(5, "a", 4, event_id=resync))
    radios.apply(command(6, "b", 1, event_id=resync))
    assert (radios.ranges, radios.awaited) == ({"a": 4, "b": 1}, None)


@pytest.mark.kafka
def test_consumer_follows_the_producer_and_heals_when_commands_have_expired(service, tmp_path):
    def example(name):
        return [sys.executable, ROOT / "examples" / name, *service.flags, "--network", AWKWARD]

    def follow_until(ranges):
        consumer = Worker(example("consumer.py"), tmp_path / "consumer.log", {})

        def printed():
            lines = consumer.log().split("\n")[:-1]
            return [json.loads(line)["ranges"] for line in lines if line.startswith("{")]

        try:
            consumer.wait_until(lambda: ranges in printed(), f"the ranges {ranges}")
        finally:
            consumer.kill()
        return consumer.log()

    service.start_worker()
    subprocess.run(example("producer.py"), check=True, timeout=PATIENCE)
    # Cars are left at 130 and 200.
    assert "missed" not in follow_until({"rsu": 130, "car-1": 70})

    service.wait_until_served()
    ends = service.ends("commands").items()
    expired = [confluent_kafka.TopicPartition(service.topic("commands"), *end) for end in ends]
    for deleted in service.admin.delete_records(expired).values():
        deleted.result(PATIENCE)
    service.send([event("join", "car-4", 210, AWKWARD)])
    assert "missed commands" in follow_until({"rsu": 130, "car-1": 70, "car-3": 10})
