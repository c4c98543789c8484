"""A command's input: its events, and everything that the user is told about them."""

import re
from collections import Counter
from collections.abc import Iterator
from types import TracebackType
from typing import NoReturn, Self

import msgspec

from stream.files.items import BadRow, FileEvent, Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events
from stream.network.errors import InvalidEvent
from stream.network.events import Configure, Join, Leave, Links, Move, Source
from stream.network.fields import coordinate, identifier
from stream.network.spaces import lat_lon
from stream.protocol.events import decode_event
from stream.terminal.errors import USAGE, fail, say
from stream.terminal.progress import ProgressBar

_POSITIONED = (Join, Move, Source)
_SHOWN_OF_A_KIND = 5
_MAX_KINDS = 200
_PARTICULARS = re.compile(r"""'.*?'(?!\w)|".*?"|-?\d[\d.,e+-]*""")
"""Errors are alike if they differ only in these: quoted values and numbers."""
_decode_report = msgspec.json.Decoder(Join | Move).decode


class InputFile(Observer):
    """As a context manager, it ends the command with status 1 or 2 if the input calls for that."""

    def __init__(self, path: str, options: ReadOptions, show_progress: bool = True) -> None:
        self.name = "standard input" if path == "-" else path
        self.refused = 0
        self._refused_elsewhere = 0
        """Those of them that are in a file which a flag names."""
        self.bar = ProgressBar(show_progress)
        self._path = path
        self._options = options
        self._kinds: Counter[tuple[str | None, str]] = Counter()
        self._examples: dict[tuple[str | None, str], str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.bar.close()
        self._sum_up()
        if isinstance(error, UnreadableFile):
            fail(f"{error.place or self._place(error.line)}: {error}", USAGE)
        if error is None and self.refused:
            fail(self._count_refused())

    def events(self, configure: bool | None = True) -> Iterator[list[FileEvent]]:
        """Every event, well formed or not, a block at a time. Bad rows are reported."""
        for block in read_events(self._path, self._options, self, configure):
            events = [item for item in block if isinstance(item, FileEvent)]
            if len(events) < len(block):
                for item in block:
                    if isinstance(item, BadRow):
                        self.refuse(*item)
            if events:
                yield events

    def well_formed_events(
        self, configure: bool | None = True, check_values: bool = False
    ) -> Iterator[list[FileEvent]]:
        """Those that the service could decode. The others are reported.

        With ``check_values``, so are those with an id or a position that no network takes.
        """
        for events in self.events(configure):
            if kept := [e for e in events if e.is_checked or self._is_well_formed(e, check_values)]:
                yield kept

    def refuse(
        self, line: int, message: str, column: str | None = None, place: str | None = None
    ) -> None:
        self.refused += 1
        self._refused_elsewhere += place is not None
        kind = column, _PARTICULARS.sub("", message)
        if kind in self._kinds or len(self._kinds) < _MAX_KINDS:
            self._kinds[kind] += 1
            within = f", column {column}" if column else ""
            self._examples[kind] = f"{place or self._place(line)}{within}: {message}"
            if self._kinds[kind] <= _SHOWN_OF_A_KIND:
                say(self._examples[kind])

    def give_up(self, message: str) -> NoReturn:
        """End a command that has no result. Refused rows are the likely cause, if there are any."""
        if self.refused:
            self._sum_up()
            fail(f"{self._count_refused()}, and {message}")
        raise UnreadableFile(message)

    def note(self, message: str) -> None:
        say(f"{self.name}: {message}")

    def progress(self, task: str, done: int, total: int | None) -> None:
        self.bar.show(task, done, total)

    def beside(self, path: str) -> "InputFile":
        other = InputFile(path, self._options, show_progress=False)
        other.bar = self.bar
        return other

    def _place(self, line: int) -> str:
        return self.place(self.name, line)

    def _sum_up(self) -> None:
        """Say how many errors of each kind were not shown, with the last of them."""
        for kind, count in self._kinds.items():
            if (hidden := count - _SHOWN_OF_A_KIND) > 0:
                more = f" (and {hidden - 1:,} more like it, not shown)" if hidden > 1 else ""
                say(self._examples[kind] + more)
        self._kinds.clear()

    def _count_refused(self) -> str:
        count = f"{self.refused:,} {'row' if self.refused == 1 else 'rows'} refused"
        return count if self._refused_elsewhere else f"{self.name}: {count}"

    def _is_well_formed(self, event: FileEvent, check_values: bool) -> bool:
        """This runs for every row, so the decoding is not a function of its own."""
        try:
            try:
                # An event with a key has passed the limits, whose check takes longer than decoding.
                decoded = _decode_report(event.value) if event.key else decode_event(event.value)
            except (ValueError, msgspec.DecodeError):
                decoded = decode_event(event.value)
            if event.key is None:
                identifier(decoded.network, "network")
            if check_values:
                _check_values(decoded)
        except InvalidEvent as error:
            self.refuse(event.line, f"{error.reason}: {error}")
            return False
        return True


def _check_values(event: object) -> None:
    if isinstance(event, _POSITIONED):
        identifier(event.device, "device")
        if event.x is not None:
            coordinate(event.x, "x")
        elif event.lat is not None and event.lon is not None:
            lat_lon((event.lat, event.lon))
        else:
            raise InvalidEvent("its position is missing; it must have x, x and y, or lat and lon")
    elif isinstance(event, Leave | Links):
        identifier(event.device, "device")
    elif isinstance(event, Configure):
        for source in event.source if isinstance(event.source, list) else [event.source]:
            _check_values(source)
