"""The picture of ``compare``. For each network, the rows side by side, and their cost over time.

With a radio there are only bars, of what arrives and what that takes. Otherwise a trace has bars of
commands, reach and cost, and any other file has cost against commands, and against the most
commands in one event.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from stream.analysis.plots.figure import COLOURS, GREY, drawing, first_networks, short
from stream.analysis.results import Comparison
from stream.terminal.output import percent

_POINTS = 200
_MARKERS = "osD^vPX*"


def draw_comparisons(comparisons: Sequence[Comparison], path: Path) -> None:
    shown = first_networks(comparisons)
    height = 4.2 if all(each.scenes for each in shown) else 6.6
    with drawing(path, 10, height * len(shown)) as figure:
        parts = figure.subfigures(len(shown), squeeze=False)
        for comparison, part in zip(shown, parts.flat, strict=True):
            without_radio = _draw_trace if comparison.moments else _draw
            (_draw_delivery if comparison.scenes else without_radio)(comparison, part)


def _draw_delivery(comparison: Comparison, figure: SubFigure) -> None:
    rows, panels = comparison.as_json()["algorithms"], figure.subplots(1, 4)
    _bars(panels[0], rows, "delivered", "delivered", percent)
    _bars(panels[1], rows, "transmissions", "transmissions", "{:,.1f}".format)
    _bars(panels[2], rows, "hops", "hops", "{:,.1f}".format)
    _bars(panels[3], rows, "commands_per_report", "commands per report", "{:.3f}".format)
    panels[0].set_yticks(range(len(rows)), [row["label"] for row in rows])
    figure.suptitle(f"network {short(comparison.recording.network)}: the forecast of one broadcast")


def _bars(
    axes: Axes, rows: Sequence[dict[str, Any]], key: str, title: str, form: Callable[[float], str]
) -> None:
    values = [row[key] or 0.0 for row in rows]
    colours = [COLOURS[number % len(COLOURS)] for number in range(len(rows))]
    bars = axes.barh(range(len(rows)), values, 0.7, color=colours)
    axes.bar_label(bars, [*map(form, values)], padding=3)
    axes.set(title=title, xticks=[], yticks=[], ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlim(0, 1.35 * (1 if form is percent else max(values) or 1))
    axes.spines["bottom"].set_visible(False)


def _draw_trace(comparison: Comparison, figure: SubFigure) -> None:
    panels = figure.subplot_mosaic([["commands", "reached", "cost"], ["time", "time", "time"]])
    rows = comparison.as_json()["algorithms"]
    against = "cost / optimum" if comparison.exact else "cost / lower bound"
    _bars(panels["commands"], rows, "commands_per_report", "commands per report", "{:.3f}".format)
    _bars(panels["reached"], rows, "reached", "devices reached between reports", percent)
    _bars(panels["cost"], rows, "mean_ratio", f"mean {against}", "{:,.2f}".format)
    panels["commands"].set_yticks(range(len(rows)), [row["label"] for row in rows])
    _over_time(panels["time"], comparison)
    panels["time"].set(ylabel=against, yscale="log")
    panels["time"].set_title(f"network {short(comparison.recording.network)}: cost over time")
    panels["time"].yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    panels["time"].yaxis.set_minor_formatter(NullFormatter())
    panels["time"].set_ylim(bottom=0.8)
    panels["time"].grid()
    if comparison.bip:
        panels["time"].legend()


def _draw(comparison: Comparison, figure: SubFigure) -> None:
    panels = figure.subplot_mosaic([["commands", "most_changes"], ["time", "time"]])
    rows = comparison.as_json()["algorithms"]
    against = "cost / optimum" if comparison.exact else "cost / lower bound"
    for key, label in (
        ("commands", "commands in all"),
        ("most_changes", "most commands in one event"),
    ):
        _trade_off(panels[key], rows, key)
        panels[key].set_xlabel(label)
    panels["commands"].set_ylabel(against)
    name = short(comparison.recording.network)
    panels["commands"].set_title(f"network {name}: mean cost, with a bar up to the worst")
    _over_time(panels["time"], comparison)
    panels["time"].set_ylabel(against)
    for axes in panels.values():
        axes.grid()
        if comparison.exact:
            _stretch_near_one(axes)
    handles = [
        h for key in ("commands", "time") for h in panels[key].get_legend_handles_labels()[0]
    ]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(6, len(handles)))


def _stretch_near_one(axes: Axes) -> None:
    """On an even scale, one poor algorithm would flatten all the good ones into a line."""

    def forward(ratio: Any) -> Any:
        return np.sign(ratio - 1) * np.sqrt(np.abs(ratio - 1))

    excess = max(axes.dataLim.y1 - 1, 0.01)
    axes.set_yscale("function", functions=(forward, lambda height: 1 + height * np.abs(height)))
    ticks = [1.0]
    for tick in (1.001, 1.01, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10, 25, 100, 1e3, 1e4, 1e5):
        if forward(tick) - forward(ticks[-1]) > 0.08 * excess**0.5:
            ticks.append(tick)
    axes.set_yticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.set_ylim(1 - 0.003 * excess, 1 + 1.1 * excess)


def _trade_off(axes: Axes, rows: Sequence[dict[str, Any]], key: str) -> None:
    """Markers are hollow, since two algorithms may do exactly the same."""
    for number, row in enumerate(rows):
        if (mean := row["mean_ratio"]) is not None:
            colour = COLOURS[number % len(COLOURS)]
            axes.plot([row[key]] * 2, [mean, row["worst_ratio"]], color=colour, linewidth=1)
            axes.plot(row[key], row["worst_ratio"], "_", color=colour)
            axes.plot(
                row[key],
                mean,
                _MARKERS[number % len(_MARKERS)],
                color=colour,
                markersize=8 if number else 13,
                markerfacecolor="none",
                markeredgewidth=1.8,
                label=row["label"],
            )
    axes.set_xlim(0, 1.08 * max(1, *(row[key] for row in rows)))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _over_time(axes: Axes, comparison: Comparison) -> None:
    """Each point is the mean of a short span, so that the lines can be told apart."""
    timed = None not in comparison.times and len(set(comparison.times)) > 1
    moments = np.array(comparison.times if timed else range(1, len(comparison.least) + 1), float)
    moments -= moments[:1].copy() if timed else 0
    spans = np.digitize(moments, np.histogram_bin_edges(moments, _POINTS))
    for number, row in enumerate(comparison.rows):
        ratios = comparison.ratios(row)
        known = np.flatnonzero(~np.isnan(ratios))
        parts = np.split(known, np.flatnonzero(np.diff(spans[known])) + 1) if len(known) else []
        axes.plot(
            [moments[part].mean() for part in parts],
            [ratios[part].mean() for part in parts],
            color=COLOURS[number % len(COLOURS)],
            linewidth=1.2 if number else 3,
        )
    least = comparison.least
    if bip := {at: cost / least[at] for at, cost in comparison.bip.items() if least[at]}:
        axes.plot(moments[[*bip]], [*bip.values()], ".", color=GREY, label="BIP from scratch")
    axes.set_title("cost over time")
    axes.set_xlabel("time from the first event" if timed else "event")
