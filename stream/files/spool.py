"""Blocks kept for a later pass: in memory while they are few, else in a temporary file."""

import pickle
import tempfile
from collections.abc import Iterator
from typing import Generic, Self, TypeVar

from stream.files.items import UnreadableFile
from stream.files.unpack import MIB

Item = TypeVar("Item")


class Spool(Generic[Item]):
    """Append everything first; then iterate, as often as needed."""

    def __enter__(self) -> Self:
        self._file = tempfile.SpooledTemporaryFile(4 * MIB)
        self._count = 0
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def append(self, item: Item) -> None:
        try:
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        except OSError as error:
            raise no_room(error) from None
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)


def no_room(error: OSError) -> UnreadableFile:
    return UnreadableFile(
        f"cannot write a temporary file: {str(error.strerror).lower()}. Name a folder in TMPDIR"
    )
