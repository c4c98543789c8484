"""Which endpoint a path under ``/api/networks/`` means, given that ids may hold slashes."""

from collections.abc import Container, Iterator
from typing import NamedTuple

NETWORKS = "/api/networks/"
_LISTINGS = ("devices", "unreached", "route", "missing")


class Reading(NamedTuple):
    """One way to read a path."""

    template: str
    ids: tuple[str, ...]
    """The network's, and perhaps a device's."""
    is_plain: bool
    """Whether the network's id is a single segment, as it is if it was percent-encoded."""


def reading_of(segments: list[str], networks: Container[str]) -> Reading:
    """``segments`` are the decoded parts of the path after ``/api/networks/``.

    A reading whose network is held wins, and after that a plain one.

    >>> reading_of(["a", "devices", "route"], {"a"})[:2]
    ('/api/networks/{id}/devices/{device}', ('a', 'route'))
    >>> reading_of(["a", "devices", "route"], {"a/devices"})[:2]
    ('/api/networks/{id}/route', ('a/devices',))
    """
    return min(_readings(segments), key=lambda it: (it.ids[0] not in networks, not it.is_plain))


def _readings(segments: list[str]) -> Iterator[Reading]:
    def reading(end: int, rest: str = "", *device: str) -> Reading:
        return Reading(f"{NETWORKS}{{id}}{rest}", ("/".join(segments[:end]), *device), end == 1)

    if len(segments) > 1 and segments[-1] in _LISTINGS:
        yield reading(len(segments) - 1, f"/{segments[-1]}")
    yield reading(len(segments))
    for end in range(1, len(segments) - 1):
        if segments[end] == "devices" and (device := "/".join(segments[end + 1 :])):
            yield reading(end, "/devices/{device}", device)
