"""Takes a table's sample: its header, and the first rows below that."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from stream.files.items import Observer, Rows, Table, UnreadableFile
from stream.files.spool import Spool
from stream.files.tables.header import find_start, is_totals, trimmed, usual_width
from stream.files.tables.names import roles_named
from stream.files.tables.numbers import is_number
from stream.files.tables.sample import SAMPLE_ROWS, Sample
from stream.network.errors import quote

_MAX_COLUMNS = 2000


def take_sample(
    table: Table, given: Iterable[str], observer: Observer
) -> tuple[Sample, Iterator[Rows]]:
    """``given`` are the columns that the user named. Also gives all rows below the header."""
    lines, cells, bad = _first_rows(table.rows)
    if not cells:
        if bad:
            raise UnreadableFile(bad[0].message, bad[0].line)
        raise UnreadableFile("it has no rows")
    if max(map(len, cells[:SAMPLE_ROWS])) > _MAX_COLUMNS:
        raise UnreadableFile(f"it has more than the limit of {_MAX_COLUMNS:,} columns")
    header = table.header
    units: Sequence[str] = ()
    if header is None:
        names = [name.casefold() for name in given if name and not name.isdigit()]
        header, first, skipped, units = find_start(cells[:SAMPLE_ROWS], table.comment, names)
        if skipped:
            where = ", ".join(str(lines[n]) for n in skipped)
            observer.note(f"skipped as a title or units: line{'s' * (len(skipped) > 1)} {where}")
        if header is not None and first and not roles_named(header) and not names:
            observer.note(f"taken as the header: {quote(', '.join(header))}")
        lines, cells = lines[first:], cells[first:]
        if not cells and not bad:
            raise UnreadableFile("it has no rows below its header")
    rows = cells[:SAMPLE_ROWS]
    if 1 < len(rows) < SAMPLE_ROWS and is_totals(rows[-1]):
        rows = rows[:-1]
    if header is None:
        lengths = Counter(map(len, rows or [[]]))
        header = [""] * max(
            max(lengths, key=lengths.__getitem__), usual_width(rows or [[]]), *map(len, rows[:1]), 1
        )
    if table.delimiter:
        _refuse_tracks_in_rows(header, rows)
    sample = Sample([" ".join(name.split()) for name in header], rows, units)
    return sample, chain([Rows(lines, cells, bad)], table.rows)


def _refuse_tracks_in_rows(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """In the layout of pNEUMA, the header's last columns repeat along a row for each report."""
    width, counts = len(trimmed(header)), sorted(len(trimmed(row)) for row in rows)
    if not roles_named(header) >= {"time"} or not counts or counts[len(counts) // 2] < width + 3:
        return
    repeated = math.gcd(*(count - width for count in counts))
    is_plain = all(is_number(cell) for row in rows[:20] for cell in trimmed(row)[width:][:50])
    if repeated > 2 and is_plain and counts[-1] >= 2 * width:
        raise UnreadableFile(
            f"each row holds a whole track: it has up to {counts[-1]:,} cells under a header of "
            f"{width}, whose last columns repeat. Save it with one row for each report, "
            "with the id, the time and the position"
        )


def with_later_reports(
    sample: Sample, rows: Iterator[Rows], ids: int
) -> tuple[Sample, Iterator[Rows]]:
    """Reads on until the sample's devices report again, and adds those rows to it."""
    known, later = set(sample.cells[ids]), list[Sequence[str]]()

    def all_rows() -> Iterator[Rows]:
        with Spool[Rows]() as spool:
            skip = len(sample.rows)
            for block in rows:
                spool.append(block)
                later.extend(r for r in block.cells[skip:] if r[ids:] and r[ids].strip() in known)
                skip = max(0, skip - len(block.cells))
                if len(later) >= SAMPLE_ROWS:
                    break
            yield Rows([], [])
            yield from spool
        yield from rows

    again = all_rows()
    next(again)
    return Sample(sample.header, [*sample.rows, *later[:SAMPLE_ROWS]], sample.units), again


def _first_rows(blocks: Iterator[Rows]) -> Rows:
    first = Rows([], [], [])
    for block in blocks:
        first = Rows(
            [*first.lines, *block.lines], [*first.cells, *block.cells], [*first.bad, *block.bad]
        )
        if len(first.cells) >= SAMPLE_ROWS or len(first.bad) > 25 * SAMPLE_ROWS:
            break
    return first
