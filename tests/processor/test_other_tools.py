"""Events as other tools write them to Kafka."""

import base64
import json
import re
from typing import NamedTuple

import pytest
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from hypothesis import given
from hypothesis import strategies as st

from stream.kafka.records import unpack
from stream.processor.processor import Processor
from stream.protocol.events import key_of
from tests.cli.running import spawn
from tests.processing import commands, configure, event

EVENTS = [configure(), event("join", "a", 120.5), event("join", "b", 200), event("leave", "a")]
RANGES = [("source", 120.5), ("a", 79.5), ("source", 200), ("a", 0)]
REGISTRY = b"\0\0\0\0\x7b"
CLOUD = {"specversion": "1.0", "id": "77", "source": "/gate/7", "time": "2023-11-14T22:14:00Z"}


class Fetched(NamedTuple):
    offset: int
    key: bytes | None
    value: bytes
    headers: tuple = ()


def encoded(value):
    return value if isinstance(value, bytes) else json.dumps(value).encode()


def process(*values, key=b"n", headers=(), **options):
    records = (Fetched(n, key, encoded(value), headers) for n, value in enumerate(values))
    return Processor(**options).process(records)


def ranges(batch):
    assert batch.dead_letters == []
    return [(command["device"], command["range"]) for command in commands(batch)]


def connect(payload):
    return {"schema": {"type": "struct", "optional": False, "fields": []}, "payload": payload}


def cloud(fields, **data):
    return CLOUD | {"type": f"com.example.{fields['type']}"} | (data or {"data": fields})


def as_text(fields):
    return {
        name: as_text(at) if isinstance(at, dict) else str(at) if name == "x" else at
        for name, at in fields.items()
    }


