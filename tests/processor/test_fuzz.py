"""No record and no state row gets anything but a refusal out of the decoders."""

import contextlib
import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.algorithms.catalogue import CATALOGUE
from stream.processor.processor import Processor
from stream.protocol.events import key_of
from stream.protocol.state import StateError
from tests.layouts import DISTANCES
from tests.oracles import unreached
from tests.processing import RADIO, commands, configure, event, feed, restored, traffic

AWKWARD_TEXT = st.text(st.characters(exclude_categories=()), max_size=5)
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(-3, 30),
    st.sampled_from([2**63, -(2**64), 10**400, "n", "a", "source", "sas", "ring", "join"]),
    AWKWARD_TEXT,
)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(AWKWARD_TEXT, inner), max_leaves=4
)
FIELDS = "type network device id x y lat lon source space circumference alpha algorithm epsilon"
GOOD = [
    configure(),
    configure(source={"device": "a", "x": 2}, max_changes=8, step_db=1),
    *(event(kind, "a", 1.5) for kind in ("join", "move", "leave", "resync", "drop")),
    event("set", margin=1, radio=RADIO),
    event("links", "a", heard=[{"from": "b", "rssi_dbm": -70}]),
]


@st.composite
def damaged(draw, originals):
    value = bytearray(draw(originals))
    for _ in range(draw(st.integers(0, 2))):
        start = draw(st.integers(0, len(value)))
        value[start : start + draw(st.integers(0, 3))] = draw(st.binary(max_size=3))
    return bytes(value)


EDITED = st.builds(
    lambda good, edits: json.dumps(good | edits).encode(),
    st.sampled_from(GOOD),
    st.dictionaries(
        st.sampled_from([*FIELDS.split(), "max_changes", "step_db", "heard", "radio"]),
        VALUES,
        max_size=2,
    ),
)


@settings(max_examples=1500)
@given(st.one_of(EDITED, EDITED, damaged(EDITED), st.binary(max_size=20)))
def test_any_record_is_served_or_refused_and_a_refused_one_changes_nothing(value):
    processor = Processor()
    first = feed(processor, configure(), event("join", "a", 4), event("join", "b", -9))
    batch = feed(processor, value)
    assert sum(batch.events.values()) == 1
    assert key_of(value) == b"n" or batch.dead_letters
    if batch.dead_letters:
        assert all(header for _, header in batch.dead_letters[0].headers())
        assert (batch.commands, [key for key, _ in batch.state]) == ([], [b'["progress"]'])
        assert processor.summaries() == first.summaries
    assert restored(first.state + batch.state).summaries() == processor.summaries()


@pytest.mark.parametrize("entry", CATALOGUE, ids=lambda entry: f"{entry.space}-{entry.name}")
@settings(max_examples=120)
@given(data=st.data())
def test_a_damaged_state_row_is_refused_or_gives_a_network_that_works(entry, data):
    events = [each | {"time": n / 5} for n, each in enumerate(traffic(entry.space, 1, 9, 30))]
    rows = dict(
        feed(Processor(), configure(space=entry.space, algorithm=entry.name), *events).state
    )
    key = data.draw(st.sampled_from([key for key, value in rows.items() if value]))
    fields = json.loads(rows[key])
    within, index = fields, data.draw(st.integers(0, len(fields) - 1))
    while isinstance(within[index], list) and within[index] and data.draw(st.integers(0, 3)):
        within, index = within[index], data.draw(st.integers(0, len(within[index]) - 1))
    within[index] = data.draw(VALUES | st.floats())
    rows[key] = data.draw(st.just(json.dumps(fields).encode()) | damaged(st.just(rows[key])))
    with contextlib.suppress(StateError):
        processor = restored(rows.items())
        for hosted in processor.networks.values():
            for device in [*hosted.network.ranges()]:
                feed(processor, event("leave", device))
            assert [*hosted.network.ranges().values()] == [0.0]


EXTREMES = [
    0.0,
    -0.0,
    5e-324,
    1e-323,
    1e-310,
    1e-200,
    1e-160,
    1e-30,
    1.0,
    1 + 2**-52,
    1e12 - 2**-13,
    1e12,
]


@pytest.mark.parametrize("entry", CATALOGUE, ids=lambda entry: f"{entry.space}-{entry.name}")
def test_extreme_but_well_formed_events_are_all_served(entry):
    draw = random.Random(0)

    def coordinate():
        return draw.choice(EXTREMES) * draw.choice((1, -1))

    def site(position):
        return position % 100 % 100 if entry.space == "ring" else position

    for alpha in {max(math.nextafter(1, 2), entry.alphas[0]), 2, min(8, entry.alphas[1])}:
        for step_db in (None,) if entry.name == "mesh" else (None, 5e-324, 1e-9, 20):
            processor = Processor()
            start = configure(space=entry.space, algorithm=entry.name, alpha=alpha, step_db=step_db)
            rows = feed(processor, start).state
            positions, ranges = {"source": (0.0, 0.0) if entry.space == "plane" else 0.0}, {}
            for number in range(120):
                device = draw.choice(["\x00", "\n", "é/\\", *"abcdefghi"])
                position = (coordinate(), coordinate()) if entry.space == "plane" else coordinate()
                kind = "leave" if draw.random() < 0.3 else "join"
                batch = feed(processor, event(kind, device, position, time=number / 7))
                assert not batch.dead_letters
                assert not batch.violations
                rows += batch.state
                positions[device] = site(position)
                if kind == "leave":
                    del positions[device]
                ranges |= {command["device"]: command["range"] for command in commands(batch)}
                # Only mesh has a radio here, which cannot reach across such distances.
                if entry.name != "mesh":
                    assert not unreached(positions, ranges, "source", DISTANCES[entry.space])
            assert restored(rows).networks["n"].commanded_digest is None
