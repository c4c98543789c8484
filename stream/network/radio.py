"""A real radio: a few power levels, and how far each of them reaches."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from stream.network.errors import InvalidEvent, quote
from stream.network.fields import MAX_COORDINATE, number

MAX_LEVELS = 256
MAX_DECIBELS = 300.0
_REQUIRED = ("levels_dbm", "sensitivity_dbm", "loss_at_1m_db")
_FIELDS = (*_REQUIRED, "fade_margin_db", "description")


class Radio(msgspec.Struct, frozen=True):
    """A radio's power levels, and the losses that decide how far each reaches."""

    levels_dbm: tuple[float, ...]
    sensitivity_dbm: float
    loss_at_1m_db: float
    fade_margin_db: float = 0.0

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
        return msgspec.structs.asdict(self) | {"levels_dbm": [*self.levels_dbm]}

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
    fade_margin = given.get("fade_margin_db")
    radio = Radio(
        _levels(given["levels_dbm"]),
        _decibels(given["sensitivity_dbm"], "sensitivity_dbm"),
        _decibels(given["loss_at_1m_db"], "loss_at_1m_db", least=0.0),
        _decibels(0.0 if fade_margin is None else fade_margin, "fade_margin_db", least=0.0),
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


def _levels(given: Any) -> tuple[float, ...]:
    levels = given.tolist() if hasattr(given, "tolist") else given
    is_list = isinstance(levels, Sequence) and not isinstance(levels, str | bytes)
    if not is_list or not 0 < len(levels) <= MAX_LEVELS:
        raise InvalidEvent(
            f"radio.levels_dbm must be a list of 1 to {MAX_LEVELS} numbers, not {quote(given)}"
        )
    distinct = {_decibels(level, f"levels_dbm[{index}]") for index, level in enumerate(levels)}
    # A whole level is written without a fraction, for firmware that reads it as an integer.
    return tuple(int(level) if level.is_integer() else level for level in sorted(distinct))


def _decibels(value: object, field: str, least: float = -MAX_DECIBELS) -> float:
    checked = number(value, f"radio.{field}")
    if not least <= checked <= MAX_DECIBELS:
        raise InvalidEvent(
            f"radio.{field} must be within {least:g}..{MAX_DECIBELS:g}, not {checked!r}"
        )
    return checked
