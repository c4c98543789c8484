"""A GPS receiver's log of NMEA 0183 sentences: one device, with a report for each fix.

Several sentences tell of one fix. Only RMC has the date, the speed and the course.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from stream.files.content import Content
from stream.files.items import BadRow, Observer, Table, UnreadableFile, in_blocks
from stream.files.text import numbered_lines

_ANY = re.compile(r"[$!][A-Z]{2}[A-Z0-9]{2,5},[^$!]*\*[0-9A-Fa-f]{2}|^\$G[A-Z]{4},")
_OF_A_FIX = re.compile(r"\$[A-OQ-Z][A-Z](RMC|GGA|GLL|GNS),[^*$]*(\*[0-9A-Fa-f]{2})?")
_HEADER = ["time", "lat", "lon", "speed (knots)", "heading", "receiver"]
_LEAP = 12 * 3600


@dataclass
class _Fix:
    line: int
    clock: time
    lat: float
    lon: float
    day: date | None = None
    speed: Any = ""
    course: Any = ""

    @property
    def seconds(self) -> float:
        return datetime.combine(date(1970, 1, 1), self.clock, UTC).timestamp()


def recognises(content: Content) -> bool:
    lines = [line for line in content.head.split("\n") if line.strip()][:100]
    return 2 * sum(bool(_ANY.search(line[:1000])) for line in lines) > len(lines) and not (
        lines[0].lstrip().startswith(("{", "["))
    )


def read(content: Content) -> Table:
    roles = {"time": 0, "lat": 1, "lon": 2, "speed": 3, "heading": 4, "device": 5}
    return Table(in_blocks(_rows(_fixes(content), content.observer)), _HEADER, roles, time_unit="s")


def _rows(
    items: Iterator[_Fix | BadRow], observer: Observer
) -> Iterator[tuple[int, list[str]] | BadRow]:
    """Fixes wait for the first date. A log that has none counts from its first midnight."""
    waiting: list[tuple[_Fix, timedelta]] = []
    first_day: date | None = None
    passed, latest = timedelta(), None
    for fix in items:
        if isinstance(fix, BadRow):
            yield fix
            continue
        passed += timedelta(latest is not None and fix.seconds < latest - _LEAP)
        latest = fix.seconds
        waiting.append((fix, passed))
        first_day = fix.day - passed if fix.day else first_day
        if first_day:
            yield from (_row(each, first_day + days) for each, days in waiting)
            waiting.clear()
    if latest is None:
        raise UnreadableFile("it is an NMEA log, but no RMC, GGA, GLL or GNS sentence has a fix")
    if waiting:
        observer.note("no sentence has the date, so times count from midnight")
    yield from (_row(each, date(1970, 1, 1) + days) for each, days in waiting)


def _row(fix: _Fix, day: date) -> tuple[int, list[str]]:
    moment = datetime.combine(day, fix.clock, UTC).timestamp()
    return fix.line, [str(each) for each in (moment, fix.lat, fix.lon, fix.speed, fix.course, 1)]


def _fixes(content: Content) -> Iterator[_Fix | BadRow]:
    held: _Fix | None = None
    without_fix = 0
    for item in numbered_lines(content.text(guess=False)):
        if isinstance(item, BadRow):
            yield item
        elif sentence := _OF_A_FIX.search(item[1]):
            fix = _parse(item[0], sentence[0].strip(), has_checksum=bool(sentence[2]))
            if fix is None:
                without_fix += 1
            elif isinstance(fix, BadRow):
                yield fix
            elif held is None or fix.clock != held.clock:
                yield from [held] if held else ()
                held = fix
            elif fix.day:
                held = fix
    yield from [held] if held else ()
    if without_fix:
        content.observer.note(f"sentences without a fix, left out: {without_fix:,}")


def _parse(line: int, text: str, has_checksum: bool) -> _Fix | BadRow | None:
    from pynmeagps import NMEAReader  # type: ignore[import-untyped,unused-ignore]

    try:
        data = (text if has_checksum else f"{text}*00").encode()
        fields = vars(NMEAReader.parse(data, validate=int(has_checksum)))
        is_void = fields.get("status") == "V" or fields.get("quality") == 0
        if is_void or "" in (fields["lat"], fields["lon"]) or {*fields.get("posMode", "")} == {"N"}:
            return None
        if not (fields["NS"] and fields["EW"] and isinstance(fields["time"], time)):
            raise ValueError("it lacks its time or a hemisphere")
    except Exception as error:  # The library has several kinds, and passes on Python's own.
        cause = "it is cut short" if isinstance(error, KeyError | TypeError) else error
        return BadRow(line, f"the sentence is damaged: {cause}")
    motion = fields.get("spd", ""), fields.get("cog", "")
    return _Fix(
        line, fields["time"], fields["lat"], fields["lon"], fields.get("date") or None, *motion
    )
