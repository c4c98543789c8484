"""For each network: cost against commands, and cost over time."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from stream.cli.comparison import Comparison
from stream.cli.plots.figure import COLOURS, GREY, drawing, first_networks, short

_POINTS = 150
_MARKERS = "osD^vPX*"


def draw_comparisons(comparisons: Sequence[Comparison], path: Path) -> None:
    shown = first_networks(comparisons)
    with drawing(path, 12, 4.2 * len(shown)) as figure:
        grid = figure.subplots(len(shown), 2, squeeze=False, width_ratios=(2, 3))
        for comparison, (left, right) in zip(shown, grid, strict=True):
            _draw(comparison, left, right)


def _draw(comparison: Comparison, left: Axes, right: Axes) -> None:
    result = comparison.as_json()
    timed = None not in comparison.times and len(set(comparison.times)) > 1
    moments = np.array(comparison.times if timed else range(1, len(comparison.least) + 1), float)
    moments -= moments[:1] if timed else 0
    looks = zip(cycle(COLOURS), cycle(_MARKERS))
    for run, row, (colour, marker) in zip(
        comparison.runs, result["algorithms"], looks, strict=False
    ):
        if (mean := row["mean_ratio"]) is None:
            continue
        left.errorbar(
            row["commands"],
            mean,
            [[0.0], [max(0.0, row["worst_ratio"] - mean)]],
            color=colour,
            marker=marker,
            markersize=8,
            linestyle="none",
            elinewidth=1,
            capsize=3,
            label=f"{row['label']}\nat most {row['most_changes']:,} in an event",
        )
        right.plot(*_thinned(moments, comparison.ratios(run)), color=colour, linewidth=1.3)
    bip = {
        at: cost / least for at, cost in comparison.bip.items() if (least := comparison.least[at])
    }
    if bip:
        right.plot(moments[[*bip]], [*bip.values()], ".", color=GREY, label="BIP from scratch")

    against = "cost / optimum" if comparison.exact else "cost / lower bound"
    left.set(xlabel="commands in all", ylabel=f"{against}: mean, up to the worst")
    left.set_title(f"{short(comparison.history.network)}: cost against commands")
    left.set_xlim(0, 1.08 * max(1, *(run.commands for run in comparison.runs)))
    left.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    right.set(xlabel="time from the first event" if timed else "event", ylabel=against)
    right.set_title("cost over time")
    for axes in (left, right):
        axes.grid()
    left.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    handles = [handle for axes in (left, right) for handle in axes.get_legend_handles_labels()[0]]
    right.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.9)


def _thinned(moments: Any, ratios: Any) -> tuple[list[float], list[float]]:
    """The means of equal runs of events, few enough to be told apart."""
    known = ~np.isnan(ratios)
    count = min(_POINTS, int(known.sum()))
    xs, ys = ([part.mean() for part in np.array_split(v[known], count)] for v in (moments, ratios))
    return xs, ys
