"""The arrays that the compiled code of ``kinetic`` works on."""

from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from stream.algorithms.compiled import Floats

NOBODY = -1
NO_TIME = -np.inf
"""The time of the source, and of a device that was loaded and has not reported yet."""
EVERYONE, SENDERS = 0, 1
"""The two trees of the index. Each is also the number of its root node."""

NOTE_FIELDS = ["allowance", "measured", "serial", "age"]
"""What is stored for a device besides its time, site, velocity, parent and range."""
RARE_NOTE_FIELDS = ["skew", "shedding"]
"""These follow the others, and are left out while both are 0."""

TRACK = np.dtype(
    [
        ("time", "f8"),  # By the other devices' clocks.
        ("x", "f8"),
        ("y", "f8"),
        ("vx", "f8"),
        ("vy", "f8"),
        ("allowance", "f8"),  # The speed allowed in any direction while the velocity is unknown.
        ("slack", "f8"),  # How far it may be from its track if its skew is a delay.
        ("range", "f8"),
        ("range_before", "f8"),  # At the start of the event, if the device is in the event's log.
        ("key_x", "f8"),  # Where the index holds it.
        ("key_y", "f8"),
        ("own_time", "f8"),
        ("skew", "f8"),  # How far its clock was taken to be ahead at its last report.
        ("serial", "i8"),
        ("age", "i4"),  # How often its range has been reviewed since it last changed.
        ("parent", "i4"),
        ("listeners", "i4"),
        ("first_listener", "i4"),
        ("next_sibling", "i4"),
        ("previous_sibling", "i4"),
        ("left", "i4"),  # These three place it in the link-cut tree.
        ("right", "i4"),
        ("up", "i4"),
        ("leaf", "i4", 2),  # In each tree of the index: its leaf, and the next device there.
        ("next_in_leaf", "i4", 2),
        ("measured", "u1"),  # Whether the velocity is known.
        ("shedding", "u1"),  # For how many more of its reviews all its listeners try to leave it.
        ("logged", "u1"),
    ],
    align=True,
)

NODE = np.dtype(
    [
        ("middle", "f8"),
        ("axis", "i4"),
        ("low", "i4"),  # The child below the middle; the other is the next node. NOBODY in a leaf.
        ("up", "i4"),
        ("first", "i4"),  # A leaf's first device. In a free pair of nodes, the next free pair.
        ("count", "i4"),
        ("member", "i4"),  # While ``epoch`` is current, the cell holds only this device's piece.
        ("epoch", "i8"),
    ],
    align=True,
)

PARAMS = np.dtype(
    [
        ("alpha", "f8"),
        ("margin", "f8"),
        ("horizon", "f8"),
        ("circumference", "f8"),  # 0 unless on a ring.
        ("max_range", "f8"),  # Infinite where there is none.
        ("step", "f8"),  # step_db; 0 where there is none.
        ("ten", "f8"),  # For ``step_at_least``, which says why.
        ("command_price", "f8"),
        ("command_cost", "f8"),  # The energy that a command must save.
        ("break_even_range", "f8"),  # The range that costs that much.
        ("highest_trim_cost", "f8"),  # For a trim that saves nearly all of a range's cost.
        ("fastest", "f8"),  # The greatest speed since window_start, and in the window before.
        ("fastest_before", "f8"),
        ("window_start", "f8"),
        ("next_serial", "i8"),
        ("max_changes", "i8"),
        ("axes", "i8"),  # Of the index.
        ("source", "i8"),
        ("cut_off", "i8"),  # The number of devices, other than the source, that have no parent.
        ("epoch", "i8"),  # Raising it makes the index forget which cells hold only one piece.
        ("free_pair", "i8"),
        ("free_pairs", "i8"),
        ("logged", "i8"),
    ],
    align=True,
)


def layout(record: Any, *fields: str) -> Struct:
    """Where some fields lie in a record's bytes. They must be named in the record's own order.

    Python reads them this way in a third of the time that NumPy takes.
    """
    codes, end = "", 0
    for field in fields:
        kind, offset = record.fields[field]
        codes, end = f"{codes}{offset - end}x{kind.char}", offset + kind.itemsize
    return Struct(codes)


class KineticState(NamedTuple):
    """One network, as compiled functions pass it around."""

    tracks: Any
    """A ``TRACK`` for each slot."""
    nodes: Any
    params: Any
    """The one record of ``PARAMS``."""
    levels: Floats
    """The ranges that a radio offers, in ascending order. Empty where any range will do."""
    log: Any
    """The slots whose parent or range this event has changed."""
