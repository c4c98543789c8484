"""Draws the picture of concepts.md from what the algorithms really do, for ``make figures``."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

from stream import Change, Network

ROAD = {"source": ("source", 0), "devices": {"a": 10, "b": 20, "c": 30}}
UNCHANGED, CHANGED = "#2f6690", "#c8500f"
LABEL = {"ha": "center", "va": "top", "fontsize": 9}


def draw(axes: Axes, title: str, network: Network, changes: list[Change]) -> None:
    previous = {change.device: change.previous for change in changes}
    axes.plot([-34, 34], [0, 0], color="0.75", linewidth=1)
    for device, length in network.ranges().items():
        x = network.position(device)
        colour = CHANGED if device in previous else UNCHANGED
        was = f"{previous[device]:g} → " if device in previous else ""
        axes.plot(x, 0, "s" if device == "source" else "o", color=colour, markersize=8)
        axes.text(x, -4, f"{device} at {x:g}\nrange {was}{length:g}", color=colour, **LABEL)
        if length:
            axes.add_patch(Arc((x, 0), 2 * length, 2 * length, theta2=180, color=colour, lw=1.6))
    commands = f", {len(changes)} command{'s' * (len(changes) > 1)}" if changes else ""
    axes.set_title(f"{title}: cost {network.cost:,g}{commands}", loc="left", fontsize=12)
    axes.set(xlim=(-36, 36), ylim=(-20, max(network.ranges().values()) + 2))
    axes.axis("off")


def five_devices() -> None:
    figure = Figure(figsize=(8.5, 5.4), layout="constrained")
    before, *after = figure.subplots(3, height_ratios=(32, 52, 52))
    draw(before, "Before", Network(**ROAD, algorithm="optimal"), [])
    for axes, algorithm in zip(after, ("optimal", "2-stable"), strict=True):
        network = Network(**ROAD, algorithm=algorithm)
        draw(axes, f"d joins, under {algorithm}", network, network.join("d", -30))
    figure.savefig(Path(__file__).parent / "images" / "five_devices.png", dpi=110)
