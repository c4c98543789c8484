"""Which moment of a trace ``solve`` shows, and which other moment would show more."""

import math
from collections.abc import Iterable

import msgspec

from stream.files.items import FileEvent, UnreadableFile
from stream.files.tables.times import seconds_of, written
from stream.network.errors import quote

_TOLERANCE = 1e-6
"""Times are printed to the microsecond, and a printed one must find its moment again."""


class _TimedEvent(msgspec.Struct):
    type: str
    time: float | str
    device: str | int | None = None


_decode = msgspec.json.Decoder(_TimedEvent).decode


class MomentFilter:
    """Keeps the events up to the moment ``at``, or all of them, and counts the devices present."""

    def __init__(self, at: str | None) -> None:
        self._at = math.inf if at is None else seconds_of(at)
        if math.isnan(self._at):
            raise UnreadableFile(
                f"--at must be seconds or like 2024-01-31T08:00:00, not {quote(at)}"
            )
        self._seen: set[tuple[bytes | None, str]] = set()
        self._present: set[tuple[bytes | None, str]] = set()
        self._shown = 0
        self._most, self._busiest = 0, 0.0
        self._first, self._last = math.inf, -math.inf

    def keep(self, events: Iterable[FileEvent]) -> list[FileEvent]:
        return [event for event in events if self._is_kept(event)]

    def describe(self) -> str | None:
        """None for a file without times. Call it after the last event."""
        if self._first > self._last:
            if self._at < math.inf:
                raise UnreadableFile("--at needs a trace or events with times, and it has none")
            return None
        if not (count := len(self._seen)):  # The devices stand still, and only links have times.
            return f"showing the links as they are at {written(min(self._at, self._last))}"
        if self._at < math.inf:
            shown = f"{written(self._at)}, when {self._shown:,} of {count:,} devices are present"
        else:
            left = f"{count - len(self._present):,} of {count:,} devices have left"
            shown = f"the end, after {written(self._last)}, when {left}"
        busiest = f"has {self._most:,}: --at {written(self._busiest)}"
        return f"showing {shown}. The busiest moment since {written(self._first)} {busiest}"

    def _is_kept(self, event: FileEvent) -> bool:
        try:
            timed = _decode(event.value)
        except (ValueError, msgspec.DecodeError, RecursionError):
            return True
        time = seconds_of(timed.time) if isinstance(timed.time, str) else timed.time
        if math.isnan(time):
            return True
        self._first, self._last = min(self._first, time), max(self._last, time)
        device, before = (event.key, str(timed.device)), len(self._present)
        if timed.type == "join":
            self._seen.add(device)
            self._present.add(device)
        elif timed.type == "leave":
            self._present.discard(device)
        if len(self._present) > self._most:
            self._most, self._busiest = len(self._present), time
        # A device is still present at the moment of its last report, which its leave also has.
        is_kept = time <= self._at + (-_TOLERANCE if timed.type == "leave" else _TOLERANCE)
        self._shown += (len(self._present) - before) * is_kept
        return is_kept
