"""Every setting of a network, and every field of a device, declared once.

The ``configure`` and ``set`` events, the keywords of ``Network``, the flags of the commands that
read files and the JSON Schemas are all made from :class:`SettingFields`. Only rules that involve
several settings go in ``setting_rules.py``.

Reports, state rows, the API, the columns of files and MQTT reports follow :class:`DeviceFields` in
the same way.

Nothing slow is imported here, because ``rangecast --help`` reads these classes.
"""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any

from stream.network.errors import InvalidEvent, quote
from stream.network.fields import MAX_COORDINATE, Bounds

MAX_ALPHA = 8.0
MAX_STEP_DB = 20.0
MAX_SECONDS = 1e9
MAX_DECIBELS = 300.0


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
        "A device farther than this from the route is off it. Default: 25.",
        Bounds(above=0, most=MAX_COORDINATE),
    )
    off_route: str | None = _setting(
        "refuse|leave",
        "A report too far from the route is refused, or makes its device leave. Default: refuse.",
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
        "N", "The most ranges that a join or leave may change; under kinetic and mesh, a move too."
    )
    delivery: float | None = _setting(
        "SHARE",
        "For mesh: the share of broadcasts that each device should get. Default: 0.99.",
        Bounds(least=0.5, most=0.9999, is_share=True),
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
        "The maximum range. Devices beyond a longer gap are listed as unreached. Default: none.",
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
        "For kinetic and a timed mesh: twice the time between a device's reports, so that one "
        "may be lost, plus a command's delay. Default: 1, or a trace's own interval.",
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
ALGORITHM_SETTINGS = ("epsilon", "max_changes", "delivery", "horizon", "command_price")
"""Only some algorithms take each of these. The catalogue says which."""


def _device_field(
    description: str,
    bounds: Bounds | None = None,
    *,
    choices: tuple[str, ...] = (),
    columns: tuple[str, ...] = (),
) -> Any:
    """A number has ``bounds``. A word has ``choices``, the first of which is its default.

    ``columns`` are its other usual names in a file.
    """
    metadata = {"help": description, "bounds": bounds, "choices": choices, "columns": columns}
    return field(default=choices[0] if choices else None, metadata=metadata)


@dataclass(frozen=True, kw_only=True, slots=True)
class DeviceFields:
    """What a report may say of a device besides where it is. Only ``mesh`` heeds these."""

    role: str = _device_field(
        "A listener never relays, a relay always does at its highest level, and auto lets mesh "
        "choose. Default: auto.",
        choices=("auto", "listener", "relay"),
    )
    max_dbm: float | None = _device_field(
        "The highest level that this device has, or may use. Default: the radio's.",
        Bounds(least=-MAX_DECIBELS, most=MAX_DECIBELS),
        columns=("max_power_dbm", "max_tx_dbm"),
    )
    battery: float | None = _device_field(
        "The share of its charge that is left. Default: none, for mains power.",
        Bounds(least=0, most=1, is_share=True),
        columns=("battery_level", "charge"),
    )

    def updated(self, given: Mapping[str, object]) -> "DeviceFields":
        """With the given fields checked and changed. None puts one back to its default.

        >>> DeviceFields(battery=0.5).updated({"role": "relay", "battery": None}).given()
        {'role': 'relay'}
        """
        checked: Any = {name: _checked(DEVICE_FIELDS[name], at) for name, at in given.items()}
        return replace(self, **checked)

    def given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {
            name: value
            for name, declared in DEVICE_FIELDS.items()
            if (value := getattr(self, name)) != declared.default
        }


def _checked(declared: Field[Any], value: object) -> object:
    if value is None:
        return declared.default
    if bounds := declared.metadata["bounds"]:
        return bounds.check(value, declared.name)
    choices = declared.metadata["choices"]
    if not isinstance(value, str) or value not in choices:
        raise InvalidEvent(
            f"{declared.name} must be one of {', '.join(choices)}, not {quote(value)}"
        )
    return str(value)


DEVICE_FIELDS = {each.name: each for each in fields(DeviceFields)}
PLAIN_DEVICE = DeviceFields()
SOURCE_ROLE = "source"
"""The role that a source is shown with. Only ``configure`` and ``set`` can give it."""
