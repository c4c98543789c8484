"""A real radio: a few power levels, and how far each of them reaches."""

import math
from collections.abc import Mapping
from typing import Any

import msgspec

from stream.network.declarations import MAX_DECIBELS
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import MAX_COORDINATE, Bounds, as_list, number

MAX_LEVELS = 256
DEFAULT_FADING_DB = 6.0
_DRAW = Bounds(above=0, most=1e9)
_REQUIRED = ("levels_dbm", "sensitivity_dbm", "loss_at_1m_db")
_FIELDS = (*_REQUIRED, "fade_margin_db", "fading_db", "draw_mw", "description")


class Radio(msgspec.Struct, frozen=True):
    """A radio's power levels, and the losses that decide how far each reaches."""

    levels_dbm: tuple[float, ...]
    sensitivity_dbm: float
    loss_at_1m_db: float
    fade_margin_db: float = 0.0
    fading_db: float = DEFAULT_FADING_DB
    draw_mw: tuple[float, ...] | None = None

    def ranges(self, alpha: float) -> tuple[float, ...]:
        """Each level's reach in metres, by log-distance path loss with the exponent ``alpha``.

        >>> Radio((0, 20), sensitivity_dbm=-80, loss_at_1m_db=40).ranges(alpha=2)
        (100.0, 1000.0)
        """
        return tuple(
            10.0 ** ((level - self._dbm_for_1m()) / (10.0 * alpha)) for level in self.levels_dbm
        )

    def milliwatts(self, cost: float) -> float:
        """The total power of ranges that cost this much. Power is proportional to range^alpha."""
        return cost * math.pow(10.0, self._dbm_for_1m() / 10.0)

    def top_milliwatts(self) -> float:
        return math.pow(10.0, self.levels_dbm[-1] / 10.0)

    def fields(self) -> dict[str, Any]:
        return {
            name: [*value] if isinstance(value, tuple) else value
            for name, value in msgspec.structs.asdict(self).items()
            if value is not None
        }

    def link_fields(self) -> dict[str, Any]:
        """Its part of the link model."""
        return msgspec.structs.asdict(self) | {"draw_mw": self.draw_mw or ()}

    def _dbm_for_1m(self) -> float:
        return self.sensitivity_dbm + self.loss_at_1m_db + self.fade_margin_db


def check_radio(given: object, alpha: float) -> Radio:
    """Check the setting ``radio``. Its ``description`` is for people, and is not kept."""
    if isinstance(given, Radio):
        given = given.fields()
    if not isinstance(given, Mapping):
        raise InvalidEvent(
            f"radio must be an object with {', '.join(_REQUIRED)}, not {quote(given)}"
        )
    if unknown := [name for name in given if name not in _FIELDS]:
        raise InvalidEvent(
            f"radio has an unknown field {quote(unknown[0])}; the fields are {', '.join(_FIELDS)}"
        )
    if missing := [name for name in _REQUIRED if given.get(name) is None]:
        raise InvalidEvent(f"radio.{missing[0]} is missing; a radio needs {', '.join(_REQUIRED)}")
    fade_margin, fading = given.get("fade_margin_db"), given.get("fading_db")
    listed = _levels(given["levels_dbm"])
    radio = Radio(
        tuple(sorted(set(listed))),
        _decibels(given["sensitivity_dbm"], "sensitivity_dbm"),
        _decibels(given["loss_at_1m_db"], "loss_at_1m_db", least=0.0),
        _decibels(0.0 if fade_margin is None else fade_margin, "fade_margin_db", least=0.0),
        _decibels(DEFAULT_FADING_DB if fading is None else fading, "fading_db", least=0.0),
        None if given.get("draw_mw") is None else _draws(given["draw_mw"], listed),
    )
    ranges = radio.ranges(alpha)
    if ranges[-1] > MAX_COORDINATE or ranges[0] < 1.0 / MAX_COORDINATE:
        raise InvalidEvent(
            f"radio reaches from {ranges[0]:.3g} to {ranges[-1]:.3g} m at alpha {alpha:g}, which "
            "no real one does. Check the sign of sensitivity_dbm, which is usually negative"
        )
    if len(set(ranges)) < len(ranges):
        raise InvalidEvent("radio.levels_dbm has two levels too close together to tell apart")
    return radio


def _levels(given: object) -> list[float]:
    levels = as_list(given)
    if levels is None or not 0 < len(levels) <= MAX_LEVELS:
        raise InvalidEvent(
            f"radio.levels_dbm must be a list of 1 to {MAX_LEVELS} numbers, not {quote(given)}"
        )
    checked = [_decibels(level, f"levels_dbm[{index}]") for index, level in enumerate(levels)]
    # A whole level is written without a fraction, for firmware that reads it as an integer.
    return [int(level) if level.is_integer() else level for level in checked]


def _draws(given: object, levels: list[float]) -> tuple[float, ...]:
    """In the order of the levels once those are sorted."""
    draws = as_list(given)
    if draws is None or len(draws) != len(levels):
        raise InvalidEvent(
            f"radio.draw_mw must have one value for each of the {len(levels)} in levels_dbm, "
            f"not {quote(given)}"
        )
    by_level: dict[float, float] = {}
    for index, level in enumerate(levels):
        draw = _DRAW.check(draws[index], f"radio.draw_mw[{index}]")
        if by_level.setdefault(level, draw) != draw:
            raise InvalidEvent(f"radio.draw_mw has two values for the level {level:g} dBm")
    return tuple(by_level[level] for level in sorted(by_level))


def _decibels(value: object, field: str, least: float = -MAX_DECIBELS) -> float:
    checked = number(value, f"radio.{field}")
    if not least <= checked <= MAX_DECIBELS:
        raise InvalidEvent(
            f"radio.{field} must be within {least:g}..{MAX_DECIBELS:g}, not {checked!r}"
        )
    return checked
