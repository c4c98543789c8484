"""The queries, panels and frame that every dashboard is made of."""

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as models

SOURCE = models.DataSourceRef(type_val="prometheus", uid="${datasource}")
JOB = 'job="$job"'
BOUND = "Proven limit"


def rate(counter: str, by: str = "", where: str = JOB) -> str:
    grouping = f" by ({by})" if by else ""
    return f"sum{grouping} (rate({counter}{{{where}}}[$__rate_interval]))"


def quantile(share: float, histogram: str, by: str = "le", where: str = JOB) -> str:
    return f"histogram_quantile({share}, {rate(f'{histogram}_bucket', by, where)})"


def figure(
    title: str,
    description: str,
    query: str,
    unit: str = "short",
    red_from: float | None = None,
    absent: str = "no data",
) -> stat.Panel:
    steps = [models.Threshold(color="text")]
    if red_from:
        # Grafana gives a missing value the first step's colour, so green starts only at 0.
        steps = [
            models.Threshold(color="orange"),
            models.Threshold(value=0, color="green"),
            models.Threshold(value=red_from, color="red"),
        ]
    return (
        stat.Panel()
        .title(title)
        .description(description)
        .datasource(SOURCE)
        .with_target(prometheus.Dataquery().ref_id("A").expr(query).instant())
        .unit(unit)
        .no_value(absent)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(styles.BigValueGraphMode.NONE)
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.THRESHOLDS))
        .thresholds(dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(steps))
        .span(4)
        .height(4)
    )


def chart(
    title: str, description: str, unit: str, queries: dict[str, str], span: int = 8
) -> timeseries.Panel:
    """``queries`` maps each legend to its query."""
    legend = common.VizLegendOptions().show_legend(True).display_mode(styles.LegendDisplayMode.LIST)
    panel = (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(SOURCE)
        .unit(unit)
        .min(0)
        .line_width(2)
        .show_points(styles.VisibilityMode.NEVER)
        .legend(legend.placement(styles.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(styles.TooltipDisplayMode.MULTI))
        .span(span)
        .height(8)
    )
    for letter, (name, query) in zip("ABCDEF", queries.items(), strict=False):
        target = prometheus.Dataquery().ref_id(letter).expr(query).range()
        panel.with_target(target.legend_format(name))
    if BOUND in queries:
        dashed = models.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [8, 6]})
        red = models.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": "red"})
        panel.with_override(models.MatcherConfig("byName", BOUND), [dashed, red])
    return panel


def variable(name: str, series: str, label: str | None = None) -> dashboard.QueryVariable:
    """A choice among the values of a label, which by default has the variable's name."""
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(SOURCE)
        .query(f"label_values({series}, {label or name})")
        .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(models.VariableSort.ALPHABETICAL_ASC)
    )


def board(
    name: str, description: str, job: dashboard.QueryVariable | None = None
) -> dashboard.Dashboard:
    """``job`` chooses whose series it shows: by default, a job of workers."""
    others = dashboard.DashboardLink("Rangecast").type(models.DashboardLinkType.DASHBOARDS)
    return (
        dashboard.Dashboard(f"Rangecast / {name.capitalize()}")
        .uid(f"rangecast-{name}")
        .description(description)
        .tags(["rangecast"])
        .readonly()
        .refresh("10s")
        .time("now-30m", "now")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .link(others.tags(["rangecast"]).keep_time(True).include_vars(True))
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
        )
        .with_variable(job or variable("job", "rangecast_ready"))
    )


def with_rows(builder: dashboard.Dashboard, rows: dict[str, list]) -> dashboard.Dashboard:
    for title, panels in rows.items():
        builder.with_row(dashboard.Row(title))
        for panel in panels:
            builder.with_panel(panel)
    return builder
