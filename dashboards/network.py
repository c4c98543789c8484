"""The dashboard of one network. What arrives comes first, and the cost after it."""

from grafana_foundation_sdk.builders import dashboard, prometheus
from grafana_foundation_sdk.models import common as styles

from dashboards.panels import BOUND, JOB, board, chart, figure, rate, variable, with_rows

# Grafana does not escape a double quote in a variable, and PromQL's backticks need no escapes.
NETWORK = f"{JOB}, network=`${{network:raw}}`"


def of_network(name: str) -> str:
    """While a network moves, two workers may both have a last sample of it."""
    return f"max(rangecast_network_{name}{{{NETWORK}}})"


def _delivery() -> list:
    delivered, sent, hops, draw = (
        of_network(f"forecast_{name}")
        for name in ("delivered", "transmissions", "hops", "draw_milliwatts")
    )
    below, weak = of_network("below_target"), of_network("weak_relays")
    return [
        figure(
            "Delivered",
            "The forecast for one broadcast. It needs a radio.",
            delivered,
            "percentunit",
        ),
        figure("Transmissions", "For one broadcast.", sent),
        figure("Hops", "To the last device that is reached.", hops),
        figure("Draw", "Summed over one broadcast. It needs radio.draw_mw.", draw, "mwatt"),
        figure("Below target", "Devices that get too few broadcasts.", below, red_from=1),
        figure("Weak relays", "Each is a single point of failure.", weak, red_from=1),
        chart(
            "Delivery",
            "Where links were not measured, the forecast is only as good as the model.",
            "percentunit",
            {
                "Delivered": delivered,
                "Target": of_network("delivery_target"),
                "Devices with measured links": of_network("forecast_measured_share"),
            },
        ),
        chart(
            "One broadcast",
            "A relay that misses a broadcast does not send it.",
            "short",
            {"Transmissions": sent, "Relays": of_network("relays"), "Hops": hops},
        ),
        chart(
            "Devices at risk",
            "Those that miss the target, and those that the worst relay's death would cut off.",
            "short",
            {"Below target": below, "Behind the worst relay": of_network("most_dependants")},
        ),
    ]


def _freshness() -> list:
    return [
        chart(
            "Last report",
            "Its age by the worker's clock, and the usual time between two reports of a device.",
            "s",
            {
                "Age": of_network("last_report_age_seconds"),
                "Usual interval": of_network("report_interval_seconds"),
            },
        ),
        chart(
            "Overdue and missing",
            "In a timed network: devices that should have reported by now, and that expired.",
            "short",
            {"Overdue": of_network("overdue_devices"), "Missing": of_network("missing_devices")},
        ),
        chart(
            "Late events, and events past the cap",
            "Ignored for being out of order; and allowed more than max_changes commands.",
            "ops",
            {
                "Late": rate("rangecast_network_late_events_total", where=NETWORK),
                "Past the cap": rate("rangecast_network_events_past_cap_total", where=NETWORK),
            },
        ),
    ]


def network() -> dashboard.Dashboard:
    cost, bound = of_network("cost"), of_network("cost_lower_bound")
    ratio = f"{of_network('sampled_ratio')} or {cost} / ({bound} > 0)"
    ratio_bound = of_network("ratio_bound")
    events = rate("rangecast_network_joins_and_leaves_total", where=NETWORK)
    changes = rate("rangecast_network_changes_total", where=NETWORK)
    reports = rate("rangecast_network_reports_total", where=NETWORK)
    report_changes = rate("rangecast_network_report_changes_total", where=NETWORK)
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
        figure("Devices", "The sources included.", of_network("devices")),
        figure("Cost / optimum", over_bound, ratio),
        figure(
            "Proven ratio",
            "There is none under budget, kinetic, mesh, a margin or a radio.",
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
            "Those that joins, moves and leaves caused. A resync or new settings count in neither.",
            "short",
            {
                "Mean": f"{report_changes} / ({reports} > 0)",
                "Peak": of_network("peak_report_changes"),
            },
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
        chart("Devices", "The sources included.", "short", {"Devices": of_network("devices")}),
    ]
    radio = [
        chart(
            "Cut off",
            "Under a radio or a maximum range: the devices beyond it, and the gaps before them.",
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
    builder = board("network", "One network's delivery, freshness, commands and cost.")
    builder.with_variable(variable("network", f"rangecast_network_devices{{{JOB}}}"))
    rows = {
        "Delivery": _delivery(),
        "Freshness": _freshness(),
        "Radio": radio,
        "Settings and cost": now,
    }
    return with_rows(
        builder, rows | {"Commands": per_report, "Energy": energy, "Recourse": recourse}
    )
