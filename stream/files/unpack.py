"""The bytes of a file or of standard input, gunzipped, in bounded memory."""

import os
import stat
import sys
import zlib
from collections.abc import Iterator
from itertools import chain

from stream.files.items import Observer, UnreadableFile

MIB = 1024 * 1024
MAX_UNPACKED_MIB = 4096
MAX_PACKING = 200
"""Real data packs at most about 50 to 1, and a file made to exhaust memory about 1,000 to 1."""
_ALWAYS_UNPACKED = 16 * MIB
_CHUNK_BYTES = 256 * 1024
_GZIP = b"\x1f\x8b"


def read_bytes(path: str, max_unpacked: int | None, observer: Observer) -> Iterator[bytes]:
    head, chunks = peek(_chunks(path, observer), len(_GZIP))
    return _gunzip(chunks, max_unpacked) if head.startswith(_GZIP) else chunks


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least the first ``size`` bytes, if there are as many, and then the content whole."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= size:
            break
    return head, chain([head], chunks)


def check_unpacked(packed: int, unpacked: int, most_mib: int | None) -> None:
    limit = MAX_UNPACKED_MIB if most_mib is None else most_mib
    if unpacked > limit * MIB:
        cause = f"to more than {limit:,} MiB"
    elif most_mib is None and unpacked > max(_ALWAYS_UNPACKED, MAX_PACKING * packed):
        cause = f"to more than {MAX_PACKING} times its size"
    else:
        return
    raise UnreadableFile(
        f"it unpacks {cause}, which is the limit. If you trust it, give --max-unpacked MIB"
    )


def _chunks(path: str, observer: Observer) -> Iterator[bytes]:
    try:
        # Unbuffered, a read returns what a pipe holds and does not wait to fill the chunk.
        piped = path == "-"
        with open(sys.stdin.fileno() if piped else path, "rb", 0, closefd=not piped) as file:
            status, done = os.fstat(file.fileno()), 0
            size = status.st_size if stat.S_ISREG(status.st_mode) else None
            while chunk := file.read(_CHUNK_BYTES):
                done += len(chunk)
                observer.progress("Reading", done, size)
                yield chunk
    except OSError as error:
        raise UnreadableFile(f"cannot be read: {str(error.strerror or error).lower()}") from None


def _gunzip(chunks: Iterator[bytes], most_mib: int | None) -> Iterator[bytes]:
    # The gzip module waits for a full buffer on a pipe, and does not tell how much it has used.
    packed = unpacked = 0
    member = zlib.decompressobj(wbits=31)
    try:
        for chunk in chunks:
            packed += len(chunk)
            more = True
            while more:
                if member.eof:
                    if not (chunk := chunk.lstrip(b"\0")):
                        break
                    member = zlib.decompressobj(wbits=31)
                data = member.decompress(chunk, _CHUNK_BYTES)
                chunk = member.unused_data if member.eof else member.unconsumed_tail
                more = bool(chunk) or len(data) == _CHUNK_BYTES
                unpacked += len(data)
                check_unpacked(packed - len(chunk), unpacked, most_mib)
                if data:
                    yield data
    except zlib.error as error:
        raise UnreadableFile(f"the gzip data is damaged ({error}); get the file again") from None
    if not member.eof:
        raise UnreadableFile("the gzip data is cut short; get the file again")
