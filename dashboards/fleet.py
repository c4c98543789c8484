"""The dashboard of all networks and workers."""

from grafana_foundation_sdk.builders import dashboard

from dashboards.panels import JOB, board, chart, figure, quantile, rate, with_rows


def total(name: str, by: str = "") -> str:
    return f"sum{f' by ({by})' if by else ''} ({name}{{{JOB}}})"


def each_network(name: str) -> str:
    return f"max by (network) (rangecast_network_{name}{{{JOB}}})"


def _networks_where(condition: str) -> str:
    """0 while workers answer and no network is so; no data while none answers."""
    return f"count({condition}) or 0 * {total('rangecast_networks')}"


def _delivery() -> list:
    delivered, target = each_network("forecast_delivered"), each_network("delivery_target")
    age, limit = each_network("last_report_age_seconds"), each_network("silent_after_seconds")

    def worst(title: str, description: str, unit: str, name: str) -> object:
        return chart(title, description, unit, {"{{network}}": f"topk(5, {each_network(name)})"}, 6)

    return [
        figure("Lowest delivery", "Of all forecasts.", f"min({delivered})", "percentunit"),
        figure(
            "Networks below target",
            "Their forecast is under their delivery target.",
            _networks_where(f"{delivered} < {target}"),
            red_from=1,
        ),
        figure(
            "Without a forecast",
            "Networks with a radio whose delivery is unknown just now.",
            _networks_where(f"{target} unless {delivered}"),
            red_from=1,
        ),
        figure(
            "Silent feeds",
            "Networks that have had no report for too long.",
            _networks_where(f"{age} > {limit}"),
            red_from=1,
        ),
        figure(
            "Overdue devices",
            "In timed networks: those that should have reported by now.",
            f"sum({each_network('overdue_devices')})",
        ),
        figure(
            "Missing devices",
            "In timed networks: those that expired lately.",
            f"sum({each_network('missing_devices')})",
        ),
        chart(
            "Least delivered",
            "The share of the devices that a broadcast is forecast to reach.",
            "percentunit",
            {"{{network}}": f"bottomk(5, {delivered})"},
            span=6,
        ),
        worst("Most transmissions", "For one broadcast.", "short", "forecast_transmissions"),
        worst("Most hops", "To the last device that is reached.", "short", "forecast_hops"),
        worst("Highest draw", "Summed over one broadcast.", "mwatt", "forecast_draw_milliwatts"),
    ]


def fleet() -> dashboard.Dashboard:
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
            "By outcome. Repeats and late events are ignored; rejected ones are dead letters.",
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
            "Devices, the sources included.",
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
            "CPU time",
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
    rows = {
        "Delivery": _delivery(),
        "Now": now,
        "Traffic": traffic,
        "Quality": quality,
        "Service health": health,
    }
    return with_rows(board("fleet", "All networks, and the health of the workers."), rows)
