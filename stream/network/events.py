"""The events that a network takes.

These types check only an event's shape. The network checks what the values mean. Times, velocities,
settings and a device's fields may hold anything here, because a network that does not use them must
ignore them.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import msgspec
from msgspec import UNSET, UnsetType

from stream.network.declarations import DEVICE_FIELDS, SETTINGS
from stream.network.errors import InvalidEvent, quote

Id: TypeAlias = str | int


class _Event(msgspec.Struct, tag_field="type", kw_only=True, frozen=True, gc=False):
    network: Id
    id: Id | None = None


class Source(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A device that broadcasts, and its position: x; or x and y; or lat and lon."""

    device: Id
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


def _with_fields(name: str, fields: Iterable[str], default: object) -> Any:
    declared = [(each, Any, default) for each in fields]
    return msgspec.defstruct(name, declared, bases=(_Event,), kw_only=True)


if TYPE_CHECKING:
    _WithSettings = _Event
    _WithChangedSettings = _Event
    _WithDeviceFields = _Event
else:
    _WithSettings = _with_fields("_WithSettings", SETTINGS, None)
    # In these two, a field that is left out keeps its value, and null resets it.
    _WithChangedSettings = _with_fields("_WithChangedSettings", SETTINGS, UNSET)
    _WithDeviceFields = _with_fields("_WithDeviceFields", DEVICE_FIELDS, UNSET)


def _source_fields(source: Source | list[Source] | None) -> Any:
    if isinstance(source, list):
        return [*map(_source_fields, source)]
    return source and msgspec.to_builtins(source)


class Configure(
    _WithSettings, tag="configure", kw_only=True, frozen=True, forbid_unknown_fields=True
):
    """Create a network, or replace all of its settings and keep its devices."""

    source: Source | list[Source]

    def fields(self) -> dict[str, Any]:
        """The settings, as keywords."""
        settings = {name: getattr(self, name) for name in SETTINGS}
        return {"source": _source_fields(self.source)} | settings


class Set(_WithChangedSettings, tag="set", kw_only=True, frozen=True, forbid_unknown_fields=True):
    """Change only the settings that are named. Null puts one back to its default."""

    source: Source | list[Source] | UnsetType | None = UNSET

    def fields(self) -> dict[str, Any]:
        """The settings that are named, as keywords."""
        source = {} if self.source is UNSET else {"source": _source_fields(self.source)}
        return source | _named(self, SETTINGS)


class Report(_WithDeviceFields, kw_only=True, frozen=True):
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

    def device_fields(self) -> dict[str, Any]:
        """Those of ``DeviceFields`` that are named."""
        return _named(self, DEVICE_FIELDS)


def _named(event: _Event, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(event, name)) is not UNSET}


class Join(Report, tag="join", frozen=True):
    """Add a device. One that is present is moved."""


class Move(Report, tag="move", frozen=True):
    """Give a present device a new position."""


class Leave(_Event, tag="leave", kw_only=True, frozen=True):
    """Remove a device."""

    device: Id
    time: Any = None


class Links(_Event, tag="links", kw_only=True, frozen=True):
    """A device says whom it hears, and how well."""

    device: Id
    heard: Any
    complete: Any = None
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


Event: TypeAlias = Configure | Join | Move | Leave | Resync | Drop | Tick | Links | Set
TYPE_NAMES: dict[type, str] = {kind: kind.__struct_config__.tag for kind in get_args(Event)}
EVENT_TYPES = tuple(TYPE_NAMES.values())
CAUSES = (*EVENT_TYPES, "expire")
"""What a command can be caused by."""


def events_of_one_network(given: Iterable[Mapping[str, Any]]) -> tuple[Configure, Iterator[Event]]:
    """From dicts: the first event, which makes the network, and the rest."""

    def converted() -> Iterator[Event]:
        names: list[str] = []
        for index, fields in enumerate(given):
            try:
                event = msgspec.convert({"network": "default", **fields}, Event)
            except msgspec.ValidationError as error:
                raise InvalidEvent(f"event {index}: {error}") from None
            names = [*dict.fromkeys((*names, str(event.network)))]
            if len(names) > 1:
                raise InvalidEvent(
                    f"the events are of several networks, {quote(names)}; give one's"
                )
            yield event

    events = converted()
    first = next(events, None)
    if not isinstance(first, Configure):
        raise InvalidEvent("the first event must be a configure", "unknown_network")
    return first, events
