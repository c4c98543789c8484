"""One way to read a table: the columns' roles, and what the sample comes to with them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stream.files.tables.answers import AXES, Doubt
from stream.files.tables.gps import SIDES, Notation, notation_of
from stream.files.tables.ids import numbered, paths_of
from stream.files.tables.motion import Motion, counted, motion_of, speed_in_words
from stream.files.tables.sample import Floats, Sample, coordinates
from stream.files.tables.time_forms import TimeForm
from stream.files.tables.units import metres_per_unit


@dataclass
class Interpretation:
    """The column chooser fills in ``roles`` and ``parts``. Ask for no result before its roles."""

    sample: Sample
    time_unit: str | None
    roles: dict[str, int] = field(default_factory=dict)
    """``clock`` is the time of day beside a date."""
    parts: dict[str, int] = field(default_factory=dict)
    """By axis, which coordinate it is of a cell that holds both."""
    notes: list[Doubt] = field(default_factory=list)
    warnings: list[Doubt] = field(default_factory=list)

    def label(self, role: str) -> str:
        part = f".{self.parts[role] + 1}" if role in self.parts else ""
        return self.sample.label(self.roles[role]) + part

    def free(self) -> list[int]:
        return [n for n in range(len(self.sample.header)) if n not in self.roles.values()]

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(axis for axis in AXES if axis in self.roles)

    @property
    def in_degrees(self) -> bool:
        return "lat" in self.roles

    @property
    def metres(self) -> float | None:
        """The length of the unit in which the network has its ranges, if that is known."""
        return 1.0 if self.in_degrees else metres_per_unit(self.sample.heading(self.roles["x"]))

    @property
    def form(self) -> TimeForm:
        column = self.roles.get("clock", self.roles.get("time"))
        return TimeForm() if column is None else self.sample.time_form(column, self.time_unit)

    def position_cells(self) -> list[list[str]]:
        return [self.sample.part(self.roles[axis], self.parts.get(axis)) for axis in self.axes]

    @cached_property
    def notation(self) -> Notation | None:
        if not self.in_degrees:
            return None
        return notation_of(self.sample, self.roles, self.position_cells())

    @cached_property
    def positions(self) -> Floats:
        """NaN where a row has none."""
        values = coordinates(self.position_cells())
        if self.notation is not None:
            sides = {s: self.sample.cells[self.roles[s]] for s in SIDES.values() if s in self.roles}
            values = self.notation.degrees(values, sides)
            values[self.notation.no_fix(values) | (np.abs(values) > (90, 360)).any(axis=1)] = np.nan
        return values

    @property
    def times(self) -> Floats:
        """All 0 in a table of positions."""
        columns = [self.roles[role] for role in ("time", "clock") if role in self.roles]
        return (
            self.sample.times(*columns, unit=self.time_unit)
            if columns
            else np.zeros(len(self.positions))
        )

    @cached_property
    def devices(self) -> NDArray[np.int64]:
        """A number for each row's device."""
        columns = [
            self.sample.cells[self.roles[r]] for r in ("network", "device") if r in self.roles
        ]
        if "device" not in self.roles and "time" not in self.roles:
            return np.arange(len(self.positions))
        return numbered(list(zip(*columns, strict=True)) or [()] * len(self.positions))

    @cached_property
    def motion(self) -> Motion:
        return motion_of(self.devices, self.times, self.positions, self.in_degrees)

    def other_ids(self) -> list[int]:
        """The columns without a role along which the rows form paths, the shortest first."""
        found = {
            n: paths_of(self.sample.cells[n], self.positions, self.times)
            for n in self.free()[:50]
            if len(set(self.sample.filled[n])) > 1
        }
        fitting = [n for n, paths in found.items() if paths.is_continuous() and paths.repeats > 0.3]
        return sorted(fitting, key=lambda n: found[n].length)[:2]

    def is_usable(self) -> bool:
        """Whether it gives a position, and a time if it has one, for half of the rows."""
        usable = np.isfinite(self.positions).all(axis=1) & np.isfinite(self.times)
        return 2 * int(usable.sum()) >= len(usable) or ("type" in self.roles and bool(usable.any()))

    def is_like(self, other: "Interpretation") -> bool:
        """Whether both give the same devices in the same places, after the same pauses."""
        if self.roles.keys() != other.roles.keys():
            return False
        # Ids that are one and the same in the sample may still part in later rows.
        by_paths = "time" in self.roles and (self.sample.is_all or self.devices.any())
        free = {*AXES, "time", "clock", *(["device"] if by_paths else [])}
        cells = self.sample.cells
        pauses, others = (np.diff(each.times) for each in (self, other))
        return (
            all(cells[n] == cells[other.roles[r]] for r, n in self.roles.items() if r not in free)
            and np.array_equal(self.devices, other.devices)
            and np.array_equal(self.positions, other.positions, equal_nan=True)
            and np.allclose(pauses, others, rtol=0, atol=1e-5, equal_nan=True)
        )

    def result(self) -> str:
        """In a few words, to tell one answer from another."""
        devices = counted(len(np.unique(self.devices)), "device")
        if "time" not in self.roles:
            return "positions" if not self.sample.is_all else f"positions of {devices}"
        speed = f"at {speed_in_words(self.motion.speed, self.metres)}"
        return f"{devices} {speed}" if self.sample.is_all else speed
