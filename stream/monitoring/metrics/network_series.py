"""The series that each network has, in Prometheus' text format.

They are written here because prometheus_client checks and escapes each sample anew, which for a
thousand networks would stop the event loop for a tenth of a second at every scrape.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from stream.monitoring.metrics.fleet import Held

_PREFIX = "rangecast_network_"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

# The end of the name, the attribute of a held network, and the help text.
_SERIES = (
    ("devices", "summary.devices", "Devices in the network, the source included."),
    ("cost", "summary.cost", "Sum of range^alpha over the commanded ranges."),
    ("optimal_cost", "summary.optimal_cost", "Exact least cost. Absent in the plane."),
    ("cost_lower_bound", "summary.lower_bound", "No assignment costs less than this."),
    ("ratio_bound", "summary.ratio_bound", "Proven limit of cost over optimum, if there is one."),
    ("max_changes", "summary.max_changes", "Proven limit of changes per join or leave, if any."),
    ("step_db", "summary.settings.step_db", "The radios' power step, if ranges are rounded to it."),
    ("peak_changes", "most_changes", "Most changes that one join or leave has made."),
    ("changes_total", "changes", "Changes made by joins and leaves."),
    ("joins_and_leaves_total", "joins_and_leaves", "Joins and leaves applied."),
)


def network_series(networks: Sequence[Held]) -> Iterator[str]:
    """Whole lines. A series whose value is None is left out."""
    labels = [f'network="{held.summary.network.translate(_ESCAPES)}"' for held in networks]
    yield from _heading("info", "Always 1; the labels give the network's space and algorithm.")
    for label, held in zip(labels, networks, strict=True):
        space, algorithm = held.summary.space, held.summary.algorithm
        yield f'{_PREFIX}info{{algorithm="{algorithm}",{label},space="{space}"}} 1\n'
    for name, attribute, description in _SERIES:
        yield from _heading(name, description)
        for label, value in zip(labels, map(attrgetter(attribute), networks), strict=True):
            if value is not None:
                yield f"{_PREFIX}{name}{{{label}}} {value}\n"


def _heading(name: str, description: str) -> Iterator[str]:
    yield f"# HELP {_PREFIX}{name} {description}\n"
    yield f"# TYPE {_PREFIX}{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
