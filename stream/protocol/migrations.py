"""How a state row of each earlier format becomes one of the next. None of these is ever removed.

They work on plain lists, and name no type or constant of today's, which may change again.
"""

from collections.abc import Callable
from typing import Any


def _from_format_1(kind: str, row: list[Any]) -> list[Any]:
    # Format 2 only adds fields at the end of rows, and their defaults mean what format 1 meant.
    return [2, *row[1:]]


def _from_format_2(kind: str, row: list[Any]) -> list[Any]:
    if kind == "DeviceRow":
        return [3, _device_record(*row[1:])]
    if kind == "NetworkRow":
        return [3, *_network_fields(*row[1:])]
    return [3, *row[1:]]


def _device_record(
    site: Any,
    carries_or_expired: Any,
    note: Any,
    position: Any,
    times: Any = None,
    track: Any = None,
) -> list[Any]:
    if site is None:
        return ["departed", "expire" if carries_or_expired else "leave", times]
    return ["present", site, times, track and _track(*track), position, note, carries_or_expired]


def _track(parent: Any, length: Any, numbers: list[Any]) -> list[Any]:
    vx, vy, *notes = numbers
    return [parent, length, [vx, vy], notes]


def _network_fields(
    seq: Any,
    settings: Any = None,
    devices: Any = 0,
    digest: Any = 0,
    source_note: Any = None,
    memo: Any = (),
    clock: Any = None,
) -> list[Any]:
    track = None
    if isinstance(settings, dict) and settings.get("algorithm") == "kinetic":
        # Its memo began with the source's range and the six numbers of its motion.
        track, memo = _track(None, memo[0], memo[1:7]), memo[7:]
    return [seq, settings, devices, digest, memo, clock, 0, 0, [source_note, track]]


MIGRATIONS: dict[int, Callable[[str, list[Any]], list[Any]]] = {
    1: _from_format_1,
    2: _from_format_2,
}
"""By the old version. Each is given the name of the row's type, and the row."""
