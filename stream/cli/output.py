"""Standard output: lines for programs, tables for people."""

import io
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from stream.cli.errors import fail, printable

if TYPE_CHECKING:
    from rich.table import Table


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


def write_text(text: str) -> None:
    write(text.encode(sys.stdout.encoding, "backslashreplace"))


def discard_output() -> None:
    """Keep Python from trying again, as it exits, to flush what could not be written."""
    import os

    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def new_table(left: Sequence[str], right: Sequence[str]) -> "Table":
    """Text columns, then number columns. Cells are shown as they are, never as markup."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    class PlainTable(Table):
        def add_row(self, *cells: Any, **keywords: Any) -> None:
            super().add_row(*(Text(printable(cell)) for cell in cells), **keywords)

    rule = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
    table = PlainTable(box=rule, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for header in left:
        table.add_column(header, overflow="fold")
    for header in right:
        table.add_column(header, justify="right", no_wrap=True)
    return table


def render(table: "Table") -> str:
    """As wide as its content, so that nothing is cut."""
    from rich.console import Console

    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None).print(table)
    return "".join(line.rstrip() + "\n" for line in text.getvalue().splitlines())


def number(value: float | None) -> str:
    """Whole numbers in full, others to four digits or more, and a dash for none."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def ratio(cost: float, least: float) -> float:
    """Nothing to pay, with nothing paid, is optimal."""
    return cost / least if least else 1.0
