"""The arrays of one network under ``kinetic``, and the calls into their compiled code."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stream.algorithms.base import Setup, Track, UnfitSaved
from stream.algorithms.compiled import Floats, without_type_checks
from stream.algorithms.kinetic.index import MAX_DEPTH
from stream.algorithms.kinetic.patch import WORK
from stream.algorithms.kinetic.records import (
    NO_TIME,
    NOBODY,
    NODE,
    NOTE_FIELDS,
    TRACK,
    WHOLE,
    layout,
)
from stream.algorithms.kinetic.steps import JOIN, LEAVE, LOAD, MOVE, RESTORE, step
from stream.algorithms.total import Total

LEAST_CHANGES, DEFAULT_CHANGES = 2, 5
DEFAULT_MARGIN, DEFAULT_HORIZON, DEFAULT_PRICE = 5.0, 1.0, 1.8

_MEMO_FIELDS = ["next_serial", "fastest", "fastest_before", "window_start"]
_NO_VELOCITY = (math.nan, math.nan)
_NO_SLOTS = np.zeros(0, np.int32)

_SCRATCH = np.zeros(1, WORK)
"""All networks share it. That is safe because no other thread runs during a compiled step."""
_TRACK_BYTES = TRACK.itemsize
_read_ranges = layout(TRACK, "range", "range_before").unpack_from
_read_stored = layout(
    TRACK, "vx", "vy", "allowance", "range", "serial", "age", "parent", "measured"
).unpack_from


class Start(NamedTuple):
    """The devices that a network starts with. Each has its index as its slot."""

    source: int
    sites: Floats
    """A row of x and y for each."""
    times: Sequence[float]
    tracks: Sequence[Track | None]
    """None for a device that is new to the algorithm."""
    parents: Sequence[int] | None = None
    """None to have parents and ranges chosen anew."""
    newcomers: Sequence[int] = ()
    """The slots that have no track, in the order in which they get their serials."""


class Kinetic:
    """Devices are known by the slots that the caller gives them. A slot may be used again."""

    def __init__(self, setup: Setup[Any], start: Start, memo: Sequence[float] | None) -> None:
        """``memo`` is the last :meth:`memo`. Raises :class:`UnfitSaved` if the start is unsafe."""
        count = self._count = len(start.sites)
        self._alpha, self._price = setup.alpha, setup.command_price
        self._levels = np.array(setup.link_model.level_ranges, np.float64)
        self._wholes = _whole(setup, start.source, memo)
        self._whole = self._wholes[0]
        self._fees = self._wholes[["fee", "fee_length", "highest_trim_fee"]]
        self._tracks, self._nodes = np.zeros(0, TRACK), np.zeros(2, NODE)
        self._nodes[["low", "up", "first"]] = NOBODY
        self._reserve(count + count // 16 + 8)

        tracks = self._tracks[:count]
        tracks["x"], tracks["y"] = start.sites.T
        tracks["time"], tracks["parent"] = start.times, NOBODY
        numbers = _numbers_of(start.tracks)
        for name in ("vx", "vy", *NOTE_FIELDS):
            tracks[name] = numbers[name]
        newcomers = np.array(start.newcomers, np.intp)
        tracks["serial"][newcomers] = self._whole["next_serial"] + np.arange(len(newcomers))
        self._whole["next_serial"] += len(newcomers)
        if start.parents is None:
            kind, order = LOAD, _outward(tracks, start.source, setup.circumference)
        else:
            may_be_cut = setup.link_model.max_range < math.inf
            _check_forest(np.array(start.parents), start.source, may_be_cut)
            tracks["parent"], tracks["range"] = start.parents, numbers["range"]
            kind, order = RESTORE, np.arange(count)
            if tracks["range"].min() < 0.0:
                raise UnfitSaved("a range is negative")
        self._step(kind, NOBODY, order.astype(np.int32))
        self._quick_step = without_type_checks(step)
        self._cost = Total([reach**self._alpha for reach in tracks["range"].tolist() if reach])
        self._set_fee()

    @classmethod
    def warm_up(cls) -> None:
        """Compile. There is one compiled function, and starting any network calls it."""
        setup = Setup(0.0, 2.0, LEAST_CHANGES, horizon=1.0)
        cls(setup, Start(0, np.zeros((1, 2)), [NO_TIME], [None], newcomers=[0]), None)

    def report(
        self,
        slot: int,
        joins: bool,
        time: float,
        site: tuple[float, float],
        velocity: tuple[float, float] | None,
    ) -> Sequence[tuple[int, float, float]]:
        """The slots whose parent or range may have changed, each with its old and new range."""
        if joins:
            self._count += 1
            if slot >= len(self._tracks):
                self._reserve(slot + slot // 16 + 8)
        x, y = site
        vx, vy = velocity or _NO_VELOCITY
        logged = self._quick_step(
            self._tracks,
            self._nodes,
            self._wholes,
            self._levels,
            self._log,
            _NO_SLOTS,
            _SCRATCH,
            JOIN if joins else MOVE,
            slot,
            time,
            x,
            y,
            vx,
            vy,
        )
        return self._read_log(logged, joins) if logged or joins else ()

    def leave(self, slot: int) -> Sequence[tuple[int, float, float]]:
        self._count -= 1
        return self._read_log(self._step(LEAVE, slot, _NO_SLOTS), True)

    def track(self, slot: int, ids: Sequence[str]) -> Track:
        """What must be stored for a device. ``ids`` has the id in each slot."""
        vx, vy, allowance, reach, serial, age, parent, measured = _read_stored(
            self._track_bytes, slot * _TRACK_BYTES
        )
        name = None if parent == NOBODY else ids[parent]
        return Track(name, reach, (vx, vy), [allowance, measured, serial, age])

    def column(self, name: str) -> Any:
        """A copy of one field of every slot, free ones too."""
        return self._tracks[name].copy()

    def memo(self) -> list[float]:
        return [float(self._whole[name]) for name in _MEMO_FIELDS]

    def cost(self) -> float:
        return self._cost.value()

    @property
    def pieces_cut_off(self) -> int:
        return int(self._whole["cut_off"])

    def _step(self, kind: int, slot: int, order: Any) -> int:
        """Take a step that is not a report."""
        arrays = self._tracks, self._nodes, self._wholes, self._levels, self._log, order, _SCRATCH
        return step(*arrays, kind, slot, NO_TIME, 0.0, 0.0, 0.0, 0.0)

    def _read_log(self, logged: int, resized: bool) -> list[tuple[int, float, float]]:
        updates = []
        for slot in self._log[:logged].tolist():
            new, old = _read_ranges(self._track_bytes, slot * _TRACK_BYTES)
            updates.append((slot, old, new))
            if old != new:
                self._cost.replace(old**self._alpha, new**self._alpha)
                resized = True
        if resized:
            self._set_fee()
            if self._whole["free_pairs"] < MAX_DEPTH // 4:
                self._add_nodes(len(self._nodes) // 8 + MAX_DEPTH // 2)
        return updates

    def _set_fee(self) -> None:
        cost = self._cost.value()
        fee = self._price * cost / self._count
        # The fee follows the cost, so at a high price an inflated range would protect itself.
        highest_trim_fee = cost * max(2.0 / self._count, 0.125)
        self._fees[0] = fee, fee ** (1.0 / self._alpha), highest_trim_fee

    def _reserve(self, slots: int) -> None:
        more = slots - len(self._tracks)
        self._tracks = np.concatenate((self._tracks, np.zeros(more, TRACK)), dtype=TRACK)
        self._log = np.zeros(slots, np.int32)
        self._track_bytes = self._tracks.view(np.uint8).data
        self._add_nodes(more // 4 + (MAX_DEPTH if slots > 16 else 0) * (len(self._nodes) < 99))

    def _add_nodes(self, pairs: int) -> None:
        """A cell that finds no free nodes stays unsplit for now, which only slows searches."""
        if pairs:
            first, added = len(self._nodes), np.zeros(2 * pairs, NODE)
            added["first"][::2] = [
                *range(first + 2, first + 2 * pairs, 2),
                self._whole["free_pair"],
            ]
            self._nodes = np.concatenate((self._nodes, added), dtype=NODE)
            self._whole["free_pair"] = first
            self._whole["free_pairs"] += pairs


def _numbers_of(tracks: Sequence[Track | None]) -> dict[str, Floats]:
    """A column for the range, the velocity and each note. A device without a track has zeros."""
    names = ["range", "vx", "vy", *NOTE_FIELDS]
    if any(
        track and (not track.velocity or len(track.notes) != len(NOTE_FIELDS)) for track in tracks
    ):
        raise UnfitSaved("a device's track is not whole")
    blank = [0.0] * len(names)
    rows = [[each.range, *(each.velocity or ()), *each.notes] if each else blank for each in tracks]
    numbers = np.array(rows, np.float64)
    _check_numbers(numbers)
    return dict(zip(names, numbers.T, strict=True))


def _whole(setup: Setup[Any], source: int, memo: Sequence[float] | None) -> Any:
    wholes, model = np.zeros(1, WHOLE), setup.link_model
    memo = [0.0] * len(_MEMO_FIELDS) if memo is None else memo
    if len(memo) != len(_MEMO_FIELDS):
        raise UnfitSaved("the numbers that kinetic keeps for the whole network are missing")
    _check_numbers(np.array(memo))
    for name, value in {
        "alpha": setup.alpha,
        "margin": model.margin,
        "horizon": setup.horizon,
        "circumference": setup.circumference,
        "greatest": model.max_range,
        "step": model.step_db,
        "ten": 10.0,
        "cap": setup.max_changes,
        "axes": 2 if setup.circumference or isinstance(setup.source, tuple) else 1,
        "source": source,
        **dict(zip(_MEMO_FIELDS, memo, strict=True)),
    }.items():
        wholes[name] = value
    return wholes


def _outward(tracks: Any, source: int, circumference: float) -> Any:
    """All slots, the source first and then by distance from it."""
    away = np.hypot(tracks["x"] - tracks["x"][source], tracks["y"] - tracks["y"][source])
    if circumference:
        away = np.minimum(away, circumference - away)
    away[source] = -1.0
    return np.lexsort((tracks["serial"], away))


def _check_numbers(numbers: Floats) -> None:
    if not np.all(np.abs(numbers) < 1e30):
        raise UnfitSaved("a number of a track is out of range")


def _check_forest(parents: Any, source: int, may_be_cut: bool) -> None:
    """Follow the parents in doubling strides. Every device must end at one that has none."""
    roots = parents == NOBODY
    top = np.where(roots, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        top = top[top]
    if not (roots[source] and roots[top].all() and (may_be_cut or roots.sum() == 1)):
        raise UnfitSaved("the parents do not lead to the source")
