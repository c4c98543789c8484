"""The picture of commands against energy in benchmarks/README.md."""

from pathlib import Path
from statistics import mean

from budget_runs import Run
from matplotlib.figure import Figure

_TITLES = {
    "plane": ("Plane, 300 uniform devices", "energy over BIP's"),
    "ring": ("Ring, 100 uniform devices", "energy over the optimum"),
}
_BUDGET, _OTHERS = "#0b6fb8", "#555555"


def draw_trade(results: dict[str, dict[str, Run]], path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (space, runs) in zip(figure.subplots(1, 2), results.items(), strict=True):
        points = {name: (each.commands, mean(each.ratios)) for name, each in runs.items()}
        caps = {name: at for name, at in points.items() if name.startswith("cap")}
        axes.plot(*zip(*caps.values(), strict=True), "o-", color=_BUDGET, markersize=4)
        label = f"budget, caps {', '.join(name.split()[1] for name in caps)}"
        for name, at in points.items():
            colour = _BUDGET if name.startswith(("cap", "budget")) else _OTHERS
            if name not in caps:
                axes.plot(*at, "s" if "steps" in name else "o", color=colour)
                axes.annotate(name, at, (7, 3), textcoords="offset points", color=colour)
        at = min(caps.values())
        offset, side = ((-8, 0), "right") if space == "ring" else ((10, 0), "left")
        axes.annotate(label, at, offset, textcoords="offset points", color=_BUDGET, ha=side)
        axes.axhline(1.0, color="#cccccc", zorder=0)
        axes.set(title=_TITLES[space][0], xlabel="commands per join or leave", ylim=(0.6, 2.4))
        axes.set(ylabel=_TITLES[space][1], xlim=(0, 1.25 * max(x for x, _ in points.values())))
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
