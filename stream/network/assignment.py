"""The range of each device, kept by an algorithm as the table of devices changes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from stream.network.devices import DeviceTable
from stream.network.reach import BrokenLink, Reach, find_reach
from stream.network.settings import Settings
from stream.network.stored import StoredTrack
from stream.network.values import Change, Position, Velocity


class Assignment(ABC):
    """Everything that it is given is already checked.

    The network puts a device's new site and time in the table before it calls :meth:`add` or
    :meth:`move`, and takes a device out of the table after it calls :meth:`remove`. Those three
    return at most one change for each device, in any order.
    """

    keeps_lower_bound = True
    """Whether events keep the lower bound up to date, so that reading it is usually quick."""
    depends_on_history = False
    """Whether the ranges rest on more than the sites, so that each device's row holds more."""

    def __init__(self, table: DeviceTable, touched: list[str]) -> None:
        self._table = table
        self._touched = touched
        """Collects the other devices whose stored form an event changes."""

    @property
    def sites(self) -> dict[str, Position]:
        return self._table.present_sites()

    @abstractmethod
    def add(self, slot: int, velocity: Velocity | None) -> list[Change]: ...

    @abstractmethod
    def move(self, slot: int, old_site: Position, velocity: Velocity | None) -> list[Change]: ...

    @abstractmethod
    def remove(self, slot: int) -> list[Change]: ...

    @abstractmethod
    def range_of(self, device: str) -> float: ...

    @abstractmethod
    def ranges(self) -> dict[str, float]: ...

    @abstractmethod
    def cost(self) -> float: ...

    @abstractmethod
    def lower_bound(self) -> float:
        """The exact optimum of the sites, or in the plane a proven lower bound on it."""

    @abstractmethod
    def stored(self, slot: int) -> tuple[bool, float | None, StoredTrack | None]:
        """Whether a device carries its site's range, its note and its track."""

    @abstractmethod
    def memo(self) -> list[float]:
        """The few numbers to store for the network as a whole."""

    def copy_sites(self) -> Iterable[Position]:
        """The present sites, some perhaps twice, in a form that later events leave alone."""
        return self._table.copy_sites()

    def deferred_reach(self, settings: Settings) -> Callable[[], Reach]:
        """A function that tells, later on and in any thread, who is cut off now."""
        return partial(find_reach, settings, self._table.copy_ids(), self._table.copy_sites())

    def unreached(self, settings: Settings) -> list[str]:
        return self.deferred_reach(settings)().unreached

    def broken_links(self, settings: Settings) -> list[BrokenLink]:
        return self.deferred_reach(settings)().broken_links

    def digest(self) -> int:
        """A checksum of the ranges that are not stored, to tell whether a restore rebuilt them."""
        return 0

    def idle(self) -> Iterator[str]:
        """The devices that share a site and do not carry its range."""
        return iter(())

    def parent_of(self, device: str) -> str | None:
        """The device that this one listens to, where the algorithm chooses one."""
        return None

    def velocity_of(self, device: str) -> Velocity | None:
        """In the coordinates of the sites, where the algorithm keeps it."""
        return None
