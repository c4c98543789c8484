"""Every setting of a network, declared once.

The ``configure`` event, the keywords of ``Network``, the flags of the commands that read files and
the JSON Schemas are all made from :class:`SettingFields`. To add a setting, add a field here. Only
rules that involve several settings go in ``settings.py``.

Nothing slow is imported here, because ``rangecast --help`` reads this class.
"""

from dataclasses import dataclass, field, fields
from typing import Any

from stream.network.fields import MAX_COORDINATE, Bounds

MAX_ALPHA = 8.0
MAX_STEP_DB = 20.0
MAX_SECONDS = 1e9


def _setting(
    metavar: str, description: str, bounds: Bounds | None = None, *, layout: bool = False
) -> Any:
    """A number has ``bounds``. A ``layout`` setting says where the network lies."""
    metadata = {"metavar": metavar, "help": description, "bounds": bounds, "layout": layout}
    return field(default=None, metadata=metadata)


@dataclass(frozen=True, kw_only=True, slots=True)
class SettingFields:
    """The fields of ``configure`` besides ``source``. None stands for a field's default."""

    space: str | None = _setting(
        "line|ring|plane",
        "Where the devices lie. Default: a line, or the plane for a file with two coordinates.",
        layout=True,
    )
    route: object = _setting(
        "FILE",
        "A road's points, as a GeoJSON line or a table. Devices lie on a line or a ring along it.",
        layout=True,
    )
    route_offset: float | None = _setting(
        "LENGTH",
        "A device farther than this from the route is refused. Default: 25.",
        Bounds(above=0, most=MAX_COORDINATE),
    )
    circumference: float | None = _setting(
        "LENGTH",
        "A ring's length, in the unit of x.",
        Bounds(above=0, most=MAX_COORDINATE, beyond_most="limit"),
        layout=True,
    )
    alpha: float | None = _setting(
        "A", "A device costs range^alpha. Default: 2.", Bounds(above=1, most=MAX_ALPHA)
    )
    algorithm: str | None = _setting(
        "NAME", "How ranges are chosen. Default: sas on a line, mst elsewhere."
    )
    epsilon: float | None = _setting(
        "E", "For sas: keep the cost within 1 + epsilon times the optimum.", Bounds(above=0)
    )
    max_changes: int | None = _setting(
        "N", "The most ranges that a join or leave may change; under kinetic, a move too."
    )
    step_db: float | None = _setting(
        "DB", "Round ranges up to power steps of this size.", Bounds(above=0, most=MAX_STEP_DB)
    )
    radio: object = _setting(
        "FILE",
        "A radio's power levels and losses, in JSON. Ranges are then those of its levels, and "
        "commands give power_dbm.",
    )
    max_range: float | None = _setting(
        "LENGTH",
        "The greatest range. Devices beyond a longer gap are listed as unreached. Default: none.",
        Bounds(above=0, most=MAX_COORDINATE),
    )
    margin: float | None = _setting(
        "LENGTH",
        "Add this to every link, for position error and drift. Default: 0; for kinetic, 5.",
        Bounds(least=0, most=MAX_COORDINATE),
    )
    timed: bool | None = _setting(
        "", "Events carry their time, and late ones are ignored. Kinetic and expiry imply it."
    )
    expire_after: float | None = _setting(
        "SECONDS",
        "A device leaves after this much event time without a report. Default: never.",
        Bounds(above=0, most=MAX_SECONDS),
    )
    horizon: float | None = _setting(
        "SECONDS",
        "For kinetic: the longest time between a device's reports, plus a command's delay. "
        "Default: 1, or a trace's own interval.",
        Bounds(above=0, most=86_400),
    )
    command_price: float | None = _setting(
        "PRICE",
        "For kinetic: a higher price means fewer commands and more energy.",
        Bounds(least=0, most=1e6),
    )


SETTINGS = {each.name: each for each in fields(SettingFields)}
LAYOUT_SETTINGS = tuple(name for name, each in SETTINGS.items() if each.metadata["layout"])
"""These cannot change on a live network."""
TUNING_SETTINGS = tuple(name for name in SETTINGS if name not in LAYOUT_SETTINGS)
"""These say how ranges are chosen."""
FILE_SETTINGS = tuple(name for name, each in SETTINGS.items() if each.metadata["metavar"] == "FILE")
"""These are no single value, so their flags name a file."""
