"""The range of each device, kept by an algorithm as the table of devices changes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from stream.algorithms.base import Track
from stream.algorithms.compiled import Floats
from stream.algorithms.from_scratch import lower_bound_of
from stream.network.devices import DeviceTable
from stream.network.link_table import LinkTable
from stream.network.reach import Reach, find_reach
from stream.network.settings import Settings
from stream.network.stored import PresentDevice, StoredDevices, Times
from stream.network.values import Change, Position, Velocity


class Assignment(ABC):
    """Everything that it is given is already checked.

    The network puts a device's new site, time, fields and links in the two tables before it calls
    :meth:`add`, :meth:`move` or :meth:`relink`, and takes a device out of them after it calls
    :meth:`remove`. Those four return at most one change for each device, in any order. They add to
    the table's ``touched`` each other device whose stored form they change.
    """

    runs: ClassVar[type[Any]]
    """It runs the catalogue's entries that build this class or a subclass of it."""
    keeps_lower_bound = False
    """Whether events keep the lower bound up to date, so that reading it is usually quick."""
    depends_on_history = True
    """Whether the ranges rest on more than the sites, so that each device's row holds more."""

    def __init__(self, settings: Settings, table: DeviceTable, links: LinkTable) -> None:
        self._settings, self._table, self._links = settings, table, links
        self._lower_bound: float | None = None
        """Kept from one reading to the next. An event that changes a site must clear it."""

    @classmethod
    @abstractmethod
    def loaded(
        cls, settings: Settings, table: DeviceTable, links: LinkTable, former: "Assignment | None"
    ) -> Self:
        """Plan for all devices. ``former`` is what they had under other settings, if anything."""

    @classmethod
    @abstractmethod
    def restored(
        cls,
        settings: Settings,
        table: DeviceTable,
        links: LinkTable,
        devices: StoredDevices,
        memo: Sequence[float],
    ) -> Self:
        """The slots are in the order of ``devices``. Raises ``UnfitSaved`` unless all fits."""

    @property
    def sites(self) -> dict[str, Position]:
        return self._table.present_sites()

    @abstractmethod
    def add(self, slot: int, velocity: Velocity | None) -> list[Change]: ...

    @abstractmethod
    def move(self, slot: int, old_site: Position, velocity: Velocity | None) -> list[Change]:
        """A report of a present device, which may be from the same site."""

    @abstractmethod
    def remove(self, slot: int) -> list[Change]: ...

    def relink(self, slot: int) -> list[Change]:
        """A device has sent a list of links."""
        return []

    @abstractmethod
    def range_of(self, device: str) -> float: ...

    @abstractmethod
    def ranges(self) -> dict[str, float]: ...

    @abstractmethod
    def cost(self) -> float: ...

    def lower_bound(self) -> float:
        """The exact optimum of the sites, or in the plane a proven lower bound on it."""
        if self._lower_bound is None:
            self._lower_bound = self.deferred_lower_bound()()
        return self._lower_bound

    def deferred_lower_bound(self) -> Callable[[], float]:
        """A function that gives the present :meth:`lower_bound` later on, in any thread."""
        settings, frozen = self._settings, self._table.frozen()
        return lambda: lower_bound_of(settings.space, settings.setup(), set(frozen.present()[1]))

    def deferred_reach(self) -> Callable[[], Reach]:
        """A function that tells, later on and in any thread, who is cut off now."""
        settings, frozen = self._settings, self._table.frozen()
        return lambda: find_reach(settings, *frozen.present())

    def track(self, slot: int) -> Track | None:
        """None where the algorithm sees only sites."""
        return None

    @abstractmethod
    def record(self, slot: int, times: Times | None) -> PresentDevice:
        """A device's stored form, with its site, these times and what the algorithm must keep."""

    @abstractmethod
    def memo(self) -> list[float]:
        """The few numbers to store for the network as a whole."""

    def digest(self) -> int:
        """A checksum of the ranges that are not stored, to tell whether a restore rebuilt them."""
        return 0

    def _site_rows(self) -> Floats:
        """A row of x and y for each slot of a table that has no free one."""
        sites = np.array(self._table.sites, np.float64).reshape(len(self._table.ids), -1)
        return np.pad(sites, ((0, 0), (0, 2 - sites.shape[1])))

    def idle(self) -> Iterator[str]:
        """The devices that share a site and do not carry its range."""
        return iter(())
