"""``stream.compare``: the command of that name, for Python programs."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from stream.analysis.compare_flags import options_for_the_file, row_choices
from stream.analysis.comparison import compare_file
from stream.files.items import UnreadableFile
from stream.files.library import FileWarning, read_options
from stream.files.options import ReadOptions
from stream.terminal.input_file import InputFile

_SHOWN_REFUSALS = 5
_log = logging.getLogger("stream.files")


def compare(
    path_or_events: str | os.PathLike[str] | Iterable[Mapping[str, Any]],
    *,
    algorithm: str | Iterable[str] | None = None,
    epsilon: float | Iterable[float] | None = None,
    max_changes: int | Iterable[int] | None = None,
    command_price: float | Iterable[float] | None = None,
    time_limit: float | None = None,
    **flags: Any,
) -> list[dict[str, Any]]:
    """The rows of ``rangecast compare --json``, each with its ``network``, as flat dicts.

    It takes a file, events as dicts, or a data frame with the columns of a file. Each flag is a
    keyword, and one that can be repeated takes a list. Refused rows give a ``FileWarning``, and
    input that cannot be used raises ``UnreadableFile``.
    """
    options = read_options(**flags)
    choices = row_choices(options, *map(_listed, (algorithm, epsilon, max_changes, command_price)))
    with _as_file(path_or_events) as (path, name):
        file = _QuietFile(path, options_for_the_file(options), name)
        try:
            comparisons = compare_file(file, choices, time_limit)
        except UnreadableFile as error:
            place = error.place or file.place(name, error.line)
            raise UnreadableFile(f"{place}: {error}", error.line) from None
    if file.refused > _SHOWN_REFUSALS:
        file.warn(f"{file.refused:,} rows refused")
    if not comparisons:
        raise UnreadableFile("; ".join([f"{name}: there is nothing to compare", *file.left_out]))
    results = [each.as_json() for each in comparisons]
    return [{"network": each["network"]} | row for each in results for row in each["algorithms"]]


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return [*value] if isinstance(value, Iterable) and not isinstance(value, str) else [value]


@contextmanager
def _as_file(given: Any) -> Iterator[tuple[str, str]]:
    """A path, and what messages call it. What is no file yet becomes one, to be read like any."""
    if isinstance(given, str | os.PathLike):
        yield os.fspath(given), os.fspath(given)
        return
    with tempfile.TemporaryDirectory() as folder:
        if hasattr(given, "to_csv"):
            path, name = Path(folder, "frame.csv"), "the data frame"
            given.to_csv(path, index=any(given.index.names))
        else:
            path, name = Path(folder, "events.jsonl"), "the events"
            path.write_bytes(msgspec.json.Encoder(enc_hook=_plain).encode_lines(given))
        yield str(path), name


def _plain(value: Any) -> Any:
    """NumPy's numbers and pandas' times, as JSON has them."""
    for method in ("isoformat", "tolist"):
        if hasattr(value, method):
            return getattr(value, method)()
    raise TypeError(f"an event cannot hold a value of type {type(value).__name__}")


class _QuietFile(InputFile):
    """Prints nothing: doubts are Python's warnings, and other notes are logged."""

    def __init__(self, path: str, options: ReadOptions, name: str) -> None:
        super().__init__(path, options, show_progress=False)
        self.name = name
        self.left_out: list[str] = []

    def refuse(
        self, line: int, message: str, column: str | None = None, place: str | None = None
    ) -> None:
        self.refused += 1
        if self.refused <= _SHOWN_REFUSALS:
            where = (place or self.place(self.name, line)) + (
                f", column {column}" if column else ""
            )
            warnings.warn(f"{where}: {message}", FileWarning, stacklevel=2)

    def note(self, message: str) -> None:
        self.left_out += [message] * message.startswith("left out")
        _log.info("%s: %s", self.name, message)

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", FileWarning, stacklevel=2)

    def beside(self, path: str) -> InputFile:
        return _QuietFile(path, self._options, path)
