"""The arrays that the compiled code of ``mesh`` works on."""

from typing import Any, NamedTuple

import numpy as np

NOBODY = OFF = -1
"""No slot or link; and the level of a device that does not send."""
UNRANKED, SOURCE_RANK = np.inf, -1.0
NAT = 1 << 16
"""Weights are whole numbers, and this many make one nat."""
LOWEST_ODDS, HIGHEST_ODDS, ODDS_STEPS = -12.0, 14.0, 32
ODDS_ENTRIES = int((HIGHEST_ODDS - LOWEST_ODDS) * ODDS_STEPS)
"""The span of the table of weights, which has so many steps for each unit of log-odds."""
AMPLE = 1 << 60
"""The cover of a source."""

EVERYONE, SENDERS, ABLE, WANTING, SHORT, CUT_OFF = range(6)
"""The lists that a device can be in. It is *able* if it may relay and has some cover, *wanting* if
its cover is less than comfortable, and *cut off* if it has none."""
CELL_LISTS = 5
"""Each cell has all but the last of them."""
AUDIENCE, HEARD, CANDIDATES, NEEDY = range(4)
"""The rows of ``State.found``. Each holds the result of one search until the next one."""
TO_MEND, TO_RANK, LOG, TO_REVIEW, ALONE = range(5)
"""The rows of ``State.slots``: two queues; the devices that the event has changed; the relays that
a load reviews; and the devices that are cut off."""

MOST_CANDIDATES, MOST_NEEDY, MOST_TRIED = 48, 20, 16
DEPTHS = 32

DEVICE = np.dtype(
    [
        # What a search reads comes first, so that it lies close together.
        ("x", "f8"),  # Where it is expected half a horizon after its report.
        ("y", "f8"),
        ("lead_x", "f4"),  # How much farther it goes while a plan should last.
        ("lead_y", "f4"),
        ("rank", "f8"),
        ("cover", "i8"),
        ("next", "i4", CELL_LISTS),  # In each list of its cell.
        ("level", "i2"),
        ("lists", "u1"),  # A bit for each list that it is in.
        ("is_source", "u1"),
        ("top", "i2"),  # Its highest level; OFF for a listener.
        ("is_forced", "u1"),  # Whether its role is to relay.
        ("logged", "u1"),
        ("mark", "i8"),  # The last search that met it at the end of a measured link.
        ("moved", "i8"),  # A complete list shuts out the senders that moved before it was made.
        ("listed", "i8"),  # 0 unless it has a complete list.
        ("dearness", "f8"),  # What its draw is multiplied by, for its battery's sake.
        ("distance", "f8"),  # From the nearest source.
        ("time", "f8"),
        ("site_x", "f8"),
        ("site_y", "f8"),
        ("vx", "f8"),
        ("vy", "f8"),
        ("serial", "i8"),
        ("detour", "f8"),  # The rank as it is stored: see cover.detour_of.
        ("detour_before", "f8"),  # These two as at the start of the event, if it is logged.
        ("level_before", "i4"),
        ("cell", "i4"),
        ("previous", "i4", CELL_LISTS),
        ("first_link", "i4", 2),  # Of the measured links that it hears, and that it sends on.
        ("alone_at", "i4"),  # Its place among those that are cut off.
        ("marked_link", "i4"),
        ("hops", "i4"),  # These four are for ranking all relays.
        ("best_weight", "i8"),
        ("ranked_cover", "i8"),
        ("least_rank", "f8"),
        ("place", "i4", 2),  # In each queue, with what it is ordered by.
        ("tier", "i8", 2),
        ("key", "f8", 2),
        ("cover_before", "i8"),  # When it was queued to be mended.
        ("barred", "i8"),  # The trial in which it may not be raised.
        ("reviewed", "i8"),  # The last event that reviewed it.
    ],
    align=True,
)

