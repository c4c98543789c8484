"""Two priority queues of devices, as binary heaps. The lowest tier, key and serial come first."""

from typing import Any

from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.records import NOBODY, State


@part
def push(state: State, queue: int, device: int, tier: int, key: float) -> None:
    """Add a device, or bring one that is waiting forward."""
    devices, heap, this = state.devices, state.slots[queue], state.devices[device]
    this.tier[queue], this.key[queue], place = tier, key, this.place[queue]
    if place == NOBODY:
        place = state.whole.lengths[queue]
        state.whole.lengths[queue] += 1
    while place and _precedes(this, devices[heap[(place - 1) >> 1]], queue):
        heap[place] = heap[(place - 1) >> 1]
        devices[heap[place]].place[queue] = place
        place = (place - 1) >> 1
    heap[place], this.place[queue] = device, place


@part
def pop(state: State, queue: int) -> int:
    devices, heap = state.devices, state.slots[queue]
    state.whole.lengths[queue] -= 1
    length = state.whole.lengths[queue]
    first, last, place = heap[0], heap[length], 0
    while 2 * place + 1 < length:
        child = 2 * place + 1
        if child + 1 < length and _precedes(devices[heap[child + 1]], devices[heap[child]], queue):
            child += 1
        if not _precedes(devices[heap[child]], devices[last], queue):
            break
        heap[place] = heap[child]
        devices[heap[place]].place[queue] = place
        place = child
    heap[place], devices[last].place[queue] = last, place
    devices[first].place[queue] = NOBODY
    return int(first)


@part
def clear(state: State, queue: int) -> None:
    for place in range(state.whole.lengths[queue]):
        state.devices[state.slots[queue, place]].place[queue] = NOBODY
    state.whole.lengths[queue] = 0


@part
def _precedes(one: Any, other: Any, queue: int) -> bool:
    if one.tier[queue] != other.tier[queue]:
        return bool(one.tier[queue] < other.tier[queue])
    if one.key[queue] != other.key[queue]:
        return bool(one.key[queue] < other.key[queue])
    return bool(one.serial < other.serial)
