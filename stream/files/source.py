"""The ``configure`` of a network whose file has none: its space, its source and the flags."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.files.abilities import flags_that_take, takes
from stream.files.items import FileEvent, Observer, UnreadableFile
from stream.files.options import SOURCE_FLAGS, TUNING, ReadOptions, flag
from stream.network.declarations import SETTINGS
from stream.network.errors import InvalidEvent, quote

ADDED_SOURCE = "source"
_NOTED_NETWORKS = 12


@dataclass(frozen=True)
class Survey:
    """What is known of a network before its first event is given out."""

    network: str
    axes: tuple[str, ...]
    positions: NDArray[np.float64]
    """Some or all of its positions, one a row."""
    devices: Collection[str]
    named: Mapping[str, Sequence[float]]
    """The devices of this network that ``--source`` names, and where each first is."""
    fixed: Sequence[str] | None = None
    """The device at each of ``positions``, if none of them ever moves or leaves."""


class Configurer:
    """Makes each network's ``configure``, and says what it chose."""

    def __init__(self, options: ReadOptions, observer: Observer) -> None:
        self._options = options
        self._observer = observer
        self._made = 0

    def configure(self, survey: Survey) -> FileEvent:
        options = self._options
        if isinstance(route := options.route, list) and route and {*route[0]} != {*survey.axes}:
            raise UnreadableFile(
                f"--route has {' and '.join(route[0])}, but this file's positions have "
                f"{' and '.join(survey.axes)}. Name the right columns with --columns"
            )
        placed, why = self._sources(survey)
        sources = [
            {"device": device, **dict(zip(survey.axes, map(float, position), strict=True))}
            for device, position in placed.items()
        ]
        flat = "ring" if options.circumference is not None else "line"
        fields = {
            "space": options.space or ("plane" if survey.axes[1:] and not options.route else flat),
            **options.given("route", "circumference"),
            "source": sources if sources[1:] else sources[0],
            **options.given(*TUNING),
        }
        fields = options.adapted(fields)
        check_flags(fields)
        self._made += 1
        if self._made <= _NOTED_NETWORKS:
            shown = " and ".join(
                f"{device} at "
                + ", ".join(f"{a}={v:.10g}" for a, v in zip(survey.axes, position, strict=True))
                for device, position in placed.items()
            )
            self._observer.note(
                f"network {survey.network}: space {fields['space']}, "
                f"source{'s' * (len(placed) > 1)} {shown}{why}"
            )
        elif self._made == _NOTED_NETWORKS + 1:
            self._observer.note("the other networks get their sources in the same way")
        event = {"type": "configure", "network": survey.network, **fields}
        value, of_positions = msgspec.json.encode(event), survey.fixed is not None
        return FileEvent(0, survey.network.encode(), value, starts_positions=of_positions)

    def _sources(self, survey: Survey) -> tuple[Mapping[str, Sequence[float]], str]:
        """Also why they were chosen, if not by a flag."""
        if survey.named:
            return survey.named, ""
        names = (f"{ADDED_SOURCE}-{n}" if n > 1 else ADDED_SOURCE for n in count(1))
        unused = (name for name in names if name not in survey.devices)
        if given := self._options.each("source_at"):
            return {next(unused): _parse_position(text, survey.axes) for text in given}, ""
        added = next(unused)
        # A median, so that a stray GPS fix does not pull the source away; one that is a value of
        # the data, so that it is not on the far side of the Earth from both sides of longitude 180.
        middle = np.quantile(survey.positions, 0.5, axis=0, method="lower")
        if survey.fixed is None and self._options.route:
            return {added: _middle_of(self._options)}, " (added halfway along; see --source-at)"
        if survey.fixed is None:
            return {added: middle.tolist()}, " (added near the middle; see --source-at)"
        why = " (near the middle; see --source)"
        linked = np.array([device in self._observer.well_linked for device in survey.fixed])
        if linked.any() and not linked.all():
            middle = np.quantile(survey.positions[linked], 0.5, axis=0, method="lower")
            why = f" (amid the {linked.sum():,} devices that the links connect; see --source)"
        distances = np.square(survey.positions - middle).sum(axis=1)
        distances[~linked & linked.any()] = np.inf
        ties: list[int] = np.flatnonzero(distances == distances.min()).tolist()
        nearest = min(ties, key=survey.fixed.__getitem__)
        return {survey.fixed[nearest]: survey.positions[nearest].tolist()}, why


def _middle_of(options: ReadOptions) -> list[float]:
    from stream.network.route import check_route

    return [*check_route(options.route, closed=options.space == "ring").middle()]


def check_flags(fields: Mapping[str, Any]) -> None:
    """Refuse settings now, in the words of the flags, rather than every event later."""
    from stream.network.settings import check_settings

    try:
        check_settings(**fields)
    except InvalidEvent as error:
        raise UnreadableFile(in_flags(str(error))) from None


def in_flags(message: str) -> str:
    """A message about the fields of ``configure``, with the flags in their place."""
    # A name that is also an ordinary word is a field only at the start of a message.
    unmistakable = "|".join(name for name in SETTINGS if "_" in name or name == "epsilon")
    names = rf"^({'|'.join(SETTINGS)})\b|\b({unmistakable})\b"
    return re.sub(names, lambda name: flag(name[0]), message)


def check_sources(sources: Sequence[str], surveys: Iterable[Survey]) -> None:
    found = {device for survey in surveys for device in survey.named}
    if missing := [device for device in sources if device not in found]:
        raise UnreadableFile(
            f"--source {quote(missing[0])} is none of the file's devices. Name one of them, "
            "or add a source with --source-at"
        )


def with_sources_that_count(options: ReadOptions, observer: Observer) -> ReadOptions:
    """Under an algorithm that takes only one source, that is the last one given."""
    for name in SOURCE_FLAGS:
        if (given := options.each(name))[1:] and not takes(options.algorithm, "several sources"):
            observer.warn(
                f"only the last {flag(name)} counts, {quote(given[-1])}. "
                f"For several sources, give {flags_that_take('several sources')}"
            )
            last: dict[str, Any] = {name: given[-1]}
            options = replace(options, **last)
    return options


def _parse_position(text: str, axes: tuple[str, ...]) -> list[float]:
    try:
        position = [float(part) for part in text.split(",")]
    except ValueError:
        position = []
    if len(position) != len(axes):
        shape = ",".join(axes).upper()
        raise UnreadableFile(f"--source-at must be {shape} for this file, not {quote(text)}")
    return position
