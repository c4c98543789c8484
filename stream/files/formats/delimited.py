"""Text with a row on each line, its cells between commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

from stream.files.content import Content
from stream.files.formats.aligned import Alignment
from stream.files.items import BadRow, Observer, Rows, Table, UnreadableFile, in_blocks
from stream.files.tables.header import SEARCHED_ROWS
from stream.files.tables.names import roles_named
from stream.files.tables.numbers import is_number, is_pair
from stream.files.text import Lines, split_lines
from stream.network.errors import quote

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COMMENT_MARKS = ("#", "```")
_HINT = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
# Between spaces these are one cell each: quoted text, a date with its time, a name with its unit.
_WORD = re.compile(
    r'"((?:[^"]|"")*+)"(?!\S)|(?<=\s)(#\s.*)'
    r"|(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\s+\d\d?:\d\d\S*(?: [AP]M\b)?|(?i:date\s+time)(?!\S)"
    r"|POINT ?\([^()]*\)(?!\S)|[^\W\d]\S*+ [(\[]\S+[)\]](?!\S)|[^ \t]+)"
)
_JSON_AFTER_TEXT = re.compile(r'[^{"]+(?=\{\s*"[^"]).*"(lat|latitude|x)"\s*:.*\}\s*')
_LINES_IN_A_CELL = 100


def recognises(content: Content) -> bool:
    return True


def read(content: Content) -> Table:
    if len(re.findall("[\1-\10\16-\32]", content.head)) > len(content.head) / 50 + 2:
        raise UnreadableFile("it is not text, nor a known format; save it as CSV or xlsx")
    head = [line for line in content.head.split("\n") if line.strip()]
    hint = _HINT.match(head[0]) if head else None
    rows = [line for line in head[bool(hint) :] if not _is_comment(line)][: 2 * SEARCHED_ROWS]
    delimiter = _given(content.options.delimiter) or (hint and hint[1]) or _detect(rows)
    _refuse_json_in_cells(rows)
    alignment = None
    if delimiter in "\t " and not content.options.delimiter and not hint and rows:
        delimiter, alignment = _between_blanks(
            rows[:-1] if len(content.magic) > 60_000 else rows, delimiter
        )
    comment: Sequence[str] = ()
    for line in head:
        if not _is_comment(line):
            break
        text = line.strip()
        comment = _split(text if text[1:2] == delimiter != " " else text[1:], delimiter)
    splitter = _Splitter(delimiter, alignment, content.observer)
    return Table(splitter.rows(split_lines(content.text())), comment=comment, delimiter=delimiter)


def _given(delimiter: str | None) -> str | None:
    delimiter = _NAMED.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise UnreadableFile(
            f"--delimiter must be one character, tab or space, not {quote(delimiter)}"
        )
    return delimiter


def _detect(lines: Sequence[str]) -> str:
    """The delimiter that uncovers the most usual names, and then the most numbers."""
    scores = {}
    lines = [line[:4096] for line in lines]
    for delimiter in "\t;| ,":
        if delimiter != " " and not any(delimiter in line for line in lines):
            continue
        rows = [_split(line, delimiter) for line in lines]
        top = rows[:SEARCHED_ROWS]
        names = max((min(len(roles_named(row)), len(row)) for row in top), default=0)
        numbers = [sum(is_number(c) or (len(row) > 1 and is_pair(c)) for c in row) for row in rows]
        widths = Counter(len(row) for row, count in zip(rows, numbers, strict=True) if count)
        even = any(width > 1 and count > 0.9 * widths.total() for width, count in widths.items())
        # Spaces are in names, and commas between digits; other marks are seldom there by chance.
        plain_commas = 2 * sum(bool(re.search(r"\D,|,\D", line)) for line in lines) > len(lines)
        sure = even and 2 * widths.total() >= len(rows)
        sure = sure and (delimiter in "\t;|" or (delimiter == "," and plain_commas))
        scores[delimiter] = (names if names > 1 else 0, sure, sum(numbers), even)
    return max(scores, key=scores.__getitem__)


def _between_blanks(lines: Sequence[str], delimiter: str) -> tuple[str, Alignment | None]:
    """Where tabs or spaces alone give rows of several widths, both together may give one."""
    if not lines:
        return delimiter, None
    if (
        len({len(_split(line, delimiter)) for line in lines})
        == 1
        < len(_split(lines[0], delimiter))
    ):
        return delimiter, None
    alignment = Alignment([line[:4096] for line in lines])

    def table(split: Callable[[str], list[str]]) -> list[list[str]] | None:
        """From the header on, if it fits every row."""
        rows = [split(line) for line in lines[alignment.header :]]
        return rows if len(set(map(len, rows))) == 1 and len(rows[0]) > 1 else None

    if table(partial(_split, delimiter=delimiter)):
        return delimiter, None
    # An empty cell at a row's end is often left out, and the tabs are still the delimiter.
    tabs = [line.count("\t") for line in lines[alignment.header :]]
    if delimiter == "\t" and 0 < min(tabs) <= max(tabs) == tabs[0] == alignment.width - 1:
        return delimiter, None
    if table(partial(_split, delimiter=" ")):
        return " ", None
    has_runs = (
        alignment.width > 1 and len(roles_named(alignment.split(lines[alignment.header]))) > 1
    )
    if table(alignment.split) and (has_runs or all(alignment.fits(line) for line in lines)):
        return " ", alignment
    return delimiter, None


def _refuse_json_in_cells(lines: Sequence[str]) -> None:
    if 2 * sum(bool(_JSON_AFTER_TEXT.fullmatch(line)) for line in lines) > len(lines) and not any(
        roles_named(_split(lines[0].partition("{")[0], mark)) & {"x", "lat", "along", "from"}
        for mark in "\t;|, "
    ):
        raise UnreadableFile(
            "each line is a JSON object after other text, as in an OwnTracks record. Keep only "
            "the objects, which are then JSON Lines: sed 's/^[^{]*//' FILE"
        )


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT_MARKS)


def _split(line: str, delimiter: str, strict: bool = False) -> list[str]:
    if delimiter == " ":
        found = _WORD.findall(line)
        return [word or text.replace('""', '"') for text, comment, word in found if not comment]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict))
    except csv.Error:
        if strict:
            raise
        return line.split(delimiter)


class _Splitter:
    def __init__(self, delimiter: str, alignment: Alignment | None, observer: Observer) -> None:
        self._delimiter = delimiter
        self._alignment = alignment
        self._observer = observer
        self._blank = delimiter + ' \t"\0\x1a\xa0'
        self._commented_rows = 0
        self._first_commented_row = 0

    def rows(self, blocks: Iterator[Lines]) -> Iterator[Rows]:
        for block in blocks:
            if (rows := self._split_plain_block(block)) is not None:
                yield rows
            else:
                yield from in_blocks(self._split_line_by_line(block, blocks))
        if self._commented_rows:
            self._observer.note(
                f"skipped as comments, though they look like rows: {self._commented_rows:,}, "
                f"from line {self._first_commented_row}. Quote an id that starts with #"
            )

    def _split_plain_block(self, block: Lines) -> Rows | None:
        """None unless each line is a whole row or blank."""
        delimiter, blank = self._delimiter, self._blank
        text = "\n".join(block.texts)
        odd = '":#([\xa0\u202f' if delimiter == " " else ""
        if (
            block.first == 1
            or self._alignment
            or any(mark in text for mark in (*odd, *_COMMENT_MARKS))
        ):
            return None
        lines = [n for n, line in enumerate(block.texts, block.first) if line.strip(blank)]
        texts = [block.texts[n - block.first] for n in lines]
        if '"' not in text:
            separator = None if delimiter == " " else delimiter
            return Rows(lines, [line.split(separator) for line in texts], block.bad)
        try:
            cells = list(csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            return None
        return Rows(lines, cells, block.bad) if len(cells) == len(lines) else None

    def _split_line_by_line(
        self, block: Lines, later: Iterator[Lines]
    ) -> Iterator[tuple[int, Sequence[str]] | BadRow]:
        """Takes from the ``later`` blocks where a quoted cell may go on in them."""
        yield from block.bad
        waiting = deque(enumerate(block.texts, block.first))
        while waiting:
            number, line = waiting.popleft()
            if not line.strip(self._blank) or (number == 1 and _HINT.match(line)):
                continue
            if _is_comment(line):
                self._count_comment(number, line)
                continue
            if self._alignment:
                yield number, self._alignment.split(line)
                continue
            if self._delimiter == " " or line.count('"') % 2 == 0:
                yield number, _split(line, self._delimiter)
                continue
            while len(waiting) < _LINES_IN_A_CELL and (more := next(later, None)):
                yield from more.bad
                waiting.extend(enumerate(more.texts, more.first))
            following = [text for _, text in islice(waiting, _LINES_IN_A_CELL)]
            reader = csv.reader(
                (text + "\n" for text in chain([line], following)),
                delimiter=self._delimiter,
                skipinitialspace=True,
                strict=True,
            )
            try:
                cells = next(reader)
            except csv.Error:
                yield BadRow(number, 'a quote is not closed; write one inside a cell as ""')
                continue
            for _ in range(reader.line_num - 1):
                waiting.popleft()
            yield number, cells

    def _count_comment(self, number: int, line: str) -> None:
        cells = _split(line, self._delimiter)
        if len(cells) > 1 and cells[0].strip("# ") and any(map(is_number, cells[1:])):
            self._commented_rows += 1
            self._first_commented_row = self._first_commented_row or number
