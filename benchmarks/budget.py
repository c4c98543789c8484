"""What `budget` and power steps cost and save, under steady churn at alpha 2."""

import argparse
import csv
import random
from pathlib import Path
from statistics import mean

from budget_runs import PLANES, RINGS, Churn, Run, apply, bip_of, real_layouts, run, square
from measuring import Times, hardware, heading, row, spread, time_each
from workloads import UNIFORM, Workload, stepper

from stream import Network
from stream.algorithms.warm_up import warm_up

SEEDS = range(12)
CAPS = (2, 3, 5, 8)
OFF_CENTRE = (0.7, 0.3)
"""A source about as far from the centre of the square as a random one is on average."""


def uniform(_: argparse.Namespace) -> None:
    columns = "cost", "commands an event", "`mst`: cost", "`mst`: commands"
    heading("Uniform devices, grown by joins; mean (least to greatest seed)", "case", *columns)
    anywhere = [square(random.Random(f"source {seed}")) for seed in SEEDS]
    for name, draw, size, sources in (
        ("plane, 300, cap 3, source anywhere, over BIP", square, 300, anywhere),
        ("the same, source at the centre", square, 300, [(0.0, 0.0)] * 3),
        ("ring, 100, cap 5, over the optimum", random.Random.random, 100, [0.0] * 3),
    ):
        cells = []
        for algorithm in ("budget", "mst"):
            runs = [
                run(Churn(draw, size, seed), 4_000, source, grown=True, algorithm=algorithm)
                for seed, source in enumerate(sources)
            ]
            costs = [mean(each.ratios) for each in runs]
            cells.append(f"{mean(costs):.3f} ({min(costs):.2f} to {max(costs):.2f})")
            cells.append(f"{mean(each.commands for each in runs):.2f}")
        row(name, *cells)


def real(arguments: argparse.Namespace) -> None:
    if arguments.data is None:
        print("\nGive --data for the real layouts.")
        return
    columns = "loaded", "grown by joins", "`mst`"
    heading("Real layouts, four fifths present, cap 3, cost over BIP", "file", "devices", *columns)
    for name, (source, *pool) in real_layouts(arguments.data):
        size, samples = len(pool) * 4 // 5, 100 if len(pool) < 2_000 else 4
        runs = [
            run(Churn(pool, size), 4_000, source, samples=samples, **settings)
            for settings in ({}, {"grown": True}, {"algorithm": "mst"})
        ]
        row(f"`{name}`", f"{size + 1:,}", *runs)


def speed(_: argparse.Namespace) -> None:
    sizes, events = (1_000, 100_000), 2_000
    columns = [f"{size:,} devices" for size in sizes]
    heading("Microseconds per event in the plane (mean / p99 / worst)", *columns, "growth")
    workloads = [Workload(UNIFORM["plane"], size) for size in sizes]
    steppers = [stepper(each.network("plane", algorithm="budget")) for each in workloads]
    few, many, growth = [], [], []
    for _ in range(5):
        few += time_each(workloads[0].churn(events), steppers[0])
        many += time_each(workloads[1].churn(events), steppers[1])
        growth.append(sum(many[-events:]) / sum(few[-events:]))
    row(Times.of(few), Times.of(many), spread(growth))


def drift(_: argparse.Namespace) -> None:
    fifths = [f"to {fifth * 20_000:,}" for fifth in range(1, 6)]
    heading("Cost over BIP through 100,000 events after a warm-up, 300 devices", *fifths, "drift")
    ratios = run(Churn(square, 300), 100_000, OFF_CENTRE, samples=500).ratios
    means = [mean(ratios[start : start + 100]) for start in range(0, 500, 100)]
    row(*(f"{each:.3f}" for each in means), f"{means[-1] / means[0] - 1:+.1%}")


