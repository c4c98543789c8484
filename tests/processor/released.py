"""A seeded stream of events for each algorithm, and a checksum of the commands that it gives.

``released.json`` holds the checksums from commit a7aa74f. To make it again, copy this file into a
checkout of that commit and run it there with ``python -m tests.processor.released``.
"""

import hashlib
import json
import random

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


def checksum(space, algorithm):
    batch = feed(Processor(), *events(space, algorithm))
    assert not batch.dead_letters
    commands = [value for _, value in batch.commands]
    return {"commands": len(commands), "sha256": hashlib.sha256(b"\n".join(commands)).hexdigest()}


if __name__ == "__main__":
    print(json.dumps({"-".join(each): checksum(*each) for each in ALGORITHMS}, indent=1))
