"""Devices and their ranges: half circles on a line, arches on a ring, discs in the plane.

On a route, a range is a band along the road. With a radio, a device's colour is its forecast.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from stream.analysis.plots.figure import COLOURS, GREY, drawing, first_networks, short
from stream.analysis.solution import SolvedNetwork
from stream.terminal.output import number, percent, ratio

_SENDER, _SOURCE = COLOURS[:2]
_FILL, _EDGE = to_rgba(_SENDER, 0.1), to_rgba(_SENDER, 0.6)
_SHARES = (
    (0.99, "#0072b2", "gets 99% or more"),
    (0.9, "#56b4e9", "90% to 99%"),
    (0.5, "#e69f00", "50% to 90%"),
    (0.0, "#b00020", "under 50%"),
)
"""The least share of each class, its colour and its label."""
_HALF_TURN = np.linspace(0.0, math.pi, 61)

Floats = NDArray[np.float64]


def draw_assignments(networks: Mapping[str, SolvedNetwork], path: Path) -> None:
    shown = first_networks([*networks.items()])
    flat = all(
        each.network.space.fields == ("x",) and each.network.settings.space == "line"
        for _, each in shown
    )
    columns = 1 if len(shown) <= (3 if flat else 1) else 2
    rows = -(-len(shown) // columns)
    width, height = (10, 3.4) if flat else (8, 7.5)
    shrink = 1 if columns == 1 else 0.72
    with drawing(path, width * columns * shrink, height * rows * shrink + 0.3) as figure:
        for place, (name, solved) in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, place)
            _draw(axes, name, solved)
        handles = {
            label: handle
            for each in figure.axes
            for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
        }
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=4)


def _draw(axes: Axes, name: str, solved: SolvedNetwork) -> None:
    settings, by_device, sites = solved.network.settings, solved.ranges, solved.network.sites()
    ranges = np.array([by_device[device] for device in sites])
    positions, sends = np.array([*sites.values()]), ranges > 0
    if settings.route:
        shape = settings.route.shape(settings.source_position)
        points = _route(axes, positions, ranges, shape, settings.route.closed)
        _as_map(axes, settings.geographic)
    elif settings.space == "plane":
        points = _plane(axes, positions, ranges, settings.geographic)
    elif settings.circumference is not None:
        points = _ring(axes, positions, ranges, settings.circumference)
    else:
        points = _line(axes, positions, ranges)
    size = min(22.0, max(0.6, 4000 / len(ranges)))
    (xs, ys), source = points.T, np.array([device in settings.source_sites for device in sites])
    if solved.forecast:
        _by_share(axes, points, np.array([*map(solved.forecast.by_device.get, sites)]), sends, size)
    else:
        axes.scatter(xs[sends], ys[sends], size, _SENDER, linewidths=0, label="sends", zorder=4)
        axes.scatter(
            xs[~sends], ys[~sends], size, GREY, linewidths=0, label="only listens", zorder=3
        )
    axes.scatter(xs[source], ys[source], 170, _SOURCE, marker="*", label="source", zorder=5)
    if cut_off := {*solved.network.unreached()}:
        lost = np.array([device in cut_off for device in sites])
        axes.scatter(xs[lost], ys[lost], 2 * size, "#c00000", marker="x", label="cut off", zorder=6)
    axes.set_title(
        f"{short(name)}: {solved.algorithm}, {sends.sum():,} of {len(ranges):,} devices send\n"
        + _figures(solved)
    )


def _figures(solved: SolvedNetwork) -> str:
    if forecast := solved.forecast:
        return (
            f"{percent(forecast.delivered)} delivered, with {forecast.transmissions:,.1f} "
            f"transmissions and {forecast.hops:,.1f} hops"
        )
    against = f"{ratio(solved.cost, solved.lower_bound or 0.0):.3f} times the optimum"
    return f"cost {number(solved.cost)}, {'at most ' * (not solved.is_bound_exact)}{against}"


def _by_share(
    axes: Axes, points: Floats, shares: Floats, sends: NDArray[np.bool_], size: float
) -> None:
    """Ranges fade into the background, since a real link does not end at one."""
    for ranges in axes.collections:
        ranges.set(facecolor="none", edgecolor=to_rgba(GREY, 0.25))
    (xs, ys), left = points.T, np.ones(len(shares), np.bool_)
    for depth, (least, colour, label) in enumerate(_SHARES):
        these, left = left & (shares >= least), left & (shares < least)
        axes.scatter(
            xs[these],
            ys[these],
            1.3 * size,
            colour,
            linewidths=0,
            label=label,
            zorder=3 + depth / 10,
        )
    ring: dict[str, Any] = {"facecolors": "none", "edgecolors": "black", "linewidths": size / 25}
    axes.scatter(xs[sends], ys[sends], 3.2 * size, label="sends", zorder=4, **ring)


def _line(axes: Axes, xs: Floats, ranges: Floats) -> Floats:
    centres, radii = xs[ranges > 0, None], ranges[ranges > 0, None]
    _fill(axes, centres + radii * np.cos(_HALF_TURN), radii * np.sin(_HALF_TURN))
    margin, top = 0.04 * (np.ptp(xs) or 1.0), 1.08 * (ranges.max() or 1.0)
    axes.set(xlim=(xs.min() - margin, xs.max() + margin), ylim=(-0.07 * top, top))
    axes.set(xlabel="x", ylabel="range")
    return np.column_stack([xs, np.zeros_like(xs)])


def _ring(axes: Axes, xs: Floats, ranges: Floats, circumference: float) -> Floats:
    """Clockwise from the top. An arch stands on the stretch that its device reaches."""
    angles, reach = (values * math.tau / circumference for values in (xs, ranges))
    spans = np.minimum(reach[reach > 0, None], math.pi)
    turn = np.concatenate([_HALF_TURN, _HALF_TURN[::-1]])
    rise = np.concatenate([np.sin(_HALF_TURN), np.zeros_like(_HALF_TURN)])
    along = angles[reach > 0, None] + spans * np.cos(turn)
    out = 1 + 0.4 * rise * spans / spans.max(initial=1e-300)
    _fill(axes, out * np.sin(along), out * np.cos(along))
    axes.plot(np.sin(2 * _HALF_TURN), np.cos(2 * _HALF_TURN), color="#cccccc", linewidth=1)
    for eighth in range(8):
        x, y = 0.86 * math.sin(eighth * math.tau / 8), 0.86 * math.cos(eighth * math.tau / 8)
        axes.text(x, y, number(circumference * eighth / 8), ha="center", va="center", color=GREY)
    axes.set(xlim=(-1.45, 1.45), ylim=(-1.45, 1.45), aspect="equal")
    axes.set_axis_off()
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _plane(axes: Axes, points: Floats, ranges: Floats, geographic: bool) -> Floats:
    widths = 2 * ranges[ranges > 0]
    discs = EllipseCollection(
        widths,
        widths,
        np.zeros_like(widths),
        units="xy",
        offsets=points[ranges > 0].reshape(-1, 2),
        offset_transform=axes.transData,
        facecolors=[_FILL],
        edgecolors=[_EDGE],
        linewidths=0.6 if len(ranges) < 2000 else 0.2,
    )
    axes.add_collection(discs, autolim=False)
    _as_map(axes, geographic)
    return points


def _route(axes: Axes, sites: Floats, ranges: Floats, shape: Floats, closed: bool) -> Floats:
    """``shape`` has x, y and the distance along. Bands that overlap are darker."""
    xs, ys, along = shape.T
    length = along[-1]
    corners = np.concatenate([along - length, along, along + length]) if closed else along

    def on_map(distances: Floats) -> Floats:
        within = distances % length if closed else distances
        return np.column_stack([np.interp(within, along, xs), np.interp(within, along, ys)])

    bands = []
    for site, reach in zip(sites[ranges > 0], ranges[ranges > 0], strict=True):
        ends = site + min(reach, length / (1 + closed)) * np.array([-1.0, 1.0])
        between = corners[slice(*np.searchsorted(corners, ends))]
        bands.append(on_map(np.concatenate([ends[:1], between, ends[1:]])))
    axes.plot(xs, ys, color="#bbbbbb", linewidth=1)
    axes.add_collection(LineCollection(bands, colors=[to_rgba(_SENDER, 0.18)], linewidths=13))
    return on_map(sites)


def _as_map(axes: Axes, geographic: bool) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    names = ("metres east of the source", "metres north of the source") if geographic else "xy"
    axes.set(xlabel=names[0], ylabel=names[1])


def _fill(axes: Axes, xs: Floats, ys: Floats) -> None:
    outlines = [*np.stack([xs, ys], axis=-1)]
    axes.add_collection(
        PolyCollection(outlines, facecolors=[_FILL], edgecolors=[_EDGE], linewidths=0.7)
    )
