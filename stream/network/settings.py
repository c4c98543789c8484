"""A network's settings, checked as a whole and with the defaults filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from stream.algorithms.base import Setup
from stream.algorithms.catalogue import CATALOGUE, SPACES, Choice, Entry, Guarantee
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import coordinate, identifier, number
from stream.network.spaces import Earth, Line, Plane, Ring, Space, lat_lon
from stream.network.values import LatLon, Position

MAX_ALPHA = 8.0
MAX_STEP_DB = 20.0
_MAX_CHANGES = 2**53


@dataclass(frozen=True, slots=True)
class Settings:
    """The fields of ``configure``. Two that mean the same are equal."""

    space: str
    circumference: float | None
    geographic: bool
    """Whether positions are latitude and longitude."""
    source: str
    source_position: Position
    alpha: float
    algorithm: str
    epsilon: float | None
    max_changes: int | None
    step_db: float | None

    @property
    def entry(self) -> Entry:
        return _entry(self.space, self.algorithm, self.alpha)

    @property
    def source_site(self) -> Position:
        return (0.0, 0.0) if self.geographic else self.source_position

    def guarantee(self) -> Guarantee:
        proven = self.entry.guarantee(Choice(self.alpha, self.epsilon, self.max_changes))
        if self.step_db is None or proven.ratio is None:
            return proven
        return proven._replace(ratio=proven.ratio * 10.0 ** (self.step_db / 10.0))

    def make_space(self) -> Space:
        if self.geographic:
            return Earth(lat_lon(self.source_position))
        return _flat_space(self.space, self.circumference)

    def setup(self) -> Setup[Any]:
        source: Any = self.source_site
        return Setup(source, self.alpha, self.guarantee().max_changes, self.circumference or 0.0)

    def keywords(self) -> dict[str, Any]:
        """What :func:`check_settings` takes to give these settings again."""
        position = self.source_position
        names = ("lat", "lon") if self.geographic else ("x", "y")
        values = position if isinstance(position, tuple) else (position,)
        fields = {
            "space": self.space,
            "circumference": self.circumference,
            "source": {"device": self.source, **dict(zip(names, values, strict=False))},
            "alpha": self.alpha,
            "algorithm": self.algorithm,
            "epsilon": self.epsilon,
            "max_changes": self.max_changes,
            "step_db": self.step_db,
        }
        return {name: value for name, value in fields.items() if value is not None}


def check_settings(
    *,
    source: object = None,
    space: object = None,
    circumference: object = None,
    alpha: object = None,
    algorithm: object = None,
    epsilon: object = None,
    max_changes: object = None,
    step_db: object = None,
) -> Settings:
    """None means the default, for every field."""
    space = "line" if space is None else space
    if not isinstance(space, str) or space not in SPACES:
        raise InvalidEvent(f"space must be one of {', '.join(SPACES)}, not {quote(space)}")
    length = _circumference(space, circumference)
    device, position = _source(source, space, length)
    exponent = 2.0 if alpha is None else number(alpha, "alpha")
    if not 1.0 < exponent <= MAX_ALPHA:
        raise InvalidEvent(f"alpha must be above 1 and at most {MAX_ALPHA:g}, not {exponent!r}")
    entry = _entry(space, algorithm, exponent)
    return Settings(
        space,
        length,
        isinstance(position, LatLon),
        device,
        position,
        exponent,
        entry.name,
        *_tuning(entry, epsilon, max_changes),
        _step(step_db),
    )


def _flat_space(space: str, circumference: float | None) -> Space:
    if circumference is not None:
        return Ring(circumference)
    return Plane() if space == "plane" else Line()


def _circumference(space: str, circumference: object) -> float | None:
    if space != "ring":
        if circumference is not None:
            raise InvalidEvent(f"circumference is for space ring, not {space}; leave it out")
        return None
    if circumference is None:
        raise InvalidEvent("circumference is missing; a ring needs its length, a number above 0")
    length = coordinate(circumference, "circumference")
    if length <= 0.0:
        raise InvalidEvent(f"circumference must be above 0, not {length!r}")
    return length


def _step(step_db: object) -> float | None:
    if step_db is None:
        return None
    if isinstance(step_db, Real) and not isinstance(step_db, bool) and 0 < step_db <= MAX_STEP_DB:  # type: ignore[operator]
        return float(step_db)
    raise InvalidEvent(
        f"step_db must be a number above 0 and at most {MAX_STEP_DB:g}, not {quote(step_db)}"
    )


def _entry(space: str, name: object, alpha: float) -> Entry:
    entries = [entry for entry in CATALOGUE if entry.space == space]
    named = [e for e in entries if (e.default if name is None else e.name == name)]
    fitting = [entry for entry in entries if entry.alphas[0] <= alpha <= entry.alphas[1]]
    if named and named[0] in fitting:
        return named[0]
    choices = f"at alpha {alpha:g} choose one of: {', '.join(entry.name for entry in fitting)}"
    if not named:
        raise InvalidEvent(f"algorithm {quote(name)} is not offered for space {space}; {choices}")
    least, greatest = named[0].alphas
    needed = f"alpha {least:g}" + ("" if least == greatest else " or more")
    raise InvalidEvent(
        f"algorithm {named[0].name} has a guarantee in space {space} only at {needed}"
        + (f"; {choices}" if fitting else "")
    )


def _tuning(entry: Entry, epsilon: object, max_changes: object) -> tuple[float | None, int | None]:
    if epsilon is not None and max_changes is not None:
        raise InvalidEvent("give epsilon or max_changes, not both")
    if epsilon is not None:
        if entry.default_epsilon is None:
            raise InvalidEvent(f"algorithm {entry.name} takes no epsilon; leave it out")
        slack = number(epsilon, "epsilon")
        if slack <= 0.0:
            raise InvalidEvent(f"epsilon must be above 0, not {slack!r}")
        return slack, None
    if max_changes is not None:
        if entry.least_changes is None:
            raise InvalidEvent(f"algorithm {entry.name} takes no max_changes; leave it out")
        bound = number(max_changes, "max_changes")
        if not (bound.is_integer() and entry.least_changes <= bound <= _MAX_CHANGES):
            raise InvalidEvent(
                f"max_changes for {entry.name} must be a whole number from {entry.least_changes} "
                f"to 2^53, not {quote(max_changes)}"
            )
        return None, int(bound)
    return entry.default_epsilon, entry.default_changes


def _source(source: object, space: str, circumference: float | None) -> tuple[str, Position]:
    shapes = [("x", "y"), ("lat", "lon")] if space == "plane" else [("x",)]
    wanted = f"device and {' or '.join(', '.join(shape) for shape in shapes)}"
    if isinstance(source, Mapping):
        shape = next((shape for shape in shapes if set(source) == {"device", *shape}), None)
        if shape is None:
            raise InvalidEvent(
                f"source in space {space} must have the fields {wanted}, not {quote([*source])}"
            )
        values = tuple(source[name] for name in shape)
        given = LatLon(*values) if "lat" in shape else values if "y" in shape else values[0]
        source = source["device"], given
    if not isinstance(source, tuple | list) or len(source) != 2:
        raise InvalidEvent(f"source must give {wanted}, not {quote(source)}")
    device, position = identifier(source[0], "source.device"), source[1]
    try:
        if space == "plane" and isinstance(position, LatLon):
            return device, lat_lon(position)
        return device, _flat_space(space, circumference).site(position)
    except InvalidEvent as error:
        raise InvalidEvent(f"source: {error}", error.reason) from None
