"""Moving devices for the benchmarks, in any number at the same density.

Each scene takes the number of devices that it should hold on average. For example::

    scene = motorway(100_000)
    network = Network(**scene.settings, algorithm="kinetic")
    traffic = RoadTraffic(scene.lanes, seed=1)
    for said in traffic.advance(until=10):  # All join during the first second.
        apply(network, said)
"""

import math
from random import Random
from typing import Any, NamedTuple

from stream import Change, Network
from stream.local.roads import Announcement, Lane, both_ways, lane_through, ring_road

EPOCH = 1_700_000_000.0
_BLOCK_METRES = 100.0


class MovingScene(NamedTuple):
    settings: dict[str, Any]
    """The keywords of ``Network`` that say where it lies."""
    lanes: list[Lane]


def motorway(devices: int) -> MovingScene:
    """A two-way road with the source at its middle: platoons at 31 m/s, a car every 29 m."""
    end = devices * 14.5
    lanes = both_ways([(-end,), (end,)], speed=31, pause=3, platoon=(3, 12))
    return MovingScene({"source": ("source", 0.0)}, lanes)


def ring(devices: int) -> MovingScene:
    """A two-way ring road: platoons at 24 m/s, a car every 27 m."""
    around = devices * 27.0
    lanes = ring_road(around, junctions=4, speed=24, pause=9, platoon=(3, 10))
    return MovingScene({"space": "ring", "circumference": around, "source": ("source", 0.0)}, lanes)


def town(devices: int, speed: float = 10.0, turning: float = 0.0) -> MovingScene:
    """A grid of two-way streets with blocks of 100 m, and about 3.5 cars to a block.

    At a share ``turning`` of the crossings a lane turns a right angle, without slowing down.
    """
    blocks, random = max(2, round(math.sqrt(devices / 3.5))), Random(0)
    lanes = []
    for street in range(blocks):
        for east, north in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            across, start = street - (blocks - 1) / 2, -(blocks + 1) / 2
            x, y = east * start + abs(north) * across, north * start + abs(east) * across
            corners = [(x * _BLOCK_METRES, y * _BLOCK_METRES)]
            ahead, aside = (east, north), (north * (-1) ** street, east * (-1) ** street)
            step = ahead
            for _ in range(blocks + 1):
                x, y = x + step[0], y + step[1]
                corners.append((x * _BLOCK_METRES, y * _BLOCK_METRES))
                if random.random() < turning:
                    # It turns off, and then back, to the left and to the right in turn.
                    aside = (-aside[0], -aside[1]) if step == ahead else aside
                    step = aside if step == ahead else ahead
            lanes.append(lane_through(corners, speed, pause=270 / speed, platoon=(1, 4)))
    return MovingScene({"space": "plane", "source": ("source", (0.0, 0.0))}, lanes)


def apply(network: Network, said: Announcement) -> list[Change]:
    time = EPOCH + said.time
    if said.kind == "leave":
        return network.leave(said.device, time=time)
    position = said.position if len(said.position) > 1 else said.position[0]
    return network.join(said.device, position, time=time)


def as_event(said: Announcement, network: str) -> dict[str, Any]:
    """The same as an event for Kafka."""
    position = {axis: round(value, 2) for axis, value in zip("xy", said.position, strict=False)}
    time = round(EPOCH + said.time, 3)
    return {"type": said.kind, "network": network, "device": said.device, **position, "time": time}


def configure_event(scene: MovingScene, network: str) -> dict[str, Any]:
    """The event that creates the scene's network under ``kinetic``."""
    settings = Network(**scene.settings, algorithm="kinetic").settings
    return {"type": "configure", "network": network, **settings.keywords()}
