"""A command's input: its events, and everything that the user is told about them."""

from collections.abc import Iterator
from types import TracebackType
from typing import NoReturn, Self

from stream.files.items import BadRow, Event, Observer, UnreadableFile, place
from stream.files.options import ReadOptions
from stream.files.reader import read_events
from stream.network.errors import InvalidEvent
from stream.network.fields import identifier
from stream.protocol.events import decode_event
from stream.terminal.errors import USAGE, fail, say
from stream.terminal.progress import ProgressBar


class InputFile(Observer):
    """As a context manager, it ends the command with status 1 or 2 if the input calls for that."""

    def __init__(self, path: str, options: ReadOptions, show_progress: bool = True) -> None:
        self.name = "standard input" if path == "-" else path
        self.refused = 0
        self.bar = ProgressBar(show_progress)
        self._path = path
        self._options = options

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.bar.close()
        if isinstance(error, UnreadableFile):
            fail(f"{place(self.name, error.line)}: {error}", USAGE)
        if error is None and self.refused:
            fail(self._count_refused())

    def events(self, configure: bool | None = True) -> Iterator[list[Event]]:
        """Every event, well formed or not, a block at a time. Bad rows are reported."""
        for block in read_events(self._path, self._options, self, configure):
            events = [item for item in block if isinstance(item, Event)]
            if len(events) < len(block):
                for item in block:
                    if isinstance(item, BadRow):
                        self.refuse(*item)
            if events:
                yield events

    def well_formed_events(self, configure: bool | None = True) -> Iterator[list[Event]]:
        """Those that the service could decode. The others are reported."""
        for events in self.events(configure):
            if kept := [event for event in events if event.sound or self._is_well_formed(event)]:
                yield kept

    def refuse(self, line: int, message: str, column: str | None = None) -> None:
        self.refused += 1
        say(f"{place(self.name, line, column)}: {message}")

    def give_up(self, message: str) -> NoReturn:
        """End a command that has no result. Refused rows are the likely cause, if there are any."""
        if self.refused:
            fail(f"{self._count_refused()}, and {message}")
        raise UnreadableFile(message)

    def note(self, message: str) -> None:
        say(f"{self.name}: {message}")

    def progress(self, task: str, done: int, total: int | None) -> None:
        self.bar.show(task, done, total)

    def _count_refused(self) -> str:
        return f"{self.name}: {self.refused:,} {'row' if self.refused == 1 else 'rows'} refused"

    def _is_well_formed(self, event: Event) -> bool:
        try:
            decoded = decode_event(event.value)
            if event.key is None:
                identifier(decoded.network, "network")
        except InvalidEvent as error:
            self.refuse(event.line, f"{error.reason}: {error}")
            return False
        return True
