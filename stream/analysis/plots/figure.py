"""What the pictures share: their look, and how they are written."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import matplotlib
from matplotlib.figure import Figure

from stream.terminal.errors import fail, printable, say

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Okabe and Ito's, which people with any colour vision can tell apart, and a grey."""
GREY = "#777777"
_MOST_NETWORKS = 12

Item = TypeVar("Item")


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of this many inches, written to ``path`` afterwards."""
    look = {
        "font.size": 10,
        "axes.titlesize": 11,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "grid.color": "#e8e8e8",
        "axes.axisbelow": True,
        "legend.frameon": False,
        "text.parse_math": False,
        "svg.hashsalt": "rangecast",
    }
    with matplotlib.rc_context(look), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        try:
            figure.savefig(path, dpi=130)
        except OSError as error:
            fail(f"cannot write {path}: {str(error.strerror).lower()}")


def first_networks(networks: Sequence[Item]) -> Sequence[Item]:
    if len(networks) > _MOST_NETWORKS:
        say(f"the plot shows {_MOST_NETWORKS} of {len(networks):,} networks; --network picks one")
    return networks[:_MOST_NETWORKS]


def short(name: str) -> str:
    return printable(name if len(name) <= 30 else name[:27] + "...")
