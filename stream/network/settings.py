"""A network's settings, checked as a whole and with the defaults filled in."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stream.algorithms.base import Setup
from stream.algorithms.catalogue import Choice, Entry, Guarantee
from stream.algorithms.link_model import LinkModel
from stream.algorithms.mesh.algorithm import DEFAULT_DELIVERY
from stream.network.declarations import (
    ALGORITHM_SETTINGS,
    LAYOUT_SETTINGS,
    SETTINGS,
    SettingFields,
)
from stream.network.errors import InvalidEvent, UnknownSetting, quote
from stream.network.radio import Radio
from stream.network.route import DEFAULT_OFFSET, AlongRoute, Route
from stream.network.setting_rules import (
    algorithm_fields,
    find_entry,
    power_fields,
    require,
    shape_fields,
)
from stream.network.sources import PlacedSource, check_sources
from stream.network.spaces import Earth, Space, flat_space
from stream.network.values import LatLon, Position


@dataclass(frozen=True, kw_only=True)
class Settings(SettingFields):
    """Checked settings. Two that mean the same are equal, so a setting that is off is None."""

    sources: tuple[PlacedSource, ...]
    """One, or under ``mesh`` several."""
    geographic: bool
    """Whether positions are latitude and longitude."""
    space: str = "line"
    alpha: float = 2.0
    algorithm: str = ""
    route: Route | None = None
    radio: Radio | None = None
    level_ranges: tuple[float, ...] = ()
    """The reach of each of the radio's levels, ascending. Empty without a radio."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_keywords, (self.keywords(),)

    @cached_property
    def entry(self) -> Entry:
        return find_entry(self.space, self.algorithm, self.alpha)

    @property
    def source(self) -> str:
        """The first source."""
        return self.sources[0].device

    @property
    def source_position(self) -> Position:
        return self.sources[0].position

    @property
    def source_site(self) -> Position:
        return self.source_sites[self.source]

    @cached_property
    def source_sites(self) -> Mapping[str, Position]:
        """The site of each source, in the order in which they were given."""
        space = self.make_space()
        return {source.device: space.site(source.position) for source in self.sources}

    @property
    def origin(self) -> LatLon | None:
        """The centre of the projection, where degrees become metres in the plane."""
        position = self.source_position
        return position if isinstance(position, LatLon) and not self.route else None

    @property
    def greatest_range(self) -> float | None:
        return self.level_ranges[-1] if self.level_ranges else self.max_range

    @property
    def delivery_target(self) -> float:
        """What a forecast is held against, also under an algorithm that takes no ``delivery``."""
        return self.delivery or DEFAULT_DELIVERY

    @cached_property
    def link_model(self) -> LinkModel:
        step_db, radio = self.step_db or 0.0, self.radio
        return LinkModel(
            self.alpha,
            self.margin or 0.0,
            # Steps this fine are lost in the rounding of their own exponent.
            step_db if step_db / (10.0 * self.alpha) >= 1e-12 else 0.0,
            self.greatest_range or math.inf,
            level_ranges=self.level_ranges,
            **(radio.link_fields() if radio else {}),
        )

    @property
    def link_limit(self) -> float:
        return self.link_model.link_limit

    def range_adjuster(self) -> Callable[[float], float] | None:
        return self.link_model.range_adjuster()

    def range_beside_source(self) -> float:
        """The range that the source needs for a device at its own position."""
        return (self.link_model.rounder() or float)(self.link_model.margin)

    def powers_dbm(self) -> dict[float, float]:
        """The level to command for each range other than 0. Empty without a radio."""
        return dict(zip(self.level_ranges, self.link_model.levels_dbm, strict=True))

    def guarantee(self) -> Guarantee:
        proven = self.entry.guarantee(Choice(self.alpha, self.epsilon, self.max_changes))
        if self.greatest_range and self.entry.default_changes:
            return Guarantee(None, None)  # Under a maximum range, reach comes before the cap.
        if self.margin or self.radio:
            # A margin or a lowest level costs something on every link, however short, so no ratio
            # can bound it.
            return proven._replace(ratio=None)
        if self.step_db is None or proven.ratio is None:
            return proven
        return proven._replace(ratio=proven.ratio * 10.0 ** (self.step_db / 10.0))

    def make_space(self) -> Space:
        if self.route:
            return AlongRoute(self.route, self.route_offset or DEFAULT_OFFSET)
        return Earth(self.origin) if self.origin else flat_space(self.space, self.circumference)

    def setup(self) -> Setup[Any]:
        """All that an algorithm is told of the settings."""
        source: Any = self.source_site
        return Setup(
            source,
            self.alpha,
            self.max_changes or self.guarantee().max_changes,
            self.circumference or 0.0,
            self.link_model,
            self.horizon or 0.0,
            self.command_price or 0.0,
            self.delivery or 0.0,
        )

    def keywords(self) -> dict[str, Any]:
        """What :func:`check_settings`, or a ``configure`` event, takes to give these again."""
        sources = [source.fields() for source in self.sources]
        given = {name: value for name in SETTINGS if (value := getattr(self, name)) is not None}
        if self.radio:
            given["radio"] = self.radio.fields()
        if self.route:
            given["route"] = self.route.fields()
            given.pop("circumference", None)
        return {"source": sources if len(sources) > 1 else sources[0]} | given

    def event(self, network: str) -> dict[str, Any]:
        """The ``configure`` event that gives a network these settings."""
        return {"type": "configure", "network": network} | self.keywords()

    def changed(self, **named: Any) -> "Settings":
        """With only these settings changed. None puts one back to its default.

        A setting that is not named goes only where it cannot stay: one of ``epsilon`` and
        ``max_changes`` makes way for the other, and a new algorithm sheds what it does not take.

        >>> old = check_settings(source=("rsu", 0), algorithm="kinetic", margin=8)
        >>> new = old.changed(algorithm="sas")
        >>> new.margin, new.timed, new.horizon, new.epsilon
        (8.0, True, None, 0.1)
        """
        kept = self.keywords()
        if (named.get("space", self.space) or "line") != self.space:
            raise InvalidEvent(f"space cannot change from {self.space}; drop the network")
        for name, other in (("epsilon", "max_changes"), ("max_changes", "epsilon")):
            if named.get(name) is not None:
                kept.pop(other, None)
        if named.get("algorithm", self.algorithm) != self.algorithm:
            # Whether the new alpha suits the new algorithm is checked with the rest.
            entry = find_entry(self.space, named["algorithm"], 2.0)
            for name in ALGORITHM_SETTINGS:
                is_old_default = (
                    name == "max_changes" and kept.get(name) == self.entry.default_changes
                )
                if name not in entry.takes or is_old_default:
                    kept.pop(name, None)
        if not named.get("timed", True) and "timed" not in self.entry.needs:
            kept.pop("horizon", None)
        return check_settings(**kept | named)

    def check_replaces(self, old: "Settings") -> None:
        """Refuse a change that a live network cannot make."""
        if self.space == old.space and self.route != old.route:
            raise InvalidEvent("route cannot change on a live network; drop the network")
        kinds = [("x, y", "lat, lon")[each.geographic] for each in (old, self)]
        for field, was, now in (
            *((name, getattr(old, name), getattr(self, name)) for name in LAYOUT_SETTINGS),
            ("source's coordinates", *kinds),
        ):
            if was != now:
                raise InvalidEvent(f"{field} cannot change from {was} to {now}; drop the network")


