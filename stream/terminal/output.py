"""Standard output: lines for programs, tables for people."""

import math
import sys
from collections.abc import Iterable, Sequence

from stream.terminal.errors import fail, printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_lines(lines: Iterable[bytes]) -> None:
    """Write at once and flush, for whoever follows the other end of a pipe."""
    write(b"\n".join([*lines, b""]))


def write(data: bytes) -> None:
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        discard_output()
        fail(f"cannot write to standard output: {str(error.strerror).lower()}")


def write_json(value: object) -> None:
    import msgspec

    write_lines([msgspec.json.format(msgspec.json.encode(value))])


def write_text(text: str) -> None:
    write(text.encode(sys.stdout.encoding, "backslashreplace"))


def discard_output() -> None:
    """Keep Python from trying again, as it exits, to flush what could not be written."""
    import os

    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class TextTable:
    """Text columns, then number columns. A header may have several lines.

    Nothing is cut or wrapped. rich's tables take a millisecond a row, too slow for ``solve``.
    """

    def __init__(self, left: Sequence[str], right: Sequence[str]) -> None:
        self._left = len(left)
        headers = [header.split("\n") for header in (*left, *right)]
        height = max(map(len, headers))
        self._head = [
            *zip(*([""] * (height - len(lines)) + lines for lines in headers), strict=True)
        ]
        self._rows: list[tuple[str, ...]] = []

    def add_row(self, *cells: str) -> None:
        self._rows.append((*map(printable, cells), *[""] * (len(self._head[0]) - len(cells))))

    def __str__(self) -> str:
        from rich.cells import cell_len

        def size(cell: str) -> int:
            return len(cell) if cell.isascii() else cell_len(cell)

        widths = [max(map(size, column)) for column in zip(*self._head, *self._rows, strict=True)]
        lines = []
        for row in (*self._head, ["-" * width for width in widths], *self._rows):
            gaps = [" " * (width - size(cell)) for cell, width in zip(row, widths, strict=True)]
            cells = (
                cell + gap if column < self._left else gap + cell
                for column, (cell, gap) in enumerate(zip(row, gaps, strict=True))
            )
            lines.append("  ".join(cells).rstrip() + "\n")
        return "".join(lines)


def number(value: float | None) -> str:
    """Whole numbers in full, others to four digits or more, and a dash for none."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def percent(share: float) -> str:
    """Rounded down, so that 100% means everyone.

    >>> percent(0.99996), percent(1.0)
    ('99.9%', '100.0%')
    """
    return f"{math.floor(share * 1000 + 1e-9) / 10:.1f}%"


def ratio(cost: float, least: float) -> float:
    """Nothing to pay, with nothing paid, is optimal."""
    return cost / least if least else 1.0


def csv_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    is_formula = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text
