"""The reader for Python programs: flags are keywords, and what a command prints is a warning."""

import json
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

from stream.files.items import BadRow, FileEvent, Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events
from stream.files.setting_files import read_setting_files
from stream.network.errors import InvalidEvent
from stream.protocol.events import decode_event

_SHOWN_BAD_ROWS = 5
_log = logging.getLogger("stream.files")


class FileWarning(UserWarning):
    """A row of a file was refused, or the file may have been misread."""


def read(path: str | os.PathLike[str], **flags: Any) -> Iterator[dict[str, Any]]:
    """The events of a file, as ``rangecast convert`` prints them, each as a dict.

    Each flag is a keyword, such as ``source="gw-1"`` or ``max_changes=3``. A bad row gives a
    :class:`FileWarning`, and a file that cannot be used raises :class:`UnreadableFile`. What the
    reader chose is logged at level INFO, by the logger ``stream.files``.
    """
    return _events(os.fspath(path), read_options(**flags))


def read_options(**flags: Any) -> ReadOptions:
    """Takes what a flag takes, and what a program has at hand: paths, numbers, lists and dicts."""
    known = [each.name for each in fields(ReadOptions)]
    if unknown := [name for name in flags if name not in known]:
        raise TypeError(f"there is no flag {unknown[0]!r}; the flags are {', '.join(known)}")
    given = {name: _as_flag(name, value) for name, value in flags.items() if value is not None}
    return ReadOptions(**read_setting_files(given, _Warner("")))


def _as_flag(name: str, value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if name in ("columns", "link_columns") and isinstance(value, Mapping):
        return ",".join(f"{role}={column or ''}" for role, column in value.items())
    if name == "radio" and isinstance(value, Mapping):
        return {field: each for field, each in value.items() if field != "description"}
    if name in ("source", "network", "sheet", "route_line") and isinstance(value, Integral):
        return str(value)
    if name == "source" and not isinstance(value, str):
        return [str(each) for each in value]
    if name == "source_at" and not isinstance(value, str):
        is_one = isinstance(value, Real) or all(isinstance(each, Real) for each in value)
        return [_as_position(each) for each in ([value] if is_one else value)]
    return value


def _as_position(value: Any) -> str:
    return str(value) if isinstance(value, str | Real) else ",".join(map(str, value))


class _Warner(Observer):
    def __init__(self, name: str) -> None:
        self._prefix = f"{name}: " if name else ""

    def note(self, message: str) -> None:
        _log.info("%s%s", self._prefix, message)

    def warn(self, message: str) -> None:
        warnings.warn(self._prefix + message, FileWarning, stacklevel=2)

    def beside(self, path: str) -> Observer:
        return _Warner(path)


def _events(path: str, options: ReadOptions) -> Iterator[dict[str, Any]]:
    observer, refused = _Warner(path), 0
    try:
        for block in read_events(path, options, observer):
            for item in block:
                event = _decoded(item) if isinstance(item, FileEvent) else item
                if not isinstance(event, BadRow):
                    yield event
                elif (refused := refused + 1) <= _SHOWN_BAD_ROWS:
                    place = event.place or observer.place(path, event.line)
                    column = f", column {event.column}" if event.column else ""
                    warnings.warn(f"{place}{column}: {event.message}", FileWarning, stacklevel=2)
    except UnreadableFile as error:
        place = error.place or observer.place(path, error.line)
        raise UnreadableFile(f"{place}: {error}", error.line) from None
    if refused > _SHOWN_BAD_ROWS:
        observer.warn(f"{refused:,} rows refused")


def _decoded(item: FileEvent) -> dict[str, Any] | BadRow:
    try:
        if not item.is_checked:
            decode_event(item.value)
    except InvalidEvent as error:
        return BadRow(item.line, f"{error.reason}: {error}")
    event: dict[str, Any] = json.loads(item.value)
    return event
