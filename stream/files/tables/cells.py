"""What every table needs, whatever its rows mean: rows of one width, and ids as text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from stream.files.items import BadRow, Observer, Rows
from stream.files.tables.header import is_totals, trimmed
from stream.files.tables.sample import Sample
from stream.files.text import UNDECODED
from stream.network.errors import InvalidEvent
from stream.network.fields import MAX_ID_BYTES, identifier

_KEPT_AS_TEXT = re.compile(r'="(.*)"')


def without_totals(blocks: Iterator[Rows], observer: Observer) -> Iterator[Rows]:
    """Leaves out a last row that adds up the others."""
    last = next(blocks)
    for block in blocks:
        if block.cells or block.bad:
            yield last
            last = block
    if last.cells and is_totals(last.cells[-1]):
        observer.note(f"skipped as totals: line {last.lines[-1]}")
        last = Rows(last.lines[:-1], last.cells[:-1], last.bad)
    yield last


def of_full_width(
    rows: Rows, sample: Sample, last: int, delimiter: str | None, may_end_early: bool = False
) -> Rows:
    """Fills up short rows, and refuses those in which a column up to ``last`` may have shifted."""
    width = len(sample.header)
    if not set(map(len, rows.cells)) - {width}:
        return rows
    lines, cells, bad = [], [], [*rows.bad]
    for line, row in zip(rows.lines, rows.cells, strict=True):
        if len(row) == 1 and delimiter == "\t" and len(words := row[0].split()) == width:
            row = words  # It was typed with spaces for tabs.
        count, hint = len(row), "Leave a cell empty rather than out"
        if count >= width:
            count = len(trimmed(row))
            hint = "Quote a cell that holds the delimiter, or see --delimiter"
            is_bad = count > width
        else:
            is_bad = (delimiter == " " and not may_end_early) or sample.could_be_shifted(row, last)
        if is_bad and delimiter:
            bad.append(BadRow(line, f"it has {count} cells, not {width}. {hint}"))
        else:
            lines.append(line)
            cells.append([*row, *[""] * (width - len(row))])
    return Rows(lines, cells, bad)


def identifiers(cells: Sequence[str], role: str) -> tuple[list[str], dict[int, str]]:
    """The ids, and by their index what is wrong with the cells that give none."""
    names, faults = list(map(str.strip, cells)), {}
    text = "".join(names)
    plain = text.isascii() and "\0" not in text and '="' not in text
    if plain and all(names) and max(map(len, names), default=0) <= MAX_ID_BYTES:
        return names, {}
    for index, name in enumerate(names):
        # Spreadsheets are told to keep the zeros of 007 with ="007".
        kept = _KEPT_AS_TEXT.fullmatch(name)
        name = names[index] = unicodedata.normalize("NFC", kept[1] if kept else name.strip("\0"))
        if not name:
            faults[index] = f"it is empty; it must be the {role}'s id"
        elif UNDECODED.search(name):
            faults[index] = "it has bytes of another encoding; see --encoding"
        else:
            try:
                identifier(name, role)
            except InvalidEvent as error:
                faults[index] = str(error)
    return names, faults
