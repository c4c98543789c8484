"""Seeded events for every algorithm of the catalogue: all event types, and some mistakes."""

import itertools
import random

from stream.algorithms.catalogue import CATALOGUE

_LENGTH = 1000.0
_DEVICES = 40
_EPOCH = 1_700_000_000
_RADIO = {"levels_dbm": [-6, 0, 8], "sensitivity_dbm": -92, "loss_at_1m_db": 40}
_MISTAKES = (
    {"type": "move", "device": "nobody", "x": 1.0},
    {"type": "join", "device": "far", "x": 1e13, "y": 1e13},
    {"type": "teleport"},
)


class _Network:
    def __init__(self, name, entry, rounded, geographic, rng):
        self._name, self._entry, self._rng = name, entry, rng
        self._rounded, self._geographic = rounded, geographic
        self._present, self._now = None, _EPOCH

    def next_event(self):
        """Every event has a time, some of them late or far ahead. Untimed networks ignore it."""
        self._now += self._rng.choice([0, 0.05, 0.2, 1])
        time = self._now + self._rng.choice([*[0] * 30, -5, 86_400])
        event = {"network": self._name} | self._choose()
        return event if event["type"] in ("configure", "set", "tick") else event | {"time": time}

    def _choose(self):
        rng, present = self._rng, self._present
        if present is None:
            self._present = set()
            return self._configure()
        roll, device = rng.random(), f"d{rng.randrange(_DEVICES)}"
        if roll < 0.002:
            self._present = None
            return {"type": "drop"}
        if roll < 0.01:
            return self._configure()
        if roll < 0.02:
            return {"type": "resync"}
        if roll < 0.03:
            return rng.choice(_MISTAKES)
        if roll < 0.05:
            return {"type": "tick", "time": self._now}
        if roll < 0.3:
            present.discard(device)
            return {"type": "leave", "device": device}
        if roll < 0.33:
            return (
                {"type": "set", "margin": rng.choice([None, 1, 2])}
                if roll < 0.305
                else self._links(device)
            )
        kind = "move" if device in present else "join"
        present.add(device)
        return {"type": kind, "device": device} | self._position() | self._device_fields()

    def _links(self, device):
        rng = self._rng
        heard = [
            {"from": sender, "rssi_dbm": rng.uniform(-95, -60), "delivery": rng.random()}
            for sender in rng.sample(["source", *(f"d{n}" for n in range(_DEVICES))], 6)
        ]
        return {"type": "links", "device": device, "heard": heard, "complete": rng.random() < 0.5}

    def _device_fields(self):
        """Only mesh heeds them."""
        fields = [{"role": "listener"}, {"role": None}, {"max_dbm": 0}, {"battery": 0.3}]
        return self._rng.choice([*fields, *[{}] * 8])

    def _configure(self):
        entry, rng = self._entry, self._rng
        least, greatest = entry.alphas
        event = {
            "type": "configure",
            "space": entry.space,
            "algorithm": entry.name,
            "source": {"device": "source"} | self._position(),
            "alpha": rng.choice([each for each in (1.5, 2, 3) if least <= each <= greatest]),
        }
        if rng.random() < 0.5:
            event |= {"expire_after": rng.choice([5, 20]), "margin": rng.choice([0, 2])}
        if entry.space == "ring":
            event["circumference"] = _LENGTH
        if entry.least_changes is not None:
            event["max_changes"] = entry.least_changes + rng.randrange(4)
        if "several sources" in entry.takes and rng.random() < 0.5:
            event["source"] = [event["source"], {"device": "second"} | self._position()]
        if "radio" in entry.needs:
            return event | {"radio": _RADIO}
        return event | ({"step_db": rng.choice([0.5, 3])} if self._rounded else {})

    def _position(self):
        rng = self._rng
        # A coarse grid gives shared sites and ties, which a restore must break the same way.
        x, y = (rng.random() if rng.random() < 0.7 else rng.randrange(4) / 4 for _ in range(2))
        if self._geographic:
            return {"lat": 52 + y / 100, "lon": 5 + x / 100}
        return {"x": x * _LENGTH} | ({"y": y * _LENGTH} if self._entry.space == "plane" else {})


def traffic(seed):
    """Endless events. Each has its index as its ``id``."""
    rng = random.Random(seed)
    networks = []
    for entry, rounded in itertools.product(CATALOGUE, (False, True)):
        name = f"{entry.space}/{entry.name}" + ("/rounded" if rounded else "")
        networks.append(_Network(name, entry, rounded, rounded and entry.space == "plane", rng))
    for index in itertools.count():
        yield rng.choice(networks).next_event() | {"id": str(index)}


def some_traffic(seed, count):
    return list(itertools.islice(traffic(seed), count))
