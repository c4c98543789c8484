"""What a user can say about a file besides its name. Each field is also a flag.

Only the standard library is imported here, because ``rangecast --help`` reads this class.
"""

from dataclasses import dataclass, field
from typing import Any

DEFAULT_NETWORK = "default"
TUNING = ("alpha", "algorithm", "epsilon", "max_changes", "step_db")
"""The fields of ``configure`` that say how ranges are chosen."""
LAYOUT = ("space", "circumference", "source", "source_at")
"""The flags that say where a network lies."""

_FILE, _NETWORK = "Reading the file", "The network"


def _flag(panel: str, metavar: str, description: str) -> Any:
    return field(default=None, metadata={"panel": panel, "metavar": metavar, "help": description})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None where a flag was not given."""

    columns: str | None = _flag(
        _FILE,
        "ROLE=COLUMN,...",
        "Which column is device, x, y, lat, lon, time, network or type: a header or a number "
        "from 1, or nothing for none. Default: found by their usual names.",
    )
    network: str | None = _flag(
        _FILE, "ID", "Names the network of a table without such a column; else picks one network."
    )
    encoding: str | None = _flag(_FILE, "NAME", "Such as cp1252 or gbk. Default: detected.")
    delimiter: str | None = _flag(_FILE, "CHAR", "A character, tab or space. Default: detected.")
    decimal: str | None = _flag(_FILE, "point|comma", "The decimal mark. Default: detected.")
    dates: str | None = _flag(_FILE, "dmy|mdy", "Day or month first. Default: detected.")
    sheet: str | None = _flag(
        _FILE, "NAME", "A workbook's sheet, or its number. Default: the first with positions."
    )
    max_unpacked: int | None = _flag(
        _FILE, "MIB", "Let a gzip or xlsx file unpack to this size, however tightly it is packed."
    )

    space: str | None = _flag(
        _NETWORK, "line|ring|plane", "Default: a line for one coordinate, the plane for two."
    )
    circumference: float | None = _flag(_NETWORK, "LENGTH", "A ring's length, in the unit of x.")
    source: str | None = _flag(
        _NETWORK, "ID", "The device that broadcasts. Default: a source near the middle."
    )
    source_at: str | None = _flag(
        _NETWORK, "X[,Y]", "Add a source at this position, or at LAT,LON, with the id 'source'."
    )
    alpha: float | None = _flag(_NETWORK, "A", "A device costs range^alpha. Default: 2.")
    algorithm: str | None = _flag(_NETWORK, "NAME", "Default: sas on a line, mst elsewhere.")
    epsilon: float | None = _flag(_NETWORK, "E", "Keep the cost within 1+E times the optimum.")
    max_changes: int | None = _flag(_NETWORK, "N", "Most ranges that a join or leave may change.")
    step_db: float | None = _flag(_NETWORK, "DB", "Round ranges up to power steps of this size.")

    def given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
