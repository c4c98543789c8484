"""Comma-separated UTF-8 text, one row a line."""

import csv
from collections.abc import Iterator
from itertools import chain

from stream.files.items import BadRow, Row, Table
from stream.files.lines import TOO_LONG, split_lines


def recognises(path: str, head: bytes) -> bool:
    return b"\0" not in head


def read(chunks: Iterator[bytes]) -> Table:
    return Table(
        BadRow(number, TOO_LONG) if text is None else _row(number, text)
        for number, text in chain.from_iterable(split_lines(chunks))
        if text is None or text.strip(b", \t")
    )


def _row(number: int, text: bytes) -> Row | BadRow:
    # Each line is parsed alone, so a stray quote costs its own row and not the rest of the file.
    try:
        line = text.decode()
        cells = next(csv.reader([line], strict=True, skipinitialspace=True))
    except UnicodeDecodeError as error:
        return BadRow(number, f"byte {error.start + 1} is not UTF-8; save the file as UTF-8")
    except csv.Error as error:
        return BadRow(number, f"not valid CSV ({error}); check the row's quotes")
    return Row(number, [cell.strip() for cell in cells])
