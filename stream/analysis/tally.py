"""Running totals of committed batches, for people to read."""

from collections import Counter

from stream.processor.batch import Batch
from stream.processor.summary import Summary
from stream.terminal.output import TextTable, number, ratio


class Tally:
    def __init__(self) -> None:
        self.outcomes: Counter[str] = Counter()
        self.commands = 0
        self.networks: dict[str, Summary] = {}

    @property
    def events(self) -> int:
        # A forwarded event is counted where it arrives.
        return self.outcomes.total() - self.outcomes["forwarded"]

    def add(self, batch: Batch) -> None:
        for (_, outcome), count in batch.events.items():
            self.outcomes[outcome] += count
        self.commands += len(batch.commands)
        for network, summary in batch.summaries.items():
            if summary is None:
                self.networks.pop(network, None)
            else:
                self.networks[network] = summary

    def totals(self) -> str:
        outcomes = self.outcomes
        return (
            f"{self.events:,} events ({outcomes['applied']:,} applied, {outcomes['ignored']:,} "
            f"ignored, {outcomes['rejected']:,} refused), {self.commands:,} commands"
        )

    def table(self, most_rows: int | None = None) -> TextTable:
        table = TextTable(
            ["network", "space", "algorithm"],
            [
                "devices",
                "commands\nper report",
                "cost",
                "cost /\noptimum",
                "proven\nratio",
                "most\nchanges",
                "proven\nmost",
            ],
        )
        shown = [self.networks[name] for name in sorted(self.networks)[:most_rows]]
        for each in shown:
            per_report = each.commands_per_report
            table.add_row(
                each.network,
                each.space,
                each.algorithm,
                f"{each.devices:,}",
                "-" if per_report is None else f"{per_report:.3f}",
                number(each.cost),
                _against_optimum(each),
                number(each.ratio_bound),
                number(each.recourse.most_changes),
                number(each.max_changes),
            )
        if len(shown) < len(self.networks):
            table.add_row(f"{len(self.networks) - len(shown):,} more")
        return table


def _against_optimum(summary: Summary) -> str:
    if summary.algorithm == "mesh":  # It spares transmissions, and the optimum is that of discs.
        return "-"
    is_bound = summary.optimal_cost is None and summary.cost
    return f"{'<' if is_bound else ''}{ratio(summary.cost, summary.bound.get()):.3f}"
