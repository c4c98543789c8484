"""The arrays of one network under ``mesh``, and the calls into their compiled code."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stream.algorithms.base import Setup, UnfitSaved
from stream.algorithms.compiled import Floats, without_type_checks
from stream.algorithms.kinetic.records import layout
from stream.algorithms.link_model import LinkModel
from stream.algorithms.mesh import steps
from stream.algorithms.mesh.records import (
    ALONE,
    CELL_LISTS,
    DEVICE,
    EVERYONE,
    FOUND,
    HEARD,
    INWARD,
    LINK,
    LOG,
    MEMO_FIELDS,
    NOBODY,
    OFF,
    SENDERS,
    WHOLE,
)
from stream.algorithms.mesh.steps import step
from stream.algorithms.mesh.whole import check_numbers, levels_of, whole_of

LEAST_CHANGES, DEFAULT_CHANGES = 1, 5
DEFAULT_DELIVERY, DEFAULT_HORIZON = 0.99, 1.0

_NO_VELOCITY = (math.nan, math.nan)
_NEW_PLAN = (OFF, 0.0, 0.0, 0.0, -1.0)
_DEVICE_BYTES = DEVICE.itemsize
_read_levels = layout(DEVICE, "level", "level_before").unpack_from
_read_plan = layout(DEVICE, "level", "vx", "vy", "serial", "detour").unpack_from
_read_memo = layout(WHOLE, *MEMO_FIELDS).unpack_from

Updates = Sequence[tuple[int, int, int]]
"""The slots whose stored form has changed, each with its old and its new level."""


class DevicePlan(NamedTuple):
    """What is stored for a device, besides what the network knows of it anyway."""

    level: int
    vx: float
    vy: float
    serial: float
    detour: float


class Traits(NamedTuple):
    """What a device's role, highest level and battery come to."""

    top: int
    is_forced: bool
    dearness: float


class HeardLinks(NamedTuple):
    """One device's measured links."""

    listed: int
    """The serial of its list if that is complete, or else 0."""
    links: Sequence[tuple[int, float, float, float]]
    """Each sender's slot, with what ``weights.measured_odds`` gives."""


class MeshStart(NamedTuple):
    """The devices that a network starts with. Each has its index as its slot."""

    sources: Sequence[int]
    sites: Floats
    """A row of x and y for each."""
    times: Sequence[float]
    traits: Sequence[Traits]
    plans: Sequence[DevicePlan | None]
    newcomers: Sequence[int]
    """Those without a plan, in an order that does not depend on their slots."""
    moved: Sequence[int]
    heard: Iterable[tuple[int, HeardLinks]]


