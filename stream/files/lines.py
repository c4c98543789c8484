"""A file or standard input as numbered lines of UTF-8, in bounded memory."""

import codecs
import sys
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from stream.files.items import UnreadableFile

MAX_LINE_BYTES = 512 * 1024
TOO_LONG = f"the line is over {MAX_LINE_BYTES // 1024} KiB; put one row or event on each line"
_CHUNK_BYTES = 64 * 1024


class Line(NamedTuple):
    number: int
    text: bytes | None
    """Without its line end; None if it was longer than the limit."""


def read_chunks(path: str) -> Iterator[bytes]:
    """The bytes of ``path``, or of standard input for ``-``, as they become available."""
    try:
        # Unbuffered, a read returns what a pipe holds and does not wait to fill the chunk.
        with open(sys.stdin.fileno() if path == "-" else path, "rb", 0, closefd=path != "-") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise UnreadableFile(f"cannot be read: {error.strerror or error}") from None


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The start of the content, enough to tell its format, and then the content whole."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head.strip()) > len(codecs.BOM_UTF8) or len(head) > _CHUNK_BYTES:
            break
    return head, chain([head], chunks)


def split_lines(chunks: Iterator[bytes]) -> Iterator[list[Line]]:
    """For each chunk, the lines that it completes. A line ends in LF, CRLF or CR."""
    number, unfinished, after_cr = 0, b"", False
    for chunk in chunks:
        if after_cr:
            chunk = chunk.removeprefix(b"\n")
        after_cr = chunk.endswith(b"\r")
        texts = (unfinished + chunk).splitlines()
        complete = not texts or chunk.endswith((b"\n", b"\r"))
        # One byte past the limit is enough to know later that the line was too long.
        unfinished = b"" if complete else texts.pop()[: MAX_LINE_BYTES + 1]
        if texts:
            yield [_line(n, text) for n, text in enumerate(texts, number + 1)]
            number += len(texts)
    if unfinished:
        yield [_line(number + 1, unfinished)]


def _line(number: int, text: bytes) -> Line:
    if len(text) > MAX_LINE_BYTES:
        return Line(number, None)
    return Line(number, text.removeprefix(codecs.BOM_UTF8))
