"""The records in the arrays that the plane's compiled code works on."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Records: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int32]

SITE = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("mark", np.int64),  # Left by searches; it counts only if it bears the current stamp.
        ("edge", np.int32),  # A half-edge that starts here; 0 where the slot is free.
        ("parent", np.int32),  # In the spanning tree.
        ("spare", np.int32),  # The two triangles that a free slot brings when it is used.
        ("second_spare", np.int32),
    ],
    align=True,
)
HALF_EDGE = np.dtype([("origin", np.int32), ("twin", np.int32), ("visited", np.int32)], align=True)

CORNERS = 3
"""Slots below this hold the corners of a triangle around all sites."""
NOBODY = 0
"""In place of a site's slot. It is a corner's, so no site has it."""