class Mesh:
    """Devices are known by the slots that the caller gives them. A slot may be used again.

    Levels are indices into ``levels_dbm``, or ``OFF``.
    """

    keeps_notes = False
    """It stores whole tracks, not the notes of an algorithm that sees only sites."""

    def __init__(
        self,
        setup: Setup[Any],
        space: str,
        start: MeshStart,
        memo: Sequence[float] | None,
        settles: bool,
    ) -> None:
        """``memo`` is the last :meth:`memo`. With ``settles`` the plan is mended and trimmed."""
        count, self._in_plane = len(start.sites), space == "plane"
        self._wholes, self._weights = whole_of(setup, memo)
        self._whole, self._whole_bytes = self._wholes[0], self._wholes.view(np.uint8).data
        self._levels = levels_of(setup.link_model)
        self._sources = start.sites[[*start.sources]]
        self._devices, self._links = np.zeros(0, DEVICE), np.zeros(0, LINK)
        self._reserve(count + count // 16 + 8)
        self._whole["sources"] = len(start.sources)
        self._whole["devices"] = self._whole["open_lists"] = count
        self._take_step = step
        self._fill(start, settles)
        self._step(steps.FILE)
        self._take_step = without_type_checks(step)
        price = self._whole["price"]
        if memo is None:
            self._whole["price"] = 0.0  # Every relay of a first plan is a command anyway.
        self._step(steps.LOAD if settles else steps.RESTORE)
        self._whole["price"] = price

    @classmethod
    def warm_up(cls) -> None:
        """Compile. There is one compiled function, and starting any network calls it."""
        model = LinkModel(2.0, levels_dbm=(0.0,), level_ranges=(1.0,))
        setup = Setup(0.0, 2.0, DEFAULT_CHANGES, link_model=model, delivery=DEFAULT_DELIVERY)
        start = MeshStart(
            [0], np.zeros((1, 2)), [0.0], [Traits(0, False, 1.0)], [None], [0], [0], ()
        )
        cls(setup, "line", start, None, settles=False)

    def set_traits(self, slot: int, traits: Traits) -> bool:
        """They take effect with the device's next :meth:`report`, which must follow at once.

        Return whether that report is a ``DRAIN``.
        """
        if slot >= len(self._devices):
            self._reserve(slot + slot // 8 + 8)
            self._step(steps.FILE)
        device = self._devices[slot]
        drains = device["level"] != OFF and _step_of(traits.dearness) > _step_of(device["dearness"])
        device["top"], device["is_forced"], device["dearness"] = traits
        return bool(drains)

    def report(
        self,
        kind: int,
        slot: int,
        moved: int,
        time: float,
        site: tuple[float, float],
        velocity: tuple[float, float] | None,
    ) -> Updates:
        """``kind`` is ``MOVE``, ``DRAIN`` or ``JOIN``; or ``ENTER``, before links and ``JOIN``."""
        x, y = site
        vx, vy = velocity or _NO_VELOCITY
        logged = self._take_step(*self._arrays, kind, slot, moved, time, x, y, vx, vy)
        return self._read_log(logged) if logged else ()

    def leave(self, slot: int) -> Updates:
        """Its measured links go with it."""
        return self._read_log(self._step(steps.LEAVE, slot))

    def relink(self, slot: int, heard: HeardLinks) -> None:
        """Replace a device's measured links. A report or :meth:`settle_links` must follow."""
        count, device = len(heard.links), self._devices[slot]
        if count > self._whole["spare_links"]:
            self._add_links(count + len(self._links) // 4)
        self._whole["open_lists"] += bool(device["listed"]) - bool(heard.listed)
        device["listed"] = heard.listed
        if count:
            self._given[:count] = heard.links
        self._step(steps.RELINK, slot, count)

    def relink_pair(self, slot: int, sender: int, odds: tuple[float, float, float] | None) -> None:
        """The same for the one link from a sender, which None removes."""
        if not self._whole["spare_links"]:
            self._add_links(8 + len(self._links) // 4)
        self._given[0] = sender, *(odds or (0.0, 0.0, 0.0))
        self._step(steps.RELINK_PAIR, slot, int(odds is not None))

    def settle_links(self, slot: int) -> Updates:
        return self._read_log(self._step(steps.LINKS, slot))

    def plan(self, slot: int) -> DevicePlan:
        return DevicePlan(*self.plan_fields(slot))

    def plan_fields(self, slot: int) -> tuple[Any, ...]:
        """The same as a plain tuple, which is quicker to make."""
        return _read_plan(self._device_bytes, slot * _DEVICE_BYTES)

    def column(self, name: str) -> Any:
        """A copy of one field of every slot, free ones too."""
        return self._devices[name].copy()

    def memo(self) -> list[float]:
        return [*map(float, _read_memo(self._whole_bytes))]

    def cut_off(self) -> Any:
        """The slots of the devices that have no cover at all, in any order."""
        return self._slots[ALONE, : self._whole["cut_off"]].copy()

    def _fill(self, start: MeshStart, settles: bool) -> None:
        devices, sources = self._devices[: len(start.sites)], [*start.sources]
        plans = np.array([plan or _NEW_PLAN for plan in start.plans], np.float64)
        check_numbers(plans)
        for name, column in zip(DevicePlan._fields, plans.T, strict=True):
            devices[name] = column
        first = self._whole["next_serial"]
        devices["serial"][[*start.newcomers]] = np.arange(first, first + len(start.newcomers))
        self._whole["next_serial"] += len(start.newcomers)
        devices["site_x"], devices["site_y"] = start.sites.T
        devices["time"], devices["moved"] = start.times, start.moved
        devices["top"], devices["is_forced"], devices["dearness"] = zip(*start.traits, strict=True)
        devices["is_source"][sources] = 1
        levels, tops = devices["level"], devices["top"]
        if settles:
            levels[:] = np.where(devices["is_forced"], tops, np.minimum(levels, tops))
            devices["detour"][levels == OFF] = -1.0
            devices["vx"][sources] = devices["vy"][sources] = 0.0
        elif np.any(levels > tops) or np.any(devices["detour"][levels == OFF] != -1.0):
            raise UnfitSaved("a device's level does not fit its fields")
        if not self._whole["horizon"]:
            devices["vx"] = devices["vy"] = 0.0
        for slot, heard in start.heard:
            self.relink(slot, heard)
        devices["lists"] = 1 << EVERYONE | (levels != OFF) << SENDERS

    def _step(self, kind: int, slot: int = 0, number: int = 0) -> int:
        """Take a step that is not a report."""
        return self._take_step(*self._arrays, kind, slot, number, 0.0, 0.0, 0.0, 0.0, 0.0)

    def _read_log(self, logged: int) -> Updates:
        updates = []
        for slot in self._slots[LOG, :logged].tolist():
            new, old = _read_levels(self._device_bytes, slot * _DEVICE_BYTES)
            updates.append((slot, old, new))
        return updates

    def _reserve(self, count: int) -> None:
        """The grid is left empty."""
        added = np.zeros(count - len(self._devices), DEVICE)
        added["first_link"] = added["place"] = NOBODY
        self._devices = np.concatenate((self._devices, added), dtype=DEVICE)
        self._device_bytes = self._devices.view(np.uint8).data
        self._found = np.zeros((4, count + 1), FOUND)
        self._given = self._found[HEARD][["other", "base", "slope", "most"]]
        self._slots = np.zeros((ALONE + 1, count), np.int32)
        cells = max(64, 1 << count.bit_length())
        self._cells = np.full((cells, CELL_LISTS), NOBODY, np.int32)
        self._whole["row_stride"] = (math.isqrt(cells) | 1) * self._in_plane
        self._whole["slots"], self._whole["last_cell"] = count, cells - 1
        self._gather_arrays()

    def _add_links(self, count: int) -> None:
        first, added = len(self._links), np.zeros(count, LINK)
        added["next"][:, INWARD] = np.arange(first + 1, first + count + 1)
        added["next"][-1, INWARD] = self._whole["free_link"]
        self._links = np.concatenate((self._links, added), dtype=LINK)
        self._whole["free_link"] = first
        self._whole["spare_links"] += count
        self._gather_arrays()

    def _gather_arrays(self) -> None:
        self._arrays = (
            *(self._wholes, self._devices, self._cells, self._links, self._found, self._slots),
            *(self._levels, self._weights, self._sources),
        )


def _step_of(dearness: float) -> tuple[int, int]:
    """Four steps to each doubling."""
    fraction, exponent = math.frexp(dearness)
    return exponent, int(8.0 * fraction)
