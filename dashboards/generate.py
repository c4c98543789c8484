"""Writes the Grafana dashboards. Run it after any change here: ``make generate``."""

from pathlib import Path

from grafana_foundation_sdk.builders import dashboard, prometheus
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as styles

from dashboards.bridge import bridge
from dashboards.panels import BOUND, JOB, board, chart, figure, quantile, rate, variable, with_rows

FOLDER = Path(__file__).parent / "grafana" / "dashboards"
# Grafana does not escape a double quote in a variable, and PromQL's backticks need no escapes.
NETWORK = f"{JOB}, network=`${{network:raw}}`"


def of_network(name: str) -> str:
    """While a network moves, two workers may both have a last sample of it."""
    return f"max(rangecast_network_{name}{{{NETWORK}}})"


def fleet() -> dashboard.Dashboard:
    def total(name: str, by: str = "") -> str:
        return f"sum{f' by ({by})' if by else ''} ({name}{{{JOB}}})"

    def each_network(name: str) -> str:
        return f"max by (network) (rangecast_network_{name}{{{JOB}}})"

    over_bound = f"{each_network('cost')} / ({each_network('cost_lower_bound')} > 0)"
    ratio = f"{each_network('sampled_ratio')} or {over_bound}"
    # When no worker can tell how many partitions there are, take what they told in the last hour.
    count = f"rangecast_partitions{{{JOB}}}"
    partitions = f"(max({count}) > 0 or max(max_over_time({count}[1h])) > 0)"
    unserved = f"{partitions} - ({total('rangecast_partitions_held')} or vector(0))"
    ready = f"{total('rangecast_ready')} or vector(0)"
    now = [
        figure("Workers ready", "Those that serve all their partitions.", ready),
        figure("Partitions unserved", "No worker has restored these.", unserved, red_from=1),
        figure("Networks", "On all workers.", total("rangecast_networks")),
        figure(
            "Devices",
            "In the networks that have series; see --max-network-series.",
            total("rangecast_network_devices"),
        ),
        figure("Lag", "Events not yet committed.", total("rangecast_lag_events")),
        figure(
            "Guarantees violated",
            "Times that a proven bound was seen exceeded. Any is a bug.",
            total("rangecast_guarantee_violations_total"),
            red_from=1,
        ),
    ]
    traffic = [
        chart(
            "Events",
            "Committed events by outcome. Repeats are ignored; rejected ones are dead letters.",
            "ops",
            {"{{outcome}}": rate("rangecast_events_total", "outcome")},
        ),
        chart(
            "Commands",
            "Range changes sent, by the type of the event that caused them.",
            "ops",
            {"{{cause}}": rate("rangecast_commands_total", "cause")},
        ),
        chart(
            "Dead letters",
            "Refused events by reason.",
            "ops",
            {"{{reason}}": rate("rangecast_dead_letters_total", "reason")},
        ),
    ]

    def with_moves(part: str) -> str:
        names = (f"rangecast_{kind}_{part}" for kind in ("recourse", "move_recourse"))
        return f"({' + '.join(rate(name, 'algorithm') for name in names)})"

    quality = [
        chart(
            "Commands per report",
            "Over all joins, moves and leaves, for each algorithm in use.",
            "short",
            {"{{algorithm}}": f"{with_moves('sum')} / ({with_moves('count')} > 0)"},
            span=12,
        ),
        chart(
            "Changes per join or leave",
            "The same without moves. The proven bounds are for this.",
            "short",
            {
                "{{algorithm}}": f"{rate('rangecast_recourse_sum', 'algorithm')} / "
                f"({rate('rangecast_recourse_count', 'algorithm')} > 0)"
            },
            span=12,
        ),
        chart(
            "Furthest from the optimum",
            "Cost over optimum. In the plane it is over a lower bound, which overstates it.",
            "short",
            {"{{network}}": f"topk(5, {ratio})"},
            span=12,
        ),
        chart(
            "Largest networks",
            "Devices, the source included.",
            "short",
            {"{{network}}": f"topk(5, {each_network('devices')})"},
            span=12,
        ),
    ]
    latency = "rangecast_event_latency_seconds"
    waiting = "rangecast_oldest_waiting_event_age_seconds"
    health = [
        chart(
            "Latency",
            "From an event's timestamp to the commit of its commands.",
            "s",
            {"median": quantile(0.5, latency), "99th percentile": quantile(0.99, latency)},
        ),
        chart(
            "Lag by partition",
            "Events not yet committed.",
            "short",
            {"{{partition}}": f"max by (partition) (rangecast_lag_events{{{JOB}}})"},
            span=4,
        ),
        chart(
            "Oldest waiting event",
            "How long each partition's oldest uncommitted event has been known.",
            "s",
            {"{{partition}}": f"max by (partition) ({waiting}{{{JOB}}})"},
            span=4,
        ),
        chart(
            "Partitions by worker",
            "Served, and assigned but still being restored.",
            "short",
            {
                "{{instance}}": total("rangecast_partitions_held", "instance"),
                "{{instance}} restoring": total("rangecast_partitions_restoring", "instance"),
            },
        ),
        chart(
            "Time to restore",
            "The mean for a partition, since the worker started.",
            "s",
            {
                "{{instance}}": f"{total('rangecast_restore_seconds_sum', 'instance')} / "
                f"({total('rangecast_restore_seconds_count', 'instance')} > 0)"
            },
        ),
        chart(
            "Processor",
            "A worker uses about one core at most. Near that, add workers.",
            "percentunit",
            {"{{instance}}": rate("process_cpu_seconds_total", "instance")},
        ),
        chart(
            "Memory",
            "Resident memory of each worker.",
            "bytes",
            {"{{instance}}": total("process_resident_memory_bytes", "instance")},
        ),
    ]
    rows = {"Now": now, "Traffic": traffic, "Quality": quality, "Service health": health}
    return with_rows(board("fleet", "All networks, and the health of the workers."), rows)


