import json

from stream.demo.hold_back import held_back
from stream.files.items import FileEvent
from tests.processing import configure, event


def block(*events):
    return [FileEvent(0, each["network"].encode(), json.dumps(each).encode()) for each in events]


def test_the_demo_keeps_back_only_the_networks_whose_algorithm_is_compiling():
    compiling = {"kinetic", "ring"}
    first = block(configure("road", "ring", algorithm="kinetic"), configure("line"))
    second, third = (block(event("join", n, 1, "road"), event("join", n, 1, "line")) for n in "ab")
    feed = held_back([first, second, third], compiling.__contains__)
    assert [next(feed), next(feed)] == [[first[1]], [second[1]]]
    compiling.remove("kinetic")
    assert next(feed) == [first[0], second[0], *third]
