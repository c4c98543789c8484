"""What a user can say about a file besides its name. Each field is also a flag.

Nothing slow is imported here, because ``rangecast --help`` reads this class.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stream.network.declarations import (
    DEVICE_FIELDS,
    LAYOUT_SETTINGS,
    TUNING_SETTINGS,
    SettingFields,
)

DEFAULT_NETWORK = "default"
TUNING = TUNING_SETTINGS
"""The fields of ``configure`` that say how ranges are chosen."""
SOURCE_FLAGS = ("source", "source_at")
REPEATABLE = (*SOURCE_FLAGS, "route_line")
LAYOUT = (*LAYOUT_SETTINGS, *SOURCE_FLAGS)
"""The flags that say where a network lies."""

LINK_FLAGS = ("link_columns", "links_complete", "links_both_ways")
"""The flags that describe the file of ``--links``."""

_FILE, _LINKS, NETWORK_PANEL = "Reading the file", "Measured links", "The network"


def _flag(panel: str, metavar: str, description: str) -> Any:
    return field(default=None, metadata={"panel": panel, "metavar": metavar, "help": description})


@dataclass(frozen=True, kw_only=True)
class ReadOptions(SettingFields):
    """A network's settings, and these besides. None where a flag was not given."""

    columns: str | None = _flag(
        _FILE,
        "ROLE=COLUMN,...",
        "Which column is device, x, y, lat, lon, time, network, type, vx, vy, speed, heading, "
        f"{', '.join(DEVICE_FIELDS)}: a header or a number from 1, or nothing for none. "
        "Default: found by names and values.",
    )
    network: str | None = _flag(
        _FILE, "ID", "Names the network of a table without such a column; else picks one network."
    )
    encoding: str | None = _flag(_FILE, "NAME", "Such as cp1252 or gbk. Default: detected.")
    delimiter: str | None = _flag(_FILE, "CHAR", "A character, tab or space. Default: detected.")
    decimal: str | None = _flag(_FILE, "point|comma", "The decimal mark. Default: detected.")
    dates: str | None = _flag(_FILE, "dmy|mdy", "Day or month first. Default: detected.")
    time_unit: str | None = _flag(
        _FILE,
        "UNIT",
        "What the numbers in the time column are: s, ms, us, ns, min, h, days, or digits such as "
        "hhmmss and YYYYMMDDhhmmss. Default: the header's unit, or detected.",
    )
    unchecked: bool | None = _flag(
        _FILE, "", "Read a trace as it is, even if the result is hard to believe."
    )
    sheet: str | None = _flag(
        _FILE, "NAME", "A workbook's sheet or its number, or a GIS layer. Default: detected."
    )
    max_unpacked: int | None = _flag(
        _FILE, "MIB", "Let a gzip, zip or xlsx file unpack to this size, however tight."
    )

    links: str | None = _flag(
        _LINKS,
        "FILE",
        "A table of who hears whom: from, to, and rssi_dbm or delivery, perhaps with tx_dbm and a "
        "time. The network needs a radio.",
    )
    link_columns: str | None = _flag(
        _LINKS,
        "ROLE=COLUMN,...",
        "Which column of the links is from, to, tx_dbm, rssi_dbm, delivery, time, channel or "
        "network. Default: found by names.",
    )
    links_complete: bool | None = _flag(
        _LINKS,
        "yes|no",
        "Whether a device hears nobody but the senders listed for it. If not, the model stands in "
        "for the others. Default: yes for a survey, no for a log over time.",
    )
    links_both_ways: bool | None = _flag(
        _LINKS, "", "A link that is listed in one direction only holds for the other too."
    )

    source: str | Sequence[str] | None = _flag(
        NETWORK_PANEL,
        "ID",
        "The device that broadcasts. Under mesh it can be repeated. Default: one near the middle.",
    )
    source_at: str | Sequence[str] | None = _flag(
        NETWORK_PANEL,
        "X[,Y]",
        "Add a source at this position, or at LAT,LON, with the id 'source'. Under mesh it can be "
        "repeated.",
    )

    route_line: str | Sequence[str] | None = _flag(
        NETWORK_PANEL,
        "NAME",
        "Which line of the --route file is the road, by its name or number. It can be repeated.",
    )

    def each(self, name: str) -> tuple[str, ...]:
        """The values of a flag that can be repeated."""
        value = getattr(self, name)
        return (value,) if isinstance(value, str) else tuple(dict.fromkeys(value or ()))

    def given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def adapted(self, configure: dict[str, Any]) -> dict[str, Any]:
        """The fields of a ``configure`` that the flags have shaped. A command may change them."""
        return configure


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
