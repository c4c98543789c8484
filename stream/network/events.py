"""The events that a network takes.

These types check only an event's shape. The network checks what the values mean. Times, velocities
and settings may hold anything here, because a network that does not use them must ignore them.
"""

from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import msgspec

from stream.network.declarations import SETTINGS

Id: TypeAlias = str | int


class _Event(msgspec.Struct, tag_field="type", kw_only=True, frozen=True, gc=False):
    network: Id
    id: Id | None = None


class Source(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """The device that broadcasts, and its position: x; or x and y; or lat and lon."""

    device: Id
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


if TYPE_CHECKING:
    _WithSettings = _Event
else:
    _WithSettings = msgspec.defstruct(
        "_WithSettings", [(name, Any, None) for name in SETTINGS], bases=(_Event,), kw_only=True
    )


class Configure(
    _WithSettings, tag="configure", kw_only=True, frozen=True, forbid_unknown_fields=True
):
    """Create a network, or replace all of its settings and keep its devices."""

    source: Source

    def fields(self) -> dict[str, Any]:
        """The settings, as keywords."""
        source = msgspec.structs.asdict(self.source)
        given = {name: value for name, value in source.items() if value is not None}
        return {"source": given} | {name: getattr(self, name) for name in SETTINGS}


class Report(_Event, kw_only=True, frozen=True):
    """A device says where it is."""

    device: Id
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    time: Any = None
    vx: Any = None
    vy: Any = None
    speed: Any = None
    heading: Any = None


class Join(Report, tag="join", frozen=True):
    """Add a device. One that is present is moved."""


class Move(Report, tag="move", frozen=True):
    """Give a present device a new position."""


class Leave(_Event, tag="leave", kw_only=True, frozen=True):
    """Remove a device."""

    device: Id
    time: Any = None


class Tick(_Event, tag="tick", kw_only=True, frozen=True):
    """Advance a timed network's clock, so that silent devices expire."""

    time: Any


class Resync(_Event, tag="resync", kw_only=True, frozen=True):
    """Send every device's range again, or one device's."""

    device: Id | None = None


class Drop(_Event, tag="drop", kw_only=True, frozen=True):
    """Command every range to 0 and remove the network."""

    forget: Any = None


Event: TypeAlias = Configure | Join | Move | Leave | Resync | Drop | Tick
TYPE_NAMES: dict[type, str] = {kind: kind.__struct_config__.tag for kind in get_args(Event)}
EVENT_TYPES = tuple(TYPE_NAMES.values())
CAUSES = (*EVENT_TYPES, "expire")
"""What a command can be caused by."""