INWARD, OUTWARD = 0, 1
LINK = np.dtype(
    [
        ("end", "i4", 2),  # The sender and the receiver: the far end, going inward and outward.
        ("next", "i4", 2),  # Of the receiver's links, or of the free ones; and of the sender's.
        ("previous", "i4", 2),
        ("base", "f4"),  # At a level of d dBm, its log-odds are min(base + slope * d, most).
        ("slope", "f4"),
        ("most", "f4"),
    ],
    align=True,
)

FOUND = np.dtype(
    [("other", "i4"), ("base", "f4"), ("slope", "f4"), ("most", "f4"), ("worth", "f8")], align=True
)
"""A link as a search returns it, whether it was measured or modelled."""

LEVEL = np.dtype([("dbm", "f8"), ("cost", "f8")])

MEMO_FIELDS = ["next_serial", "events", "trim_credit", "search_credit", "ranking_debt", "depth"]

WHOLE = np.dtype(
    [
        ("base_at_1m", "f8"),  # A modelled link's log-odds at 0 dBm, and their fall with distance.
        ("fall", "f8"),
        ("slope", "f8"),
        ("radius", "f8"),  # No modelled link is longer.
        ("reach", "f8"),  # The top level's nominal range.
        ("margin", "f8"),
        ("horizon", "f8"),
        ("circumference", "f8"),  # 0 unless on a ring.
        ("cell_size", "f8"),
        ("ring_cells", "i8"),
        ("row_stride", "i8"),  # 0 unless in the plane.
        ("relay_needs", "i8", DEPTHS),  # By depth.
        ("relay_need", "i8"),
        ("need", "i8"),
        ("cut_needs", "i8", DEPTHS),
        ("cap", "i8"),
        ("price", "f8"),  # Of a command, in transmissions at the top level.
        ("band", "f8"),  # whole.TUNING explains these six.
        ("relay_unease", "f8"),
        ("listener_unease", "f8"),
        ("report_earns", "i8"),
        ("refinements", "i8"),
        ("finalists", "i8"),
        *((name, "i8") for name in MEMO_FIELDS),
        ("slots", "i8"),  # These three tell how long the arrays are.
        ("sources", "i8"),
        ("last_cell", "i8"),
        ("devices", "i8"),
        ("cut_off", "i8"),
        ("open_lists", "i8"),  # The number of devices without a complete list.
        ("free_link", "i8"),
        ("spare_links", "i8"),
        ("lengths", "i8", 3),  # Of the rows of State.slots.
        ("searches", "i8"),
        ("trials", "i8"),  # In this event.
        ("trial_mark", "i8"),
        ("work", "i8"),  # Links looked at in this event.
        ("thread", "i8"),  # For taking the interpreter lock back.
        ("changed", "i8"),  # Levels that differ from the start of the event, and those now lower.
        ("lowered", "i8"),
        ("reranks_left", "i8"),  # Mends that change only a rank could go on for ever.
        ("most_found", "i8"),  # A search gives up at this many links.
        ("ranked_in", "i8"),  # The last event in which a bottleneck had all relays ranked.
        ("shortfall", "i8"),  # These four add up what a trial has changed.
        ("penalty", "i8"),
        ("cost", "f8"),
        ("scale", "f8"),  # The least dearness among the devices in the trial.
        ("tried", "i8"),
        ("tried_device", "i8", MOST_TRIED),
        ("tried_level", "i8", MOST_TRIED),
        ("tried_rank", "f8", MOST_TRIED),
        ("gains", "i4", (MOST_CANDIDATES, MOST_NEEDY)),
        ("ranks", "f8", MOST_CANDIDATES),
        ("covers", "i8", MOST_CANDIDATES),
    ],
    align=True,
)


class State(NamedTuple):
    """One network, as compiled functions pass it around."""

    whole: Any
    """The one record of ``WHOLE``."""
    devices: Any
    """A ``DEVICE`` for each slot."""
    cells: Any
    """The first device in each list of each cell. Cells that lie far apart share a row."""
    links: Any
    found: Any
    slots: Any
    levels: Any
    weights: Any
    """By log-odds: weights of relays' modelled links, of their measured ones, and of sources'."""
    sources: Any
    """The x and y of each."""
