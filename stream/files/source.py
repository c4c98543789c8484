"""The ``configure`` of a network whose file has none: its space, its source and the flags."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.files.items import FileEvent, Observer, UnreadableFile
from stream.files.options import TUNING, ReadOptions, flag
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
    devices: Container[str]
    named: Sequence[float] | None
    """Where the device that ``--source`` names first is, if it is in this network."""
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
        device, position, why = self._source(survey)
        flat = "ring" if options.circumference is not None else "line"
        fields = {
            "space": options.space or ("plane" if survey.axes[1:] and not options.route else flat),
            **options.given("route", "circumference"),
            "source": {"device": device, **dict(zip(survey.axes, position, strict=True))},
            **options.given(*TUNING),
        }
        fields = options.adapted(fields)
        check_flags(fields)
        self._made += 1
        if self._made <= _NOTED_NETWORKS:
            at = ", ".join(f"{a}={v:.10g}" for a, v in zip(survey.axes, position, strict=True))
            self._observer.note(
                f"network {survey.network}: space {fields['space']}, source {device} at {at}{why}"
            )
        elif self._made == _NOTED_NETWORKS + 1:
            self._observer.note("the other networks get their sources in the same way")
        event = {"type": "configure", "network": survey.network, **fields}
        value, of_positions = msgspec.json.encode(event), survey.fixed is not None
        return FileEvent(0, survey.network.encode(), value, starts_positions=of_positions)

    def _source(self, survey: Survey) -> tuple[str, list[float], str]:
        if survey.named is not None and self._options.source is not None:
            return self._options.source, [float(value) for value in survey.named], ""
        added, number = ADDED_SOURCE, 1
        while added in survey.devices:
            number += 1
            added = f"{ADDED_SOURCE}-{number}"
        if self._options.source_at is not None:
            return added, _parse_position(self._options.source_at, survey.axes), ""
        # A median, so that a stray GPS fix does not pull the source away; one that is a value of
        # the data, so that it is not on the far side of the Earth from both sides of longitude 180.
        middle = np.quantile(survey.positions, 0.5, axis=0, method="lower")
        if survey.fixed is None and self._options.route:
            return added, _middle_of(self._options), " (added halfway along; see --source-at)"
        if survey.fixed is None:
            return added, middle.tolist(), " (added near the middle; see --source-at)"
        distances = np.square(survey.positions - middle).sum(axis=1)
        ties: list[int] = np.flatnonzero(distances == distances.min()).tolist()
        nearest = min(ties, key=survey.fixed.__getitem__)
        why = " (near the middle; see --source)"
        return survey.fixed[nearest], survey.positions[nearest].tolist(), why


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


def no_such_source(device: str) -> UnreadableFile:
    return UnreadableFile(
        f"--source {quote(device)} is none of the file's devices. Name one of them, "
        "or add a source with --source-at"
    )


def _parse_position(text: str, axes: tuple[str, ...]) -> list[float]:
    try:
        position = [float(part) for part in text.split(",")]
    except ValueError:
        position = []
    if len(position) != len(axes):
        shape = ",".join(axes).upper()
        raise UnreadableFile(f"--source-at must be {shape} for this file, not {quote(text)}")
    return position