def steps(arguments: argparse.Namespace) -> None:
    if arguments.data is None:
        print("\nGive --data for the power steps.")
        return
    with (arguments.data / "ngsim_sample.csv").open() as lines:
        reports = sorted(csv.DictReader(lines), key=lambda report: int(report["Global_Time"]))
    last = {report["Vehicle_ID"]: report for report in reports}
    heading("`ngsim_sample.csv`, `2-stable`", "step_db", "commands", "share", "energy")
    totals = {}
    for step_db in (None, 1, 2, 3):
        network = Network(source=("s", 400.0), algorithm="2-stable", step_db=step_db)
        commands, energy = 0, 0.0
        for report in reports:
            commands += len(network.join(report["Vehicle_ID"], float(report["Local_Y"])))
            if report is last[report["Vehicle_ID"]]:
                commands += len(network.leave(report["Vehicle_ID"]))
            energy += network.cost
        totals[step_db] = commands, energy
        share, dearer = commands / totals[None][0], energy / totals[None][1]
        row(step_db or "off", f"{commands:,}", f"{share:.0%}", f"{dearer:.2f}")


def worst(_: argparse.Namespace) -> None:
    def cells(draw: object, size: int, caps: tuple[int, ...], **settings: object) -> list[str]:
        choices = [*({"max_changes": cap} for cap in caps), {"algorithm": "mst"}]
        runs = [run(Churn(draw, size), 2_000, grown=True, **settings, **each) for each in choices]
        return [f"{each} ({max(each.ratios):.1f})" for each in runs]

    title = "Awkward layouts, grown by joins, mean (worst): "
    heading(title + "plane, 300 devices, over BIP", "layout", "cap 3", "cap 8", "`mst`")
    for name, draw in PLANES.items():
        row(name, *cells(draw, 300, (3, 8)))
    row("uniform, alpha 4", *cells(square, 300, (3, 8), alpha=4))
    heading(title + "ring, 100 devices, over the optimum", "layout", "cap 2", "cap 5", "`mst`")
    for name, draw in RINGS.items():
        row(name, *cells(draw, 100, (2, 5), source=0.0))


def _bip_afresh() -> Run:
    churn, commands, events = Churn(square, 300), 0, 600
    network = Network(space="plane", source=("s", OFF_CENTRE), devices=churn.present)
    old = bip_of(network)
    for step in churn.steps(events):
        apply(network, *step)
        new = bip_of(network)
        commands += sum(old.get(device, 0.0) != new.get(device, 0.0) for device in old | new)
        old = new
    return Run([1.0], commands / events)


def trade(arguments: argparse.Namespace) -> None:
    heading("Commands against energy", "space", "algorithm", "commands an event", "cost")
    results = {}
    for space, draw, size, source in (
        ("plane", square, 300, OFF_CENTRE),
        ("ring", random.Random.random, 100, 0.0),
    ):
        choices = {f"cap {cap}": {"max_changes": cap} for cap in CAPS}
        choices |= {"budget, 2 dB steps": {"step_db": 2}, "mst": {"algorithm": "mst"}}
        choices |= {"mst, 2 dB steps": {"algorithm": "mst", "step_db": 2}}
        choices |= {"optimal": {"algorithm": "optimal"}} if space == "ring" else {}
        results[space] = {
            name: run(Churn(draw, size), 4_000, source, samples=200, **settings)
            for name, settings in choices.items()
        }
    results["plane"]["BIP afresh"] = _bip_afresh()
    for space, runs in results.items():
        for name, each in runs.items():
            row(space, name, f"{each.commands:.2f}", each)
    if arguments.plot:
        from budget_plot import draw_trade

        draw_trade(results, arguments.plot)


def main() -> None:
    parts = {f.__name__: f for f in (uniform, real, speed, drift, steps, worst, trade)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=[*parts])
    parser.add_argument("--data", type=Path, help="the folder of the files in benchmarks/README.md")
    parser.add_argument("--plot", type=Path, help="where to draw commands against energy")
    arguments = parser.parse_args()
    warm_up()
    print(hardware())
    for name in arguments.only:
        parts[name](arguments)


if __name__ == "__main__":
    main()
