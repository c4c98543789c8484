"""Keeps the first demo moving while the algorithms are compiled.

An event whose algorithm is not ready would stop every network in its partition. So the simulated
traffic of such a network is kept back, and sent once its algorithm is.
"""

import json
from collections.abc import Callable, Iterable, Iterator

from stream.algorithms.warm_up import PARTS
from stream.files.items import FileEvent


def held_back(
    blocks: Iterable[list[FileEvent]], is_being_compiled: Callable[[str], bool]
) -> Iterator[list[FileEvent]]:
    """For endless traffic, in which each network's first event is its ``configure``."""
    needs: dict[bytes | None, set[str]] = {}
    waiting: list[FileEvent] = []
    for block in blocks:
        for event in block:
            if event.key not in needs:
                needs[event.key] = _parts_for(event.value)
        unready = set(filter(is_being_compiled, PARTS))
        events = waiting + block
        waiting = [event for event in events if needs[event.key] & unready]
        if ready := [event for event in events if not needs[event.key] & unready]:
            yield ready


def _parts_for(configure: bytes) -> set[str]:
    fields = json.loads(configure)
    algorithm = fields.get("algorithm")
    own = algorithm if algorithm in PARTS else fields.get("space", "line")
    return {own, "route"} if fields.get("route") else {own}
