"""Seeded streams of events, and a checksum of the commands that each gives.

``released.json`` holds the checksums from commit 64b5d25. Those of ``ALGORITHMS`` are a7aa74f's
too, and those of ``kinetic`` were renewed when its commands were corrected.
To make it again, copy this file into a checkout of 64b5d25 and run it there with
``python -m tests.processor.released``.
"""

import hashlib
import json
import math
import random
from functools import partial

from stream.processor.processor import Processor
from tests.layouts import LAYOUTS, churn
from tests.processing import configure, event, feed

ALGORITHMS = [
    *(("line", name) for name in ("optimal", "sas", "3-stable", "2-stable", "1-stable")),
    ("ring", "optimal"),
    ("ring", "mst"),
    ("plane", "mst"),
]


def events(space, algorithm):
    """Every layout and kind of event, with shared sites, steps, and fields that must be ignored."""
    draw = random.Random(f"{space} {algorithm}")
    ignored = [{}, {}, {"time": 1e12}, {"time": "noon", "vx": [1]}, {"speed": None, "heading": {}}]
    for seed, layout in enumerate(LAYOUTS[space].values()):
        tuning = [{}, {"step_db": 2}, {} if algorithm == "3-stable" else {"alpha": 3}][seed % 3]
        tuning |= {"max_changes": 8 + seed} if algorithm == "sas" and seed % 2 else {}
        start = configure(space=space, algorithm=algorithm, **tuning)
        yield start
        for number, each in enumerate(churn(layout, seed, 40, 400, shared=0.15)):
            yield event(*each, **draw.choice(ignored))
            if number == 200:
                yield start | {"step_db": 5}
                yield event("resync", id="again")
                yield start
        yield event("drop")
    if space == "plane":
        yield configure(space=space, source={"device": "source", "lat": 47.0, "lon": 8.0})
        for _ in range(200):
            at = {"lat": 47 + draw.randint(-9, 9) / 500, "lon": 8 + draw.randint(-9, 9) / 500}
            yield event(draw.choice(["join", "join", "leave"]), f"d{draw.randrange(40)}", **at)


def standing(space, algorithm, **settings):
    """Joins, moves and leaves within 100 m, and a change of margin halfway."""
    layouts = {
        "line": lambda draw: draw.uniform(-100, 100),
        "ring": LAYOUTS["ring"]["clusters"],
        "plane": lambda draw: (draw.uniform(-60, 60), draw.uniform(-60, 60)),
    }
    start = configure(space=space, algorithm=algorithm, **settings)
    yield start
    for number, each in enumerate(churn(layouts[space], 1, 25, 500)):
        yield event(*each)
        if number == 250:
            yield start | {"margin": 1.5}


def driving(space, algorithm, on_route=False, **settings):
    """Cars that report each second. Some reports are late or repeated, and some cars go silent."""
    draw, cars = random.Random(f"{space} {algorithm}"), {}
    start = configure(space=space, algorithm=algorithm, expire_after=6, **settings)
    if on_route:
        bend = [{"x": x, "y": 20 * math.sin(x / 50)} for x in range(-400, 401, 10)]
        start |= {"route": bend, "source": {"device": "source", "x": 0, "y": 0}}
    yield start
    for second in range(60):
        cars[f"car-{second}"] = [draw.uniform(-s, s) for s in (100, 100, 4, 4)]
        for place, (car, (x, y, vx, vy)) in enumerate([*cars.items()]):
            cars[car] = [x + vx, y + vy, vx + draw.gauss(0, 0.05), vy]
            time = 1_700_000_000 + second + place / 64
            fields = {"x": round(x, 2), "time": time}
            if on_route:
                fields["y"] = round(20 * math.sin(x / 50) + 2, 2)
            elif space == "plane":
                fields["y"] = round(y, 2)
            if place % 2:
                fields |= {"vx": round(vx, 2)} | ({"vy": round(vy, 2)} if "y" in fields else {})
            yield event("join", car, **fields)
            if (lot := draw.random()) < 0.04:
                yield event("join", car, **fields | {"time": time - draw.choice((0, 2))})
            elif lot < 0.07:
                del cars[car]
                if lot < 0.06:
                    yield event("leave", car, time=time + 0.01)
        if second == 30:
            yield start | {"margin": 3}
    yield event("tick", time=1_700_000_100)


RADIO = {"levels_dbm": [-30, -24, -20, -17, -12], "sensitivity_dbm": -80, "loss_at_1m_db": 40}
LOUD_RADIO = RADIO | {"levels_dbm": [-20, -12, -6, 0, 8, 20]}
SPACES = ("line", "ring", "plane")
LIMITED = [("line", "sas"), ("line", "2-stable"), ("ring", "optimal"), ("ring", "mst")]
LIMITED += [("ring", "budget"), ("plane", "mst"), ("plane", "budget")]
STREAMS = {
    **{"-".join(each): partial(events, *each) for each in ALGORITHMS},
    **{f"{space}-budget": partial(events, space, "budget") for space in SPACES[1:]},
    **{"{}-{}-radio".format(*each): partial(standing, *each, radio=RADIO) for each in LIMITED},
    **{
        "{}-{}-steps".format(*each): partial(standing, *each, max_range=22, step_db=3)
        for each in LIMITED
    },
    "line-sas-time": partial(driving, "line", "sas"),
    "line-sas-route": partial(driving, "line", "sas", on_route=True),
    "plane-mst-time": partial(driving, "plane", "mst"),
    **{f"{space}-kinetic": partial(driving, space, "kinetic") for space in SPACES},
    "line-kinetic-route": partial(driving, "line", "kinetic", on_route=True, radio=LOUD_RADIO),
    "line-kinetic-steps": partial(driving, "line", "kinetic", step_db=2, alpha=3),
    "plane-kinetic-cut-off": partial(driving, "plane", "kinetic", max_range=60),
}


def checksum(name):
    batch = feed(Processor(), *STREAMS[name]())
    assert not batch.dead_letters
    commands = [value for _, value in batch.commands]
    return {"commands": len(commands), "sha256": hashlib.sha256(b"\n".join(commands)).hexdigest()}


if __name__ == "__main__":
    print(json.dumps({name: checksum(name) for name in STREAMS}, indent=1))
