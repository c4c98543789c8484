"""Kafka Connect's logical types and nulls. The base64 values were worked out by hand."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream import InvalidEvent
from stream.protocol.events import decode_event
from tests.processing import configure, event
from tests.processor.test_other_tools import cloud, process, ranges

DECIMAL = "org.apache.kafka.connect.data.Decimal"


def decimal(field, scale):
    return {"field": field, "type": "bytes", "name": DECIMAL, "parameters": {"scale": str(scale)}}


def typed(payload, *fields):
    return {"schema": {"type": "struct", "fields": list(fields)}, "payload": payload}


def decoded(payload, *fields):
    return decode_event(json.dumps(typed(payload, *fields)).encode())


@pytest.mark.parametrize(
    ("written", "scale", "x"),
    [
        ("A+0=", 1, 100.5),
        ("/BM=", 1, -100.5),
        ("AIA=", 0, 128),
        ("DA==", -2, 1200),
        (7.25, 2, 7.25),
    ],
)
def test_decimal_is_read_in_base64_or_as_a_number(written, scale, x):
    assert decoded(event("join", "a", written), decimal("x", scale)).x == x


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("org.apache.kafka.connect.data.Timestamp", 1_700_000_000_250),
        ("io.debezium.time.MicroTimestamp", 1_700_000_000_250_000),
    ],
)
def test_timestamp_is_read_as_seconds(name, written):
    field = {"field": "time", "type": "int64", "name": name}
    assert decoded(event("join", "a", 5, time=written), field).time == 1_700_000_000.25


def test_decimals_and_nulls_are_read_inside_the_source_and_the_route():
    def point(x):
        return {"x": x, "y": 0, "lat": None, "lon": None}

    place = {"type": "struct", "fields": [decimal("x", 1)]}
    settings = configure(
        source={"device": "s"} | point("AA=="), route=[point("AA=="), point("A+0=")]
    )
    fields = {"field": "source"} | place, {"field": "route", "type": "array", "items": place}
    assert ranges(process(typed(settings, *fields), event("join", "a", 60, y=1))) == [("s", 60)]


def test_connect_s_nulls_reset_nothing_and_a_cloud_event_s_do():
    change = {"type": "set", "network": "n", "margin": 10, "step_db": None}
    plain = decode_event(json.dumps(change).encode())
    assert decode_event(json.dumps(cloud(change)).encode()) == plain
    del change["step_db"]
    filled = decoded(change | dict.fromkeys(["step_db", "device"]))
    assert filled == decode_event(json.dumps(change).encode()) != plain
    assert decoded(event("join", "a", 5, role=None)).device_fields() == {}


def test_configure_without_an_envelope_may_have_other_events_fields_as_nulls():
    others = dict.fromkeys(["device", "x", "time"])
    assert ranges(process(others | configure(), event("join", "a", 5))) == [("source", 5)]
    (letter,) = process(others | configure(margn=3)).dead_letters
    assert "margn" in letter.message


@pytest.mark.parametrize(
    ("written", "scale"), [("100.5", 1), ("", 1), ("DA==", -400), ("DA==", "?")]
)
def test_broken_decimal_is_refused_by_name(written, scale):
    with pytest.raises(InvalidEvent, match="'x' is a Decimal"):
        decoded(event("join", "a", written), decimal("x", scale))


ANYTHING = st.recursive(
    st.none() | st.integers() | st.floats() | st.sampled_from([DECIMAL, "x", "1"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["field", "fields", "name", "scale"]), inner)
    ),
    max_leaves=5,
)


@given(ANYTHING, ANYTHING, ANYTHING)
def test_no_schema_raises_anything_but_a_refusal(name, parameters, other):
    field = {"field": "x", "name": name, "parameters": parameters}
    batch = process(configure(), typed(event("join", "a", "A+0="), field, other))
    assert len(batch.dead_letters) + len(batch.commands) == 1
