"""The one line that says what a table was understood to hold."""

import math
from datetime import timedelta

import numpy as np

from stream.files.tables.layout import TableLayout
from stream.files.tables.motion import (
    METRES_A_DEGREE,
    Floats,
    Motion,
    counted,
    figure,
    speed_in_words,
)
from stream.files.tables.times import written

_DURATIONS = ((2 * 86_400, 86_400, "days"), (7200, 3600, "h"), (300, 60, "min"), (0, 1, "s"))


class Overview:
    """Is given all positions, a block at a time."""

    def __init__(self, layout: TableLayout) -> None:
        self._in_degrees, self._metres = "lat" in layout.axes, layout.metres
        self._layout = layout
        self._rows = 0
        self._least: list[float] = []
        self._most: list[float] = []

    def add(self, positions: Floats) -> None:
        if not len(positions):
            return
        self._rows += len(positions)
        columns = [*positions.T]
        if self._in_degrees:
            columns.append(positions[:, 1] % 360)  # For a patch that lies across longitude 180.
        self._least = np.min(
            [[c.min() for c in columns], self._least or [math.inf] * len(columns)], 0
        ).tolist()
        self._most = np.max(
            [[c.max() for c in columns], self._most or [-math.inf] * len(columns)], 0
        ).tolist()

    def of_positions(self, devices: int) -> str:
        rows = f" in {counted(self._rows, 'row')}" if self._rows != devices else ""
        return f"{counted(devices, 'device')}{rows}, {self._extent()}"

    def of_reports(
        self, devices: int, span: tuple[float, float] | None, motion: Motion | None
    ) -> str:
        words = f"{counted(devices, 'device')}, {counted(self._rows, 'report')}"
        if span is not None:
            first, last = span
            size, unit = next((s, u) for least, s, u in _DURATIONS if last - first >= least)
            start = (
                timedelta(seconds=round(first)) if self._layout.has_only_clocks else written(first)
            )
            words += f" in {figure((last - first) / size)} {unit} from {start}"
        words += f", {self._extent()}"
        if motion is not None and motion.steps:
            words += f", usually moving at {speed_in_words(motion.speed, self._metres)}"
        return words

    def _extent(self) -> str:
        sizes = np.subtract(self._most, self._least).tolist()
        if self._in_degrees:
            east = math.cos(math.radians((self._least[0] + self._most[0]) / 2))
            sizes = [min(sizes[1:]) * east * METRES_A_DEGREE, sizes[0] * METRES_A_DEGREE]
        unit, scale = "units", 1.0
        if self._metres is not None:
            is_far = max(sizes) * self._metres >= 2000
            unit, scale = ("km", self._metres / 1000) if is_far else ("m", self._metres)
        return f"over {' by '.join(figure(size * scale) for size in sizes)} {unit}"
