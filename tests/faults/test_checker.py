import pytest

from tests.faults.checker import check, differences, replay
from tests.faults.traffic import some_traffic

RIGHT = [{"seq": seq, "range": seq * 10.0} for seq in (1, 2, 3)]
FIRST, SECOND, THIRD = RIGHT


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        ([FIRST, SECOND, THIRD], {}),
        ([FIRST, THIRD], {"lost": 1}),
        ([FIRST, SECOND], {"lost": 1}),
        ([FIRST, SECOND, SECOND, THIRD], {"repeated": 1}),
        ([FIRST, THIRD, SECOND], {"reordered": 1}),
        ([FIRST, SECOND | {"range": 20.000000000000004}, THIRD], {"wrong": 1}),
        ([*RIGHT, {"seq": 4, "range": 0.0}], {"wrong": 1}),
    ],
)
def test_each_kind_of_damage_is_named(found, verdict):
    assert differences({"n": RIGHT}, {"n": found}) == verdict


def test_a_network_that_is_missing_or_made_up_is_noticed():
    assert differences({"n": RIGHT}, {"m": [FIRST]}) == {"lost": 3, "wrong": 1}


def test_a_command_repeated_in_kafka_fails_the_check(service):
    events = some_traffic(seed=2, count=300)
    service.start_worker()
    service.send(events)
    assert check(service, events) > 100
    *_, record = service.records("commands")
    service.send([(record.key(), record.value())], topic="commands")
    with pytest.raises(AssertionError, match="'repeated': 1"):
        check(service, events)


def test_the_traffic_commands_in_every_network_and_for_every_cause():
    events = some_traffic(seed=3, count=5000)
    commands = replay(events)
    assert commands.keys() == {event["network"] for event in events}
    causes = {command["cause"] for each in commands.values() for command in each}
    of_devices = {"join", "move", "leave", "links", "expire"}
    assert causes == {"configure", "set", "resync", "drop", *of_devices}
    assert events == some_traffic(seed=3, count=5000)