FORMS = {
    "Connect": connect,
    "Connect, one schema for all": lambda e: connect(dict.fromkeys(["device", "x", "source"]) | e),
    "Connect, a string": lambda e: connect(json.dumps(e)),
    "CloudEvent": cloud,
    "CloudEvent, typed outside": lambda e: cloud(e, data={k: e[k] for k in e if k != "type"}),
    "CloudEvent, base64": lambda e: cloud(e, data_base64=base64.b64encode(encoded(e)).decode()),
    "Schema Registry": lambda e: REGISTRY + encoded(e),
    "text coordinates": as_text,
    "Logstash": lambda e: e | {"@timestamp": "2023-11-14T22:14:00.000Z", "@version": "1"},
    "all at once": lambda e: REGISTRY + encoded(connect(cloud(as_text(e)))),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_event_in_another_form_gives_the_plain_ones_commands(form):
    batch = process(*map(form, EVENTS))
    assert ranges(batch) == RANGES
    assert batch.commands == process(*EVENTS).commands
    assert key_of(encoded(form(EVENTS[1]))) == b"n"


@pytest.mark.parametrize("form", [connect, cloud])
def test_replay_reads_a_dump_of_such_a_topic(form):
    dump = b"".join(encoded(form(each)) + b"\n" for each in EVENTS)
    assert [(c["device"], c["range"]) for c in spawn("replay", "-", stdin=dump).lines()] == RANGES


def test_cloud_events_time_serves_a_timed_network_unless_the_data_has_its_own():
    older, newer = (event("join", "a", x, time=1_700_000_040 + x) for x in (-1, 1))
    events = [configure(timed=True), event("join", "a", 5), older, newer]
    assert ranges(process(*map(cloud, events))) == [("source", 5), ("source", 1)]


@pytest.mark.parametrize(
    "key", [b'"n"', b'"\\u006e"', REGISTRY + b'"n"', b'{"schema":{"type":"string"},"payload":"n"}']
)
def test_key_from_a_json_serializer_names_its_network_and_is_forwarded_as_the_plain_key(key):
    batch = process(*EVENTS, key=key)
    assert ranges(batch) == RANGES
    assert {key for key, _ in batch.commands} == {b"n"}
    (forward,) = process(EVENTS[0], key=key, home={b"n": 3}.get).forwards
    assert (forward.partition, forward.key) == (3, b"n")


@pytest.mark.parametrize(
    ("key", "value", "reason", "words"),
    [
        (None, configure(), "bad_key", "spread over the partitions and lose their order"),
        (b'"m"', configure(), "bad_key", "must be the network's id, 'n'"),
        (b"[" * 4000, configure(), "bad_key", "must be the network's id, 'n'"),
        (b"true", configure("True"), "bad_key", "must be the network's id"),
        (b"n", REGISTRY + b"\x08join\x02n", "malformed", "Avro or Protobuf, under .* schema 123"),
        (b"n", b"\x0a\x04join\x12\x01n", "malformed", "perhaps Avro or Protobuf"),
        (b"n", b"Obj\x01\x04\x16avro.schema", "malformed", "perhaps Avro or Protobuf"),
        (b"n", b"join,n,a,5", "malformed", r"not JSON in UTF-8: .*\)$"),
        (b"n", connect(None), "malformed", "Kafka Connect's payload must be an event, not None"),
        (b"n", connect("[" * 5000), "malformed", "in Kafka Connect's payload, .* nested"),
        (b"n", cloud(EVENTS[0], data_base64="?"), "malformed", "not base64"),
        (b"n", connect(configure(epsilom=1)), "invalid", "unknown field 'epsilom'"),
        (b"n", configure(timestamp=1), "invalid", "unknown field 'timestamp'"),
        *[
            (b"n", event("join", "a", text), "invalid", "x must be a finite number")
            for text in ("120,5", "1_000", "nan", "", "0x10", "١٢")
        ],
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_stays_refused_says_why_and_keeps_its_bytes(key, value, reason, words):
    (letter,) = process(value, key=key).dead_letters
    assert (letter.key, letter.value, letter.reason) == (key, encoded(value), reason)
    assert re.search(words, letter.message), letter.message


NAMES = [
    "schema",
    "payload",
    "specversion",
    "data",
    "data_base64",
    "type",
    "time",
    "source",
    "x",
    "network",
    "@v",
]
ANYTHING = st.recursive(
    st.none() | st.floats() | st.sampled_from(["n", "join", "configure", "1e999", "\ud800", "{}"]),
    lambda inner: st.dictionaries(st.sampled_from(NAMES), inner | inner.map(json.dumps)),
    max_leaves=12,
)


@given(ANYTHING, ANYTHING, st.sampled_from([connect, lambda data: CLOUD | {"data": data}]))
def test_no_envelope_or_key_stops_the_processor(content, key, form):
    batch = process(form(content), REGISTRY + encoded(content), configure(), key=encoded(key))
    assert batch.events.total() == 3


def test_dead_letter_keeps_the_headers_that_fit_and_ours_come_last():
    small = (("trace", b"7"), ("reason", b"theirs"), ("empty", None))
    (letter,) = process(b"{", headers=(small[0], ("huge", bytes(100_000)), *small[1:])).dead_letters
    assert letter.headers()[:3] == list(small)
    assert [name for name, _ in letter.headers()[3:]] == [
        "reason",
        "message",
        "partition",
        "offset",
    ]
    assert dict(letter.headers())["reason"] == b"malformed"


def test_header_whose_name_is_not_utf8_costs_no_record_its_headers():
    class Name(bytes):
        def encode(self, *_):
            return bytes(self)

    builder = _DefaultRecordBatchBuilderPy(2, 0, False, -1, -1, -1, 1 << 20)
    builder.append(0, 0, b"n", b"{", [(Name(b"a\xff"), b"1"), ("empty", None)])
    builder.append(1, 0, b"n", b"{", [("trace", b"7")])
    records = unpack(0, 0, bytes(builder.build()), []).records
    assert [
        letter.headers()[:-4] for letter in Processor().process(iter(records)).dead_letters
    ] == [
        [("a\\xff", b"1"), ("empty", None)],
        [("trace", b"7")],
    ]


@pytest.mark.kafka
def test_through_kafka_a_forwarded_event_is_served_and_its_dead_letter_keeps_its_headers(service):
    service.start_worker()
    events = [*EVENTS, event("move", "absent", 1)]
    headers = [("trace", b"7"), ("empty", None)]
    for partition in range(service.partitions):
        records = [(b'"n"', encoded(connect(each))) for each in [*events, event("drop")]]
        service.send(records, partition=partition, headers=headers)
        service.wait_until_served()
    found = [(command["device"], command["range"]) for command in service.commands()["n"]]
    assert found == [*RANGES, ("source", 0)] * service.partitions
    kept = [letter.headers()[:2] for letter in service.records("dead-letters")]
    assert kept == [headers] * service.partitions
