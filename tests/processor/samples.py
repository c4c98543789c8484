"""Writes a sample of the current state format for each algorithm that has none yet."""

import json
import random
from pathlib import Path

from stream.algorithms.catalogue import CATALOGUE
from stream.processor.processor import Processor
from stream.protocol.state import FORMAT_VERSION
from tests.layouts import CIRCUMFERENCE
from tests.processing import configure, event, feed

STORED = Path(__file__).parent / "stored"


def sample_path(entry):
    return STORED / str(FORMAT_VERSION) / f"{entry.space}-{entry.name}.json"


def history(entry):
    """Shared sites, leavers, an odd id, steps, times, degrees, a route and a dropped network."""
    draw = random.Random(entry.name)
    on_earth = {"source": {"device": "source", "lat": 47.0, "lon": 8.0}}
    variants = {"plain": {}, 'stepped "é"': {"step_db": 2}, "dropped": {}}
    variants |= {"timed": {"expire_after": 60, "margin": 0.5}}
    variants |= {"earth": on_earth} if entry.space == "plane" else {}
    if entry.space == "line" and entry.name in ("sas", "kinetic"):
        road = [{"x": -50, "y": 0}, {"x": 0, "y": 0}, {"x": 50, "y": 9}]
        radio = {"levels_dbm": [-20, -12], "sensitivity_dbm": -80, "loss_at_1m_db": 40}
        source = {"device": "source", "x": 0, "y": 0}
        variants |= {"routed": {"route": road, "source": source, "radio": radio}}
    if entry.name == "mesh":
        radio = {"levels_dbm": [-20, -12, -4], "sensitivity_dbm": -80, "loss_at_1m_db": 40}
        del variants['stepped "é"']
        variants = {name: fields | {"radio": radio} for name, fields in variants.items()}
        if "earth" in variants:  # Its devices are tens of kilometres apart.
            variants["earth"]["radio"] = radio | {"sensitivity_dbm": -140}
    for network, fields in variants.items():
        yield configure(network, entry.space, algorithm=entry.name, **fields)
        for number in range(14 if network == "plain" else 5):
            if number != 3:
                x, y = (round(draw.uniform(-0.4, 0.4) * CIRCUMFERENCE, 2) for _ in "xy")
            at = {"x": x} | ({"y": y} if entry.space == "plane" else {})
            if network == "routed":
                at = {"x": x, "y": 1.5}
            if network == "earth":
                at = {"lat": 47 + x / CIRCUMFERENCE, "lon": 8 + y / CIRCUMFERENCE}
            yield event("join", f"d{20 - number}", network=network, time=number / 10, **at)
        if entry.name == "mesh":
            heard = [{"from": "d18", "rssi_dbm": -70}, {"from": "d17", "delivery": 0.8}]
            yield event("links", "d20", network=network, heard=heard, time=2)
            yield event("join", "d1", network=network, time=2, battery=0.5, max_dbm=-12, **at)
        yield event("leave", "d19", network=network)
    yield event("drop", network="dropped")


def write(entry):
    processor, ranges, seqs, rows = Processor(), {}, {}, {}
    for each in history(entry):
        batch = feed(processor, each)
        assert not batch.dead_letters
        rows |= batch.state
        for command in (json.loads(value) for _, value in batch.commands):
            ranges.setdefault(command["network"], {})[command["device"]] = command["range"]
            seqs[command["network"]] = command["seq"]
    sample = {
        "rows": {key.decode(): value and value.decode() for key, value in rows.items()},
        "events": processor.next_offset,
        "seqs": seqs,
        "commanded": ranges,
    }
    sample_path(entry).parent.mkdir(parents=True, exist_ok=True)
    sample_path(entry).write_text(json.dumps(sample, indent=1) + "\n")


if __name__ == "__main__":
    for entry in CATALOGUE:
        if not sample_path(entry).exists():
            write(entry)
            print("wrote", sample_path(entry))