def network() -> dashboard.Dashboard:
    cost, bound = of_network("cost"), of_network("cost_lower_bound")
    ratio = f"{of_network('sampled_ratio')} or {cost} / ({bound} > 0)"
    ratio_bound = of_network("ratio_bound")
    events = rate("rangecast_network_joins_and_leaves_total", where=NETWORK)
    changes = rate("rangecast_network_changes_total", where=NETWORK)
    reports = rate("rangecast_network_reports_total", where=NETWORK)
    commands = rate("rangecast_network_commands_total", where=NETWORK)
    over_bound = (
        "In the plane this is over a lower bound on the optimum: a tight one that is sampled now "
        "and then, or beyond 1,000 devices a loose one."
    )

    algorithm = figure("Algorithm", "With its space.", "").text_mode(styles.BigValueTextMode.NAME)
    info = f"max by (algorithm, space) (rangecast_network_info{{{NETWORK}}})"
    named = prometheus.Dataquery().ref_id("A").expr(info).instant()
    now = [
        algorithm.targets([named.legend_format("{{algorithm}} ({{space}})")]),
        figure("Devices", "The source counts as one.", of_network("devices")),
        figure("Cost / optimum", over_bound, ratio),
        figure(
            "Proven ratio",
            "There is none under budget, kinetic, a margin or a radio.",
            ratio_bound,
            absent="none",
        ),
        figure(
            "Proven changes",
            "The most for a join or leave.",
            of_network("max_changes"),
            absent="none",
        ),
        figure("Power step", "Ranges round up to it.", of_network("step_db"), "dB", absent="exact"),
    ]
    energy = [
        chart(
            "Cost",
            "The sum of range^alpha. On a line or a ring the lower bound is the exact optimum.",
            "short",
            {
                "Cost": cost,
                "Optimum or lower bound": f"{of_network('sampled_lower_bound')} or {bound}",
                BOUND: f"{bound} * {ratio_bound}",
            },
            span=12,
        ),
        chart("Ratio", over_bound, "short", {"Cost / optimum": ratio, BOUND: ratio_bound}, span=12),
    ]
    per_report = [
        chart(
            "Commands per report",
            "All commands, over all joins, moves and leaves. The peak is the most for one report.",
            "short",
            {"Mean": f"{commands} / ({reports} > 0)", "Peak": of_network("peak_report_changes")},
            span=12,
        ),
        chart(
            "Reports and commands",
            "Joins, moves and leaves, and commands of every cause.",
            "ops",
            {"Reports": reports, "Commands": commands},
            span=12,
        ),
    ]
    recourse = [
        chart(
            "Changes per join or leave",
            "The peak counts from when the network came to its worker or was last configured.",
            "short",
            {
                "Mean": f"{changes} / ({events} > 0)",
                "Peak": of_network("peak_changes"),
                BOUND: of_network("max_changes"),
            },
        ),
        chart(
            "Joins and leaves",
            "With the changes that they made. Moves are not counted here.",
            "ops",
            {"Joins and leaves": events, "Changes": changes},
        ),
        chart("Devices", "The source counts as one.", "short", {"Devices": of_network("devices")}),
    ]
    radio = [
        chart(
            "Cut off",
            "Under a radio or a greatest range: the devices beyond it, and the gaps before them.",
            "short",
            {"Devices": of_network("unreached"), "Gaps": of_network("broken_links")},
            span=12,
        ),
        chart(
            "Total power",
            "With a radio: the commanded levels, beside every device at the top level.",
            "mwatt",
            {
                "Commanded": of_network("power_milliwatts"),
                "All at the top level": of_network("full_power_milliwatts"),
            },
            span=12,
        ),
    ]
    builder = board("network", "One network's cost, ratio and recourse against their bounds.")
    builder.with_variable(variable("network", f"rangecast_network_devices{{{JOB}}}"))
    rows = {"Now": now, "Commands": per_report, "Energy": energy, "Recourse": recourse}
    return with_rows(builder, rows | {"Radio": radio})


def documents() -> dict[Path, str]:
    files = {}
    for make in (fleet, network, bridge):
        built = make().build()
        for number, panel in enumerate(built.panels, 1):
            panel.id_val = number
        text = JSONEncoder(sort_keys=True, indent=2).encode(built)
        files[FOLDER / f"{make.__name__}.json"] = text + "\n"
    return files


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text, encoding="utf-8")
