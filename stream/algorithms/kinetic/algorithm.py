"""The arrays of one network under ``kinetic``, and the calls into their compiled code."""

import math
import threading
from collections.abc import Sequence
from functools import partial
from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from stream.algorithms.base import Setup, Track, UnfitSaved
from stream.algorithms.compiled import Floats, without_type_checks
from stream.algorithms.kinetic.frozen import FrozenParents
from stream.algorithms.kinetic.index import MAX_DEPTH
from stream.algorithms.kinetic.patch import WORK
from stream.algorithms.kinetic.records import (
    NO_TIME,
    NOBODY,
    NODE,
    NOTE_FIELDS,
    PARAMS,
    RARE_NOTE_FIELDS,
    TRACK,
    layout,
)
from stream.algorithms.kinetic.steps import JOIN, LEAVE, LOAD, MEND, MOVE, RESTORE, step
from stream.algorithms.total import Total

LEAST_CHANGES, DEFAULT_CHANGES = 2, 5
DEFAULT_MARGIN, DEFAULT_HORIZON, DEFAULT_PRICE = 5.0, 1.0, 1.8

UNKNOWN = math.nan
"""The ``vx`` of a report that has no velocity."""

_MEMO_FIELDS = ["next_serial", "fastest", "fastest_before", "window_start"]
_NO_SLOTS = np.zeros(0, np.int32)


_TRACK_BYTES = TRACK.itemsize
_read_ranges = layout(TRACK, "range", "range_before").unpack_from
_read_stored = layout(
    TRACK,
    *("vx", "vy", "allowance", "range", "skew", "serial", "age", "parent", "measured", "shedding"),
).unpack_from
_read_free_pairs = layout(PARAMS, "free_pairs").unpack_from
_write_costs = Struct("3d").pack_into
_COSTS_AT = layout(PARAMS, "command_cost").size - 8
"""Where ``command_cost`` lies. The other two costs follow it."""


class _Scratch(threading.local):
    """Networks share it, but threads do not, because a long step lets other threads run."""

    def __init__(self) -> None:
        self.work = np.zeros(1, WORK)


_SCRATCH = _Scratch()


