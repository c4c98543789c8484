import json

import pytest
from jsonschema import Draft7Validator

from examples.producer import STORY
from schemas.generate import FOLDER, documents
from stream.algorithms.catalogue import CATALOGUE
from stream.processor.processor import Processor
from tests.processing import commands, configure, event, feed


def load(name):
    return json.loads((FOLDER / name).read_text())


def validator(name):
    Draft7Validator.check_schema(load(name))
    return Draft7Validator(load(name))


ACCEPTED = [
    *({"network": "n", **each} for each in STORY),
    *(
        configure(f"{e.space} {e.name}", e.space, algorithm=e.name, step_db=20)
        for e in CATALOGUE
        if e.name != "mesh"
    ),
    configure("mesh", algorithm="mesh", source=[{"device": "s", "x": 0}, {"device": 2, "x": 9}]),
    event("join", "a", 4, "mesh", role="listener", battery=0.5, max_dbm=None),
    event("links", "a", network="mesh", heard=[{"from": 2, "delivery": 1}], complete=False),
    event("set", network="mesh", delivery=0.9, margin=None),
    configure("earth", "plane", source={"device": 7, "lat": 52, "lon": 4}, alpha=None),
    event("join", 12, network="earth", lat=52.1, lon=4, id=3, speed="is ignored"),
    event("resync"),
    event("resync", "car-1"),
    event("drop"),
]
REFUSED = [
    {"network": "n"},
    event("teleport"),
    event("join", "a"),
    event("join", None, 1),
    event("join", "a", "east"),
    event("join", "a", 2e12),
    event("join", "a" * 257, 1),
    event("leave", 1.5),
    event("links", "car-1", heard=[{"from": "a"}]),
    event("set", epsilom=0.1),
    configure(algorithm="mesh", delivery=99),
    configure(epsilom=0.1),
    configure(epsilon=0),
    configure(alpha=1),
    configure(space="sphere"),
    configure(algorithm="best"),
    configure(max_changes=0),
    configure(max_changes=8.5),
    configure(step_db=21),
    configure(step_db="2"),
    configure(source={"device": "s"}),
    configure(source={"device": "s", "x": 0, "z": 0}),
]


def test_committed_documents_are_the_generated_ones():
    found = {path: path.read_text() for path in FOLDER.glob("*.json")}
    assert found == documents(), "make generate"


def test_events_that_the_service_takes_and_its_commands_fit():
    batch = feed(Processor(), *ACCEPTED)
    assert batch.dead_letters == []
    for each in ACCEPTED:
        validator("event.schema.json").validate(each)
    assert {each["cause"] for each in commands(batch)} >= {"join", "move", "resync", "drop"}
    for each in commands(batch):
        validator("command.schema.json").validate(each)


@pytest.mark.parametrize("bad", REFUSED)
def test_schema_and_service_both_refuse(bad):
    [letter] = feed(Processor(), configure(), bad).dead_letters
    assert not validator("event.schema.json").is_valid(bad)
    headers = {name: value.decode() for name, value in letter.headers()}
    validator("dead-letter-headers.schema.json").validate(headers)


def test_each_event_is_exactly_one_message_of_the_asyncapi_document():
    document = load("asyncapi.json")
    messages = {
        name: Draft7Validator(message["payload"] | {"components": document["components"]})
        for name, message in document["channels"]["events"]["messages"].items()
    }
    for each in ACCEPTED:
        assert [name for name, one in messages.items() if one.is_valid(each)] == [each["type"]]
