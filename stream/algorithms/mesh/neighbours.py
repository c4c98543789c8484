"""The devices that one device hears, and those that hear it.

Modelled links are found in a grid whose cells are half as wide as the longest link. Measured links
are in two lists at once, their sender's and their receiver's. A search is exact, so only the order
of its answer depends on history.
"""

import math
from typing import Any

import numpy as np

from stream.algorithms.interpreter_lock import release_lock
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.records import (
    ALONE,
    AUDIENCE,
    CELL_LISTS,
    CUT_OFF,
    EVERYONE,
    INWARD,
    NOBODY,
    OUTWARD,
    State,
)

_MUCH_WORK = 200_000
"""About a millisecond's worth of links."""
_SEARCH_WORK, _CROWD = 20, 1_000
_NO_LINK = -1e6
_LOG2 = np.log2(1.0 + (np.arange(256) + 0.5) / 256).astype(np.float32)


@part
def search(state: State, device: int, direction: int, among: int, row: int) -> int:
    """Put a device's links with the members of one list in a row of ``found``. Return how many."""
    whole, devices, found = state.whole, state.devices, state.found[row]
    this, count, most = devices[device], 0, whole.most_found
    whole.searches += 1
    mark, link = whole.searches, this.first_link[direction]
    has_measured = link != NOBODY
    while link != NOBODY:
        measured = state.links[link]
        other = measured.end[direction]
        if devices[other].lists >> among & 1:
            devices[other].mark = mark
            _keep(found[count], other, measured.base, measured.slope, measured.most)
            count += 1
        link = measured.next[direction]

    # Where every device has a complete list and none has moved since, the model has no say.
    if whole.open_lists or this.moved or direction == INWARD:
        column, line = _column_and_line(whole, this)
        lines = 2 if whole.row_stride else 0
        columns = min(whole.ring_cells, 5) if whole.ring_cells else 5
        for up in range(line - lines, line + lines + 1):
            for across in range(column - 2, column - 2 + columns):
                other = state.cells[_cell(state, across, up), among]
                while other != NOBODY and count < most:
                    that = devices[other]
                    if other != device and not (has_measured and that.mark == mark):
                        if direction == INWARD:
                            base = modelled_base(whole, that, this)
                        else:
                            base = modelled_base(whole, this, that)
                        if base != _NO_LINK:
                            _keep(found[count], other, base, whole.slope, math.inf)
                            count += 1
                    other = that.next[among]
    add_work(whole, count + _SEARCH_WORK)
    return count


@part
def is_crowded(state: State, device: int) -> bool:
    """Whether a great many devices are in range. This overwrites ``AUDIENCE``."""
    most, state.whole.most_found = state.whole.most_found, _CROWD
    count = search(state, device, OUTWARD, EVERYONE, AUDIENCE)
    state.whole.most_found = most
    return count >= _CROWD


@part
def add_work(whole: Any, links: int) -> None:
    """Count work, and let other threads run once an event turns out to be slow."""
    whole.work += links
    if whole.work > _MUCH_WORK and not whole.thread:
        whole.thread = release_lock()


@part
def modelled_base(whole: Any, sender: Any, receiver: Any) -> float:
    """A modelled link's log-odds at 0 dBm, at the worse end of the time that a plan should last."""
    if sender.moved < receiver.listed:
        return _NO_LINK
    x, y = shorter_way(sender.x - receiver.x, whole.circumference), sender.y - receiver.y
    later_x, later_y = x + (sender.lead_x - receiver.lead_x), y + (sender.lead_y - receiver.lead_y)
    square = max(x * x + y * y, later_x * later_x + later_y * later_y)
    if square > whole.radius * whole.radius:
        return _NO_LINK
    # The exponent and a table give the logarithm to 0.01 dB, and alike on every machine.
    bits = np.float64(max(math.sqrt(square) + whole.margin, 1.0)).view(np.int64)
    return float(whole.base_at_1m - whole.fall * ((bits >> 52) - 1023 + _LOG2[bits >> 44 & 255]))


