"""What every algorithm offers: sites in, ranges out.

A *site* is a distinct position: a float on a line or a ring, an ``(x, y)`` pair in the plane.
Callers insert only absent sites, and delete only present ones other than the source.

An algorithm that is built again from its sites and its :class:`Saved` state must give the same
later ranges, bit for bit, as one that never stopped. So no choice may rest on the order of a dict
or a set, on a clock, or on rounding that depends on history.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeAlias, TypeVar

import msgspec

from stream.algorithms.link_model import LinkModel, level_at_least

Point: TypeAlias = tuple[float, float]
Site = TypeVar("Site", float, Point)

Updates: TypeAlias = list[tuple[Site, float, float]]
"""``(site, old range, new range)``, each site at most once, in any order.

An absent site has range 0. An entry whose two ranges are equal is allowed and means nothing.
"""


@dataclass(frozen=True, slots=True)
class Setup(Generic[Site]):
    """An algorithm's fixed inputs."""

    source: Site
    alpha: float
    max_changes: int | None = None
    """The bound to keep per insertion or deletion; None for no bound."""
    circumference: float = 0.0
    link_model: LinkModel = None  # type: ignore[assignment]
    """A plain disc unless it is given."""
    horizon: float = 0.0
    command_price: float = 0.0
    delivery: float = 0.0
    """These three are 0 for an algorithm that does not take them."""
    link_limit: float = field(init=False)
    """No range may be longer. A longer gap is *broken*: nobody pays for it, and the sites beyond it
    get the ranges that they would need if the broadcast reached them."""
    levels: tuple[float, ...] = field(init=False)
    """With a radio, the longest link that each level serves, ascending up to ``link_limit``."""

    def __post_init__(self) -> None:
        model = self.link_model or LinkModel(self.alpha)
        object.__setattr__(self, "link_model", model)
        object.__setattr__(self, "link_limit", model.link_limit)
        object.__setattr__(self, "levels", model.level_links)

    def level_of(self, length: float) -> float:
        """The longest link that costs the same as this one."""
        return level_at_least(self.levels, length) if self.levels else length


@dataclass(frozen=True, slots=True)
class Saved(Generic[Site]):
    """What an algorithm whose ranges depend on history needs besides its sites."""

    notes: Mapping[Site, float]
    """Each site's :meth:`Algorithm.note_of`, where that was not None; the source's too."""
    memo: Sequence[float]
    """The last :meth:`Algorithm.memo`."""


class Track(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """What an algorithm that plans for each device, and not for sites, stores for one."""

    parent: str | None
    """The device that it listens to, where the algorithm chooses one."""
    range: float
    velocity: Point | None = None
    """Of its site. On a line or a ring the second number is 0."""
    notes: list[float] = []
    """The algorithm's own numbers."""


class UnfitSaved(Exception):
    """A :class:`Saved` is not one that the algorithm could have left with these sites."""


class Algorithm(ABC, Generic[Site]):
    """A range for each site, such that the source reaches all that the link limit allows."""

    keeps_notes: ClassVar[bool] = False
    """Whether the ranges depend on history, so that notes and a memo must be stored."""

    @abstractmethod
    def __init__(
        self, setup: Setup[Site], sites: Collection[Site], saved: Saved[Site] | None = None
    ) -> None:
        """Start with ``sites``, which include the source, in any order.

        Raises :class:`UnfitSaved` where going on from ``saved`` would be unsafe.
        """

    @abstractmethod
    def insert(self, site: Site) -> Updates[Site]:
        """Add an absent site."""

    @abstractmethod
    def delete(self, site: Site) -> Updates[Site]:
        """Remove a present site."""

    @abstractmethod
    def range_of(self, site: Site) -> float:
        """The range of a present site."""

    @abstractmethod
    def ranges(self) -> Iterable[tuple[Site, float]]:
        """Every site with its range, in any order."""

    @abstractmethod
    def lower_bound(self) -> float:
        """The exact optimum on a line or a ring; a proven lower bound on it in the plane."""

    def may_have_broken_links(self) -> bool:
        """False where it is quick to tell that everyone is reached."""
        return True

    def note_of(self, site: Site) -> float | None:
        """What must be stored with a present site."""
        return None

    def take_noted(self) -> Iterable[Site]:
        """The sites, present or not, whose note has changed since the last call."""
        return ()

    def memo(self) -> list[float]:
        """What must be stored with the network as a whole: a few numbers."""
        return []
