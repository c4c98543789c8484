"""An opened file, as the formats see it."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from stream.files.items import Observer
from stream.files.options import ReadOptions
from stream.files.spool import no_room
from stream.files.text import decode, marked_encoding
from stream.files.unpack import check_unpacked, peek, read_bytes

_HEAD_BYTES = 64 * 1024


@dataclass(frozen=True)
class Content:
    name: str
    """In lower case, without ``.gz``."""
    magic: bytes
    """The first bytes."""
    head: str
    """The first text, decoded well enough to tell the format by."""
    chunks: Iterator[bytes]
    options: ReadOptions
    observer: Observer
    for_links: bool = False
    """Whether it is read for its links. Some files hold those beside their devices."""

    @classmethod
    def open(
        cls, path: str, options: ReadOptions, observer: Observer, for_links: bool = False
    ) -> "Content":
        magic, chunks = peek(read_bytes(path, options.max_unpacked, observer), 4)
        # A live pipe of events is known by its first line, and must not wait for more.
        if not (magic.lstrip().startswith(b'{"') and b"\n" in magic):
            magic, chunks = peek(chunks, _HEAD_BYTES)
        magic = magic[:_HEAD_BYTES]
        encoding = options.encoding or marked_encoding(magic) or "utf-8"
        head = next(decode(iter([magic]), encoding, observer), "")
        name = path.lower().removesuffix(".gz")
        return cls(name, magic, head, chunks, options, observer, for_links)

    def copy_to(self, file: IO[bytes]) -> None:
        """For formats that are read from their end, which a pipe does not allow."""
        try:
            file.writelines(self.chunks)
        except OSError as error:
            raise no_room(error) from None
        if self.magic.startswith(b"PK"):
            # zipfile never gives out more than a member declares.
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            check_unpacked(file.seek(0, 2), unpacked, self.options.max_unpacked)

    def text(self, guess: bool = True) -> Iterator[str]:
        """With ``guess`` false, text that is not UTF-8 needs a mark or ``--encoding``."""
        return decode(self.chunks, self.options.encoding, self.observer, guess)