@part
def shorter_way(offset: float, circumference: float) -> float:
    """On a ring, the offset between two points of it that goes the shorter way round."""
    if circumference and abs(offset) > 0.5 * circumference:
        return offset - math.copysign(circumference, offset)
    return offset


@part
def file_under(state: State, device: int, lists: int) -> None:
    """Put a device in just these lists of its cell, given as bits."""
    devices, this = state.devices, state.devices[device]
    for each in range(CELL_LISTS):
        if (lists ^ this.lists) >> each & 1:
            if lists >> each & 1:
                following = state.cells[this.cell, each]
                this.next[each], this.previous[each] = following, NOBODY
                state.cells[this.cell, each] = before = device
            else:
                following, before = this.next[each], this.previous[each]
                if before == NOBODY:
                    state.cells[this.cell, each] = following
                else:
                    devices[before].next[each] = following
            if following != NOBODY:
                devices[following].previous[each] = before
    whole, alone = state.whole, state.slots[ALONE]
    if lists >> CUT_OFF > this.lists >> CUT_OFF:
        alone[whole.cut_off], this.alone_at = device, whole.cut_off
        whole.cut_off += 1
    elif lists >> CUT_OFF < this.lists >> CUT_OFF:
        whole.cut_off -= 1
        alone[this.alone_at] = alone[whole.cut_off]
        devices[alone[this.alone_at]].alone_at = this.alone_at
    this.lists = lists


@part
def enter_cell(state: State, device: int) -> None:
    """Take a device to the cell in which it now lies."""
    this = state.devices[device]
    column, line = _column_and_line(state.whole, this)
    cell, lists = _cell(state, column, line), this.lists
    if cell != this.cell:
        file_under(state, device, 0)
        this.cell = cell
        file_under(state, device, lists)


@part
def add_link(state: State, receiver: int, given: Any) -> None:
    """There must be a free link."""
    links, link = state.links, state.whole.free_link
    this = links[link]
    state.whole.free_link = this.next[INWARD]
    state.whole.spare_links -= 1
    this.end[INWARD], this.end[OUTWARD] = given.other, receiver
    this.base, this.slope, this.most = given.base, given.slope, given.most
    for direction in range(2):
        near = state.devices[this.end[1 - direction]]
        following = near.first_link[direction]
        this.next[direction], this.previous[direction] = following, NOBODY
        near.first_link[direction] = link
        if following != NOBODY:
            links[following].previous[direction] = link


@part
def drop_links(state: State, device: int, direction: int, other: int) -> None:
    """Forget a device's measured link with another, or with NOBODY, all in one direction."""
    link = state.devices[device].first_link[direction]
    while link != NOBODY:
        following = state.links[link].next[direction]
        if other == NOBODY or other == state.links[link].end[direction]:
            _drop_link(state, link)
        link = following


@part
def _drop_link(state: State, link: int) -> None:
    links, this = state.links, state.links[link]
    for direction in range(2):
        following, before = this.next[direction], this.previous[direction]
        if before == NOBODY:
            state.devices[this.end[1 - direction]].first_link[direction] = following
        else:
            links[before].next[direction] = following
        if following != NOBODY:
            links[following].previous[direction] = before
    this.next[INWARD], state.whole.free_link = state.whole.free_link, link
    state.whole.spare_links += 1


@part
def _keep(link: Any, other: int, base: float, slope: float, most: float) -> None:
    link.other, link.base, link.slope, link.most = other, base, slope, most


@part
def _column_and_line(whole: Any, device: Any) -> tuple[int, int]:
    column = min(max(device.x / whole.cell_size, -4e15), 4e15)
    line = min(max(device.y / whole.cell_size, -4e15), 4e15)
    return math.floor(column), math.floor(line)


@part
def _cell(state: State, column: int, line: int) -> int:
    """No two cells of one search share a row of ``cells``."""
    whole = state.whole
    if whole.ring_cells:
        column &= whole.ring_cells - 1
    return int((column + line * whole.row_stride) & whole.last_cell)
