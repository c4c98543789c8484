"""The series that each network has, in Prometheus' text format.

They are written here because prometheus_client checks and escapes each sample anew, which for a
thousand networks would stop the event loop for a tenth of a second at every scrape.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from operator import attrgetter

from stream.monitoring.metrics.fleet import HeldNetwork

_PREFIX = "rangecast_network_"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

# The end of the name, the attribute of a summary, and the help text.
_SERIES = (
    ("devices", "devices", "Devices in the network, the source included."),
    ("cost", "cost", "Sum of range^alpha over the commanded ranges."),
    ("optimal_cost", "optimal_cost", "Exact least cost. Absent in the plane."),
    ("cost_lower_bound", "lower_bound", "No assignment costs less than this."),
    ("ratio_bound", "ratio_bound", "Proven limit of cost over optimum, if there is one."),
    ("max_changes", "max_changes", "Proven limit of changes per join or leave, if any."),
    ("step_db", "settings.step_db", "The radios' power step, if ranges are rounded to it."),
    ("unreached", "unreached", "Devices that are cut off. Absent without a maximum range."),
    ("broken_links", "broken_links", "Gaps that cut devices off. Absent without one too."),
    ("power_milliwatts", "power_mw", "Total power of the commanded levels, if there is a radio."),
    ("full_power_milliwatts", "full_power_mw", "The same with every device at the top level."),
    ("peak_changes", "recourse.most_changes", "Most changes that one join or leave has made."),
    ("changes_total", "recourse.changes", "Changes made by joins and leaves."),
    ("joins_and_leaves_total", "recourse.joins_and_leaves", "Joins and leaves applied."),
    ("reports_total", "recourse.reports", "Joins, moves and leaves applied."),
    ("report_changes_total", "recourse.report_changes", "Changes made by those, and by expiries."),
    ("commands_total", "commands", "Commands of every cause."),
    (
        "peak_report_changes",
        "recourse.most_changes_of_all",
        "Most changes of a join, move or leave.",
    ),
)
# The same for a plane's latest sample.
_SAMPLE_SERIES = (
    ("sampled_lower_bound", "lower_bound", "A tight lower bound in the plane, taken now and then."),
    ("sampled_ratio", "ratio", "The cost at that moment, over that bound."),
    ("sample_age_seconds", "age", "How long ago that moment was."),
)
_HELD_SERIES = (
    ("last_report_age_seconds", "last_report_age", "Time since a join, move, leave or links."),
    ("silent_after_seconds", "silent_after", "The age at which its feed counts as silent."),
    ("overdue_devices", "overdue", "Devices that should have reported by now."),
    ("late_events_total", "notes.late", "Events that came after a newer one of their device."),
    ("events_past_cap_total", "notes.past_cap", "Events that had to pass max_changes."),
)
_RADIO_SERIES = (("delivery_target", "delivery_target", "The share that each device should get."),)
_FORECAST_SERIES = (
    ("forecast_delivered", "forecast.delivered", "Mean share of devices that get a broadcast."),
    ("forecast_transmissions", "forecast.transmissions", "Mean transmissions of a broadcast."),
    ("forecast_hops", "forecast.hops", "Mean hops to the last device that is reached."),
    ("forecast_draw_milliwatts", "forecast.draw_mw", "Mean draw, summed over the transmissions."),
    ("forecast_measured_share", "forecast.measured_share", "Share of devices with measured links."),
    ("forecast_age_seconds", "age", "Time since the network was last as the forecast found it."),
    ("below_target", "below_target", "Devices that are forecast to miss the delivery target."),
    ("weak_relays", "weak_relay_count", "Relays that are a single point of failure."),
    ("most_dependants", "most_dependants", "Devices that the worst relay's death would cut off."),
)
_CENSUS_SERIES = (("relays", "relays", "Devices, sources aside, whose range is above 0."),)
_FRESHNESS_SERIES = (
    ("missing_devices", "missing", "Devices that expired lately, and have not come back."),
    ("report_interval_seconds", "usual_interval", "Usual time between two reports of a device."),
    ("advised_horizon_seconds", "advised_horizon", "A horizon that would do, if it is too short."),
)


def network_series(shown: Sequence[HeldNetwork]) -> Iterator[str]:
    """Whole lines. A series whose value is None is left out."""
    networks = [held.summary for held in shown]
    labels = [f'network="{summary.network.translate(_ESCAPES)}"' for summary in networks]
    yield from _heading("info", "Always 1; the labels give the network's space and algorithm.")
    for label, summary in zip(labels, networks, strict=True):
        space, algorithm = summary.space, summary.algorithm
        yield f'{_PREFIX}info{{algorithm="{algorithm}",{label},space="{space}"}} 1\n'
    censuses = [held.census for held in shown]
    for series, subjects in (
        (_HELD_SERIES, shown),
        (_RADIO_SERIES, [held if held.summary.settings.radio else None for held in shown]),
        (_FORECAST_SERIES, [held.forecast for held in shown]),
        (_CENSUS_SERIES, censuses),
        (_FRESHNESS_SERIES, [census and census.freshness for census in censuses]),
        (_SERIES, networks),
        (_SAMPLE_SERIES, [held.sample for held in shown]),
    ):
        are_known = [subject is not None for subject in subjects]
        known = [*compress(subjects, are_known)]
        middles = [f"{{{label}}} " for label in compress(labels, are_known)]
        for name, attribute, description in series:
            yield from _heading(name, description)
            start, values = (
                _PREFIX + name,
                zip(middles, map(attrgetter(attribute), known), strict=True),
            )
            yield "".join(
                [f"{start}{middle}{value!s}\n" for middle, value in values if value is not None]
            )


def _heading(name: str, description: str) -> Iterator[str]:
    yield f"# HELP {_PREFIX}{name} {description}\n"
    yield f"# TYPE {_PREFIX}{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
