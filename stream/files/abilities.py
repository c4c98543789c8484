"""What the algorithm that a file is read for can take, so that nothing is ignored in silence."""

from collections.abc import Iterator
from typing import Any

import msgspec

from stream.files.items import Block, FileEvent, Observer
from stream.network.declarations import DEVICE_FIELDS

# Only the events that hold one of these are decoded. With their quotes, the search would be slower.
_FIELD_MARKS = [name.encode() for name in DEVICE_FIELDS]
_SETTING_MARKS = [b"configure", b"algorithm"]


def takes(algorithm: object, what: str) -> bool:
    """``what`` is an ability or a setting. None is a space's default, which has no rare ability."""
    return algorithm is not None and algorithm in _names_that_take(what)


def needs_times(algorithm: object) -> bool:
    """Whether its networks are timed without being told."""
    from stream.algorithms.catalogue import CATALOGUE

    return any(entry.name == algorithm and "timed" in entry.needs for entry in CATALOGUE)


def flags_that_take(what: str) -> str:
    return " or ".join(f"--algorithm {name}" for name in _names_that_take(what))


def _names_that_take(what: str) -> list[str]:
    # The catalogue brings in the compiler, which converting a file of events does not need.
    from stream.algorithms.catalogue import CATALOGUE

    return list(dict.fromkeys(entry.name for entry in CATALOGUE if what in entry.takes))


def warning_of_ignored_fields(blocks: Iterator[Block], observer: Observer) -> Iterator[Block]:
    """The same blocks. Warns once if a network's algorithm ignores what its devices report."""
    algorithms: dict[bytes | None, object] = {}
    for block in blocks:
        ignored = _ignored([item for item in block if isinstance(item, FileEvent)], algorithms)
        if ignored:
            observer.warn(
                f"the algorithm ignores {' and '.join(ignored)}. To heed "
                f"{'them' if ignored[1:] else 'it'}, give {flags_that_take('device fields')}"
            )
        yield block
        if ignored:
            yield from blocks


def _ignored(events: list[FileEvent], algorithms: dict[bytes | None, object]) -> list[str]:
    """``algorithms`` has that of each network so far, or None for its default."""
    text = b"".join([event.value for event in events])
    marks = [mark for mark in _SETTING_MARKS if mark in text]
    if any(mark in text for mark in _FIELD_MARKS):
        heeded = {name for name in set(algorithms.values()) if takes(name, "device fields")}
        marks += _FIELD_MARKS * bool(marks or set(algorithms.values()) - heeded)
    found: set[str] = set()
    for event in events if marks else ():
        fields = _fields(event) if any(mark in event.value for mark in marks) else {}
        kind, named = fields.get("type"), {n for n in DEVICE_FIELDS if fields.get(n) is not None}
        if kind == "configure" or (kind == "set" and "algorithm" in fields):
            algorithms[event.key] = fields.get("algorithm") and str(fields["algorithm"])
        elif kind in ("join", "move") and named - found and event.key in algorithms:
            found |= set() if takes(algorithms[event.key], "device fields") else named
    return [name for name in DEVICE_FIELDS if name in found]


def _fields(event: FileEvent) -> dict[str, Any]:
    try:
        return msgspec.json.decode(event.value, type=dict[str, Any])
    except (ValueError, msgspec.DecodeError, RecursionError):
        return {}
