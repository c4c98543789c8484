"""Bytes as text with one kind of line end, and text as numbered lines.

A byte that fits no encoding is kept as a lone surrogate, so that it costs at most its own row.
"""

import codecs
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from stream.files.items import BadRow, Observer, UnreadableFile
from stream.files.unpack import MIB, peek
from stream.network.errors import quote

MAX_LINE = MIB
"""In characters. A longer line is a bad row."""
_REFUSED_LINE = 16 * MAX_LINE
TOO_LONG = "the line is longer than the limit of 1 MiB; put one row or event on each line"
UNDECODED = re.compile("[\ud800-\udfff]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class Lines(NamedTuple):
    """Consecutive lines, without their ends. One that is too long is left empty."""

    first: int
    texts: list[str]
    bad: list[BadRow]


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes show or declare."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # UTF-16 without a mark: digits and separators have a zero as one of their two bytes.
    even, odd, quarter = head[0:400:2].count(0), head[1:400:2].count(0), len(head[:400]) / 4
    if max(even, odd) > quarter > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(head)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def decode(
    chunks: Iterator[bytes], encoding: str | None, observer: Observer, guess: bool = True
) -> Iterator[str]:
    """Without a mark or an ``encoding``, text is UTF-8 unless its first non-ASCII bytes are not."""
    head, chunks = peek(chunks, 4)
    encoding = encoding or marked_encoding(head)
    undecided = guess and encoding is None
    decoder = _decoder(encoding or "utf-8")
    try:
        for chunk in chunks:
            if undecided and not chunk.isascii():
                undecided = False
                if not chunk.endswith((b"\n", b"\r")):
                    chunk += next(chunks, b"")
                if not _is_mostly_utf8(chunk):
                    from stream.files.code_pages import guess_code_page

                    encoding = guess_code_page(chunk)
                    observer.note(f"not UTF-8; read as {encoding} (see --encoding)")
                    state = decoder.getstate()
                    decoder = _decoder(encoding)
                    decoder.setstate(state)
            if text := decoder.decode(chunk).replace("\ufeff", ""):
                yield text
        if text := decoder.decode(b"", final=True):
            yield text
    except UnicodeError as error:
        raise UnreadableFile(f"not {encoding} text ({error}); give the right --encoding") from None


def split_lines(text: Iterator[str]) -> Iterator[Lines]:
    """For each piece of text, the lines that it completes."""
    number, unfinished, length = 1, "", 0
    for piece in text:
        texts = piece.split("\n")
        length += len(texts[0])
        if length > _REFUSED_LINE:
            raise UnreadableFile(TOO_LONG, number)
        texts[0] = (unfinished + texts[0])[: MAX_LINE + 1]
        unfinished = texts.pop()
        if texts:
            length = len(unfinished)
            yield _lines(number, texts)
            number += len(texts)
    if unfinished:
        yield _lines(number, [unfinished])


def numbered_lines(text: Iterator[str]) -> Iterator[tuple[int, str] | BadRow]:
    for block in split_lines(text):
        yield from block.bad
        yield from enumerate(block.texts, block.first)


def _lines(first: int, texts: list[str]) -> Lines:
    if max(map(len, texts)) <= MAX_LINE:
        return Lines(first, texts, [])
    bad = [BadRow(n, TOO_LONG) for n, text in enumerate(texts, first) if len(text) > MAX_LINE]
    return Lines(first, ["" if len(text) > MAX_LINE else text for text in texts], bad)


def _decoder(encoding: str) -> io.IncrementalNewlineDecoder:
    try:
        b"0000".decode(encoding, "ignore")  # Refuses codecs that are not for text.
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
    except (LookupError, ValueError):
        raise UnreadableFile(
            f"unknown encoding {quote(encoding)}; give --encoding a name such as utf-8 or cp1252"
        ) from None
    return io.IncrementalNewlineDecoder(decoder, translate=True)


def _is_mostly_utf8(data: bytes) -> bool:
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(data)
    invalid = len(UNDECODED.findall(text))
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= invalid
