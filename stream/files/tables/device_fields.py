"""The columns for what a device reports besides its position. They follow from ``DEVICE_FIELDS``.

Each is read as numbers: a word as its place among the field's choices, and an empty cell as NaN.
"""

from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from stream.files.tables.answers import Answer, Doubt, Question
from stream.files.tables.header import MISSING
from stream.files.tables.interpretation import Interpretation
from stream.files.tables.measures import is_in_percent, measures
from stream.files.tables.names import plain
from stream.files.tables.sample import Floats, Sample
from stream.network.declarations import DEVICE_FIELDS, PLAIN_DEVICE, SOURCE_ROLE
from stream.network.errors import InvalidEvent


def choose_device_fields(reading: Interpretation, turned_off: set[str], is_heeded: bool) -> None:
    """A column that has such a name may mean something else, as a battery's voltage does.

    That is a question if the algorithm heeds these fields. Otherwise the column is not used.
    """
    sample = reading.sample
    for name, declared in DEVICE_FIELDS.items():
        names = [plain(each) for each in (name, *declared.metadata["columns"])]
        named = [
            column
            for each in names
            for column in reading.free()
            if plain(sample.header[column].rpartition(".")[2]) == each
        ]
        if name in reading.roles or name in turned_off or not named:
            continue
        for column in named:
            faults = FieldReader(name, sample, column).column(sample.filled[column])[1]
            if 2 * len(faults) <= len(sample.filled[column]):
                reading.roles[name] = column
                break
        if name not in reading.roles and is_heeded:
            what = f"in column {sample.label(named[-1])}, {faults[min(faults)]}"
            raise Question(Doubt(what, [Answer({name: ""})], ". To leave the column out, give"))


class FieldReader:
    def __init__(self, name: str, sample: Sample, column: int) -> None:
        self._name = name
        self._choices: Sequence[str] = DEVICE_FIELDS[name].metadata["choices"]
        bounds = DEVICE_FIELDS[name].metadata["bounds"]
        self.in_percent = bool(bounds and bounds.is_share and is_in_percent(sample, column))

    def column(self, cells: Sequence[str]) -> tuple[Floats, dict[int, str]]:
        """The values, and by their index what is wrong with the cells that should have one."""
        distinct = list(set(cells))
        known, wrong = {}, {}
        numbers, unread = measures(distinct, self.in_percent)
        for index, cell in enumerate(distinct):
            word, known[cell] = cell.strip().lower(), np.nan
            try:
                if word in self._choices:
                    known[cell] = self._choices.index(word)
                elif word not in ("", "-", *MISSING):
                    is_word = self._choices or index in unread
                    PLAIN_DEVICE.updated({self._name: cell.strip() if is_word else numbers[index]})
                    known[cell] = numbers[index]
            except InvalidEvent as error:
                wrong[cell] = self._fault(cell.strip(), str(error))
        faults = {n: wrong[cell] for n, cell in enumerate(cells if wrong else ()) if cell in wrong}
        return np.array([known[cell] for cell in cells], np.float64), faults

    def _fault(self, cell: str, error: str) -> str:
        if self._choices:
            return error + ". Name a source with --source" * (cell.lower() == SOURCE_ROLE)
        if self.in_percent:
            return f"{self._name} must be from 0 to 100%, as in the other rows, not {cell!r:.60}"
        return error.partition(". It is a share")[0]


def report_maker(fields: Sequence[str]) -> Callable[..., Any]:
    """Makes a join or a move for msgspec, from its type, network, device and these fields.

    The fields of a device come last, and are left out where they are NaN.
    """
    make = msgspec.defstruct("Report", ["type", "network", "device", *fields], gc=False)
    choices = [DEVICE_FIELDS[name].metadata["choices"] for name in fields if name in DEVICE_FIELDS]
    if not choices:
        return make

    def with_device_fields(*values: Any) -> Any:
        last = zip(values[-len(choices) :], choices, strict=True)
        return make(
            *values[: -len(choices)],
            *[msgspec.UNSET if v != v else words[int(v)] if words else v for v, words in last],
        )

    return with_device_fields
