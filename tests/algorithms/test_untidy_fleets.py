"""Every algorithm of the catalogue, under the clocks and the delivery of an ordinary fleet.

The oracle is the fleet itself: who has joined and not left, and where each device really is.
"""

import random
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.algorithms.catalogue import CATALOGUE
from stream.processor.processor import Processor
from tests.layouts import DISTANCES
from tests.oracles import unreached
from tests.processing import commands, compacted, configure, event, feed, restored

T, DEVICES, SECONDS = 1_700_000_000, 20, 16
REPORTS = DEVICES * SECONDS
RADIO = {"levels_dbm": [-20, -10, 0, 10], "sensitivity_dbm": -95, "loss_at_1m_db": 40}
REPORTS_TO_SEE_A_SKEW = 4


class Fleet(NamedTuple):
    seed: int
    clocks: dict[int, tuple[float, float]]
    """The offset and the drift of each device whose clock is wrong."""
    wills: set[int]
    """The reports in whose place the device leaves without a time. It is back at its next."""
    repeats: dict[int, int]
    """The reports after which so many of the latest events are delivered again."""
    new_sources: set[int]
    """The reports after which the device stops, and is made the source."""


reports = st.integers(2 * DEVICES, REPORTS - 1)
offsets = st.floats(-12, 12) | st.sampled_from([0.5, -0.5, 9.5, -9.5, 86_400, -6e8])
clocks = st.tuples(offsets, st.floats(-0.01, 0.01))
fleets = st.builds(
    Fleet,
    st.integers(0, 999),
    st.dictionaries(st.sampled_from([3, 9, 16]), clocks, min_size=1, max_size=2),
    st.sets(reports, min_size=1, max_size=5),
    st.dictionaries(reports, st.integers(1, 30), min_size=1, max_size=4),
    st.sets(reports, min_size=1, max_size=2),
)


class Run:
    """A network, beside what is true of its fleet."""

    def __init__(self, entry, seed):
        self.space, self.draw = entry.space, random.Random(seed)
        extra = {"radio": RADIO} if entry.name == "mesh" else {}
        self.start = configure(space=entry.space, algorithm=entry.name, expire_after=10, **extra)
        self.processor, self.twin, self.rows, self.told = Processor(), None, [], {}
        self.source, self.reported = "source", {"source": self.given(0j)}
        self.lines = {"source": (0j, 0j)}
        for number in range(DEVICES):
            self.lines[f"d{number}"] = self._point(100), self._point(20)
        self.send(self.start)

    def given(self, point):
        return (point.real, point.imag) if self.space == "plane" else point.real

    def at(self, device, time):
        start, velocity = self.lines[device]
        return self.given(start + velocity * time)

    def send(self, *events):
        batch = feed(self.processor, *events)
        assert not batch.dead_letters
        assert not batch.violations
        if self.twin:
            assert feed(self.twin, *events).commands == batch.commands
        self.rows += batch.state
        self.told |= {each["device"]: each["range"] for each in commands(batch)}

    def restore_twin(self):
        self.twin = restored(compacted(self.rows, self.draw))

    def make_source(self, device):
        at = self.reported[device]
        at = at if isinstance(at, tuple) else (at,)
        self.send(self.start | {"source": {"device": device, **dict(zip("xy", at, strict=False))}})
        self.send(event("leave", self.source))
        del self.reported[self.source]
        self.source, self.lines[device] = device, (complex(*at), 0j)

    def unreached(self, positions):
        ranges = {device: self.told.get(device, 0.0) for device in positions}
        if self.space == "ring":
            positions = {device: x % self.start["circumference"] for device, x in positions.items()}
        return unreached(positions, ranges, self.source, DISTANCES[self.space])

    def _point(self, most):
        x, y = (self.draw.uniform(-most, most) for _ in "xy")
        return complex(x, y * (self.space == "plane"))


@pytest.mark.parametrize("entry", CATALOGUE, ids=lambda entry: f"{entry.space}-{entry.name}")
@settings(max_examples=5)
@given(fleet=fleets)
def test_an_untidy_fleet_is_followed_reached_and_restored(entry, fleet):
    run, sent, stopped = Run(entry, fleet.seed), [], set()
    in_a_row = dict.fromkeys((f"d{number}" for number in fleet.clocks), 0)
    for report in range(REPORTS):
        number, time = report % DEVICES, report / DEVICES
        if (device := f"d{number}") in stopped:
            continue
        offset, drift = fleet.clocks.get(number, (0.0, 0.0))
        if report in fleet.wills:
            sent.append(event("leave", device))
            run.reported.pop(device, None)
        else:
            at = run.reported[device] = run.at(device, time)
            sent.append(event("join", device, at, time=T + offset + time * (1 + drift)))
        if device in in_a_row:
            in_a_row[device] = 0 if report in fleet.wills else in_a_row[device] + 1
        run.send(sent[-1])
        if report in fleet.repeats:
            run.send(*sent[-fleet.repeats[report] :])
        if report in fleet.new_sources and device in run.reported:
            run.make_source(device)
            sent.clear()
            stopped.add(device)
            in_a_row.pop(device, None)
        if report % 67 == 0:
            run.restore_twin()

        assert set(run.processor.networks["n"].network) == set(run.reported)
        if report % 5 or entry.name == "mesh":  # Its links are lossy, and it has tests of its own.
            continue
        if entry.name != "kinetic":
            assert not run.unreached(run.reported)
        elif time > 2 and min(in_a_row.values(), default=99) >= REPORTS_TO_SEE_A_SKEW:
            soon = time + 0.9 / DEVICES
            assert not run.unreached({each: run.at(each, soon) for each in run.reported})
