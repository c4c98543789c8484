"""Drives a processor without a broker."""

import json
import random

from stream.processor.batch import Record
from stream.processor.processor import Processor
from stream.processor.restore import Restorer
from tests.layouts import CIRCUMFERENCE, LAYOUTS, churn

RADIO = {"levels_dbm": [-20, -10, 0], "sensitivity_dbm": -80, "loss_at_1m_db": 40}
"""At alpha 2 its levels reach 10, 31.6 and 100 m."""


def record(offset, event):
    return Record(offset, str(event["network"]).encode(), json.dumps(event).encode())


def feed(processor, *events):
    """One batch of events, which are dicts or bytes for the network ``n``."""
    records = [
        Record(offset, b"n", event) if not isinstance(event, dict) else record(offset, event)
        for offset, event in enumerate(events, start=processor.next_offset)
    ]
    return processor.process(iter(records))


def commands(batch):
    return [json.loads(value) for _, value in batch.commands]


def restored(rows, **keywords):
    restorer = Restorer(**keywords)
    for key, value in rows:
        restorer.add(key, value)
    return restorer.finish()


def configure(network="n", space="line", **fields):
    source = {"device": "source", "x": 0} | ({"y": 0} if space == "plane" else {})
    ring = {"circumference": CIRCUMFERENCE} if space == "ring" else {}
    base = {"type": "configure", "network": network, "space": space, "source": source}
    radio = {"radio": RADIO} if fields.get("algorithm") == "mesh" else {}
    return base | ring | radio | fields


def event(kind, device=None, position=None, network="n", **fields):
    if position is not None:
        fields |= dict(
            zip("xy", position if isinstance(position, tuple) else [position], strict=False)
        )
    return {"type": kind, "network": network} | ({"device": device} if device else {}) | fields


def traffic(space, seed, size, count, network="n"):
    layout = random.Random(seed).choice([*LAYOUTS[space].values()])
    return [event(*each, network=network) for each in churn(layout, seed, size, count, shared=0.2)]


def compacted(rows, draw):
    """The last value of each key, in an order that says nothing about history."""
    kept = [*dict(rows).items()]
    draw.shuffle(kept)
    return kept


def assert_restores_at_every_batch(events, seed):
    draw, steady, rows = random.Random(seed), Processor(), []
    once_restored = Processor()
    while events:
        size = draw.choice((1, 1, 2, 9))
        fresh = restored(compacted(rows, draw))
        assert all(served.commanded_digest is None for served in fresh.networks.values())
        expected = feed(steady, *events[:size])
        assert not expected.violations
        for other in (fresh, once_restored):
            batch = feed(other, *events[:size])
            assert batch.commands == expected.commands
            assert dict(batch.state) == dict(expected.state)
        if draw.random() < 0.05:
            once_restored = fresh
        rows += expected.state
        events = events[size:]
    return steady
