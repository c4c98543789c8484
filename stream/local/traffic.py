"""The demo's scenes as events."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import msgspec

from stream.local.roads import Announcement
from stream.local.scenes import SCENES, Scene

TICKS_PER_SECOND = 10
_DECIMALS = {"x": 2, "y": 2, "lat": 7, "lon": 7}
"""Each is about a centimetre."""


def traffic(
    seed: int, scenes: Sequence[Scene] = SCENES, start: float = 0.0
) -> Iterator[list[tuple[bytes, bytes]]]:
    """Keys and values of the events of each tick, for ever. Their times count from ``start``."""
    simulations = [scene.start(seed) for scene in scenes]
    # The drop clears an earlier run's devices. Without the first configure it might be refused.
    records = [
        _record(kind, scene, {} if kind == "drop" else scene.settings)
        for scene in scenes
        for kind in ("configure", "drop", "configure")
    ]
    for tick in count():
        for scene, simulation in zip(scenes, simulations, strict=True):
            for said in simulation.advance(tick / TICKS_PER_SECOND):
                records.append(_record(said.kind, scene, _fields(said, scene, start)))
        yield records
        records = []


def _fields(said: Announcement, scene: Scene, start: float) -> dict[str, object]:
    pairs = zip(scene.axes, said.position, strict=False)
    position = {axis: round(value, _DECIMALS[axis]) for axis, value in pairs}
    time = round(start + said.time, 3)
    return {"device": said.device, **position, **(said.fields or {}), "time": time}


def _record(kind: str, scene: Scene, fields: Mapping[str, object]) -> tuple[bytes, bytes]:
    event = {"type": kind, "network": scene.network, **fields}
    return scene.network.encode(), msgspec.json.encode(event)