class Start(NamedTuple):
    """The devices that a network starts with. Each has its index as its slot."""

    source: int
    sites: Floats
    """A row of x and y for each."""
    times: Sequence[float]
    """By each device's own clock."""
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
        self._frozen: FrozenParents | None = None
        self._reparented: set[int] = set()
        """The slots whose parent may differ from the frozen one."""
        self._levels = np.array(setup.link_model.level_ranges, np.float64)
        self._params_array = _params(setup, start.source, memo)
        self._params = self._params_array[0]
        self._params_bytes = self._params_array.view(np.uint8).data
        self._tracks, self._nodes = np.zeros(0, TRACK), np.zeros(2, NODE)
        self._nodes[["low", "up", "first"]] = NOBODY
        self._reserve(count + count // 16 + 8)

        tracks = self._tracks[:count]
        tracks["x"], tracks["y"] = start.sites.T
        tracks["own_time"], tracks["parent"] = start.times, NOBODY
        numbers = _numbers_of(start.tracks)
        for name in ("vx", "vy", *NOTE_FIELDS, *RARE_NOTE_FIELDS):
            tracks[name] = numbers[name]
        newcomers = np.array(start.newcomers, np.intp)
        tracks["serial"][newcomers] = self._params["next_serial"] + np.arange(len(newcomers))
        self._params["next_serial"] += len(newcomers)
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
        self._bind_arrays()
        self._add_up_cost()

    def mend(self) -> None:
        """Make good a start whose parents and ranges were chosen under other settings."""
        tracks, params = self._tracks[: self._count], self._params
        order = _outward(tracks, params["source"], params["circumference"])
        self._step(MEND, NOBODY, order.astype(np.int32))
        self._add_up_cost()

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
        x: float,
        y: float,
        vx: float,
        vy: float,
        skew: float,
    ) -> Sequence[tuple[int, float, float]]:
        """The slots whose parent or range may have changed, each with its old and new range."""
        if joins:
            self._count += 1
            if self._frozen:
                self._reparented.add(slot)
            if slot >= len(self._tracks):
                self._reserve(slot + slot // 16 + 8)
                self._bind_arrays()
        logged = self._quick_step(
            _SCRATCH.work, JOIN if joins else MOVE, slot, time, x, y, vx, vy, skew
        )
        return self._read_log(logged, joins) if logged or joins else ()

    def leave(self, slot: int) -> Sequence[tuple[int, float, float]]:
        self._count -= 1
        return self._read_log(self._step(LEAVE, slot, _NO_SLOTS), True)

    def track(self, slot: int, ids: Sequence[str]) -> Track:
        """What must be stored for a device. ``ids`` has the id in each slot."""
        vx, vy, allowance, reach, skew, serial, age, parent, measured, shedding = _read_stored(
            self._track_bytes, slot * _TRACK_BYTES
        )
        name = None if parent == NOBODY else ids[parent]
        notes = [allowance, measured, serial, age]
        if skew or shedding:
            notes += skew, shedding
        return Track(name, reach, (vx, vy), notes)

    def column(self, name: str) -> Any:
        """A copy of one field of every slot, free ones too."""
        return self._tracks[name].copy()

    def frozen_parents(self) -> FrozenParents:
        """The parents as they are now. Its amortised time is in proportion to the changes."""
        parents, frozen = self._tracks["parent"], self._frozen
        if frozen is None:
            frozen = FrozenParents(parents.copy())
        elif self._reparented:
            frozen = frozen.updated(parents, self._reparented)
        self._frozen, self._reparented = frozen, set()
        return frozen

    def memo(self) -> list[float]:
        return [float(self._params[name]) for name in _MEMO_FIELDS]

    def cost(self) -> float:
        return self._cost.value()

    @property
    def pieces_cut_off(self) -> int:
        return int(self._params["cut_off"])

    def _step(self, kind: int, slot: int, order: Any) -> int:
        """Take a step that is not a report."""
        arrays = self._tracks, self._nodes, self._params_array, self._levels, self._log, order
        return step(*arrays, _SCRATCH.work, kind, slot, NO_TIME, 0.0, 0.0, 0.0, 0.0, 0.0)

    def _bind_arrays(self) -> None:
        """Call this whenever one of them has been replaced, but only after a first step."""
        arrays = self._tracks, self._nodes, self._params_array, self._levels, self._log, _NO_SLOTS
        self._quick_step = partial(without_type_checks(step), *arrays)

    def _add_up_cost(self) -> None:
        ranges = self._tracks["range"].tolist()
        self._cost = Total([reach**self._alpha for reach in ranges if reach])
        self._set_command_cost()

    def _read_log(self, logged: int, resized: bool) -> list[tuple[int, float, float]]:
        updates, slots = [], self._log[:logged].tolist()
        if self._frozen:
            self._reparented.update(slots)
        for slot in slots:
            new, old = _read_ranges(self._track_bytes, slot * _TRACK_BYTES)
            updates.append((slot, old, new))
            if old != new:
                self._cost.replace(old**self._alpha, new**self._alpha)
                resized = True
        if resized:
            self._set_command_cost()
            if _read_free_pairs(self._params_bytes)[0] < MAX_DEPTH // 4:
                self._add_nodes(len(self._nodes) // 8 + MAX_DEPTH // 2)
                self._bind_arrays()
        return updates

    def _set_command_cost(self) -> None:
        cost = self._cost.value()
        command_cost = self._price * cost / self._count
        # That follows the total, so at a high price an inflated range would protect itself.
        highest_trim_cost = cost * max(2.0 / self._count, 0.125)
        break_even_range = command_cost ** (1.0 / self._alpha)
        _write_costs(
            self._params_bytes, _COSTS_AT, command_cost, break_even_range, highest_trim_cost
        )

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
                self._params["free_pair"],
            ]
            self._nodes = np.concatenate((self._nodes, added), dtype=NODE)
            self._params["free_pair"] = first
            self._params["free_pairs"] += pairs


def _numbers_of(tracks: Sequence[Track | None]) -> dict[str, Floats]:
    """A column for the range, the velocity and each note. A device without a track has zeros."""
    names = ["range", "vx", "vy", *NOTE_FIELDS, *RARE_NOTE_FIELDS]
    blank = [0.0] * len(names)
    lengths = len(NOTE_FIELDS), len(NOTE_FIELDS) + len(RARE_NOTE_FIELDS)
    if any(track and (not track.velocity or len(track.notes) not in lengths) for track in tracks):
        raise UnfitSaved("a device's track is not whole")
    rows = [
        [each.range, *(each.velocity or ()), *each.notes, *blank][: len(names)] if each else blank
        for each in tracks
    ]
    numbers = np.array(rows, np.float64)
    _check_numbers(numbers)
    return dict(zip(names, numbers.T, strict=True))


def _params(setup: Setup[Any], source: int, memo: Sequence[float] | None) -> Any:
    params_array, model = np.zeros(1, PARAMS), setup.link_model
    memo = [0.0] * len(_MEMO_FIELDS) if memo is None else memo
    if len(memo) != len(_MEMO_FIELDS):
        raise UnfitSaved("the numbers that kinetic keeps for the whole network are missing")
    _check_numbers(np.array(memo))
    for name, value in {
        "alpha": setup.alpha,
        "margin": model.margin,
        "horizon": setup.horizon,
        "circumference": setup.circumference,
        "max_range": model.max_range,
        "step": model.step_db,
        "ten": 10.0,
        "command_price": setup.command_price,
        "epoch": 1,
        "max_changes": setup.max_changes,
        "axes": 2 if setup.circumference or isinstance(setup.source, tuple) else 1,
        "source": source,
        **dict(zip(_MEMO_FIELDS, memo, strict=True)),
    }.items():
        params_array[name] = value
    return params_array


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