def check_settings(*, source: object = None, **given: Any) -> Settings:
    """Check the fields of ``configure``. None means the default, for every field."""
    if unknown := [name for name in given if name not in SETTINGS]:
        raise UnknownSetting(
            f"unknown field {quote(unknown[0])}; the fields are source, {', '.join(SETTINGS)}"
        )
    fields = {name: value for name, value in given.items() if value is not None}
    for name, value in fields.items():
        if bounds := SETTINGS[name].metadata["bounds"]:
            fields[name] = bounds.check(value, name)
    fields.setdefault("space", "line")
    fields.setdefault("alpha", 2.0)
    fields |= shape_fields(fields)
    sources = check_sources(source, fields)
    entry = find_entry(fields["space"], fields.get("algorithm"), fields["alpha"])
    if len(sources) > 1:
        require(entry, "several sources", "takes only one source", "give one")
    fields["algorithm"] = entry.name
    fields |= algorithm_fields(entry, fields)
    fields |= power_fields(entry, fields)
    geographic = isinstance(sources[0].position, LatLon)
    settings = Settings(sources=sources, geographic=geographic, **fields)
    if len(sources) > 1:
        _check_projected(settings)
    return settings


def _check_projected(settings: Settings) -> None:
    space = settings.make_space()
    for index, source in enumerate(settings.sources):
        try:
            space.site(source.position)
        except InvalidEvent as error:
            raise InvalidEvent(f"source[{index}]: {error}", error.reason) from None


def _from_keywords(keywords: dict[str, Any]) -> Settings:
    return check_settings(**keywords)
