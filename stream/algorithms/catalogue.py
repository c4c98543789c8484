"""Every algorithm's name, what it can take, and its guarantees. A new one is a row here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from stream.algorithms.base import Algorithm
from stream.algorithms.kinetic import algorithm as kinetic
from stream.algorithms.line import blocks, sas, source_based, standard
from stream.algorithms.mesh import algorithm as mesh
from stream.algorithms.plane import mst as plane_mst
from stream.algorithms.plane.budget import algorithm as plane_budget
from stream.algorithms.ring import budget as ring_budget
from stream.algorithms.ring import mst as ring_mst
from stream.algorithms.ring.optimal import RingOptimal


class Guarantee(NamedTuple):
    """What is proven; None where nothing is."""

    max_changes: int | None
    """Per join or leave."""
    ratio: float | None
    """Cost over optimum."""
    max_join_changes: int | None = None
    """Per join, where that is less."""
    max_move_changes: int | None = None
    """Per move, where that is less than a leave and a join together."""

    def most_changes(self, effect: str) -> float:
        """The bound for a join, a move, or any kind of leave. Infinite where there is none."""
        if self.max_changes is None:
            return float("inf")
        per_join = self.max_join_changes or self.max_changes
        if effect == "move":
            return self.max_move_changes or self.max_changes + per_join
        return per_join if effect == "join" else self.max_changes


class Choice(NamedTuple):
    """A user's settings for an algorithm. At most one of the last two is given."""

    alpha: float
    epsilon: float | None
    max_changes: int | None


Ability: TypeAlias = Literal["max range", "tracks", "device fields", "links", "several sources"]
"""Keeping to a maximum range; following each device's motion; heeding the fields of a device, such
as its role; planning by measured links; and broadcasting from more than one source."""


@dataclass(frozen=True, eq=False)
class Entry:
    space: str
    name: str
    build: type[Any]
    """The algorithm's class. ``stream/network/contents.py`` has the assignment that runs it."""
    guarantee: Callable[[Choice], Guarantee]
    default: bool = False
    """Whether it is its space's default."""
    abilities: tuple[Ability, ...] = ("max range",)
    defaults: Mapping[str, float | None] = field(default_factory=dict)
    """The settings that are its own, or for which it has a default of its own."""
    needs: tuple[Literal["radio", "timed"], ...] = ()
    least_changes: int | None = None
    """Set where it takes ``max_changes``."""
    alphas: tuple[float, float] = field(default=(1.0, float("inf")))
    """The least and the greatest alpha at which the guarantee holds."""

    @cached_property
    def takes(self) -> frozenset[str]:
        """Its abilities, and the names of its own settings."""
        return frozenset((*self.abilities, *self.defaults))

    @property
    def takes_limit(self) -> bool:
        return "max range" in self.takes

    @property
    def default_epsilon(self) -> float | None:
        return self.defaults.get("epsilon")

    @property
    def default_changes(self) -> int | None:
        changes = self.defaults.get("max_changes")
        return None if changes is None else int(changes)


def _sas(choice: Choice) -> Guarantee:
    if choice.max_changes is not None:
        return Guarantee(choice.max_changes, sas.ratio_for(choice.max_changes, choice.alpha))
    assert choice.epsilon is not None
    return Guarantee(sas.changes_for(choice.epsilon, choice.alpha), 1.0 + choice.epsilon)


CATALOGUE: tuple[Entry, ...] = (
    Entry("line", "optimal", sas.Canonical, lambda _: Guarantee(None, 1.0)),
    Entry(
        "line",
        "sas",
        sas.Canonical,
        _sas,
        default=True,
        defaults={"epsilon": 0.1, "max_changes": None},
        least_changes=sas.MIN_CHANGES,
    ),
    Entry(
        "line",
        "3-stable",
        source_based.SourceBased,
        lambda _: Guarantee(3, source_based.RATIO),
        alphas=(2.0, 2.0),
        abilities=(),
    ),
    Entry("line", "2-stable", standard.Standard, lambda _: Guarantee(2, 2.0)),
    Entry(
        "line",
        "1-stable",
        blocks.Blocks,
        lambda choice: Guarantee(blocks.MOST_LEAVE_CHANGES, blocks.ratio_for(choice.alpha), 1),
        abilities=(),
    ),
    Entry("ring", "optimal", RingOptimal, lambda _: Guarantee(None, 1.0)),
    Entry(
        "ring",
        "mst",
        ring_mst.RingTree,
        lambda _: Guarantee(ring_mst.MAX_CHANGES, ring_mst.RATIO),
        default=True,
    ),
    Entry(
        "ring",
        "budget",
        ring_budget.RingBudget,
        lambda choice: Guarantee(choice.max_changes, None),
        least_changes=ring_budget.LEAST_CHANGES,
        defaults={"max_changes": ring_budget.DEFAULT_CHANGES},
    ),
    Entry(
        "plane",
        "mst",
        plane_mst.PlaneMst,
        lambda _: Guarantee(plane_mst.MAX_CHANGES, plane_mst.RATIO),
        default=True,
        alphas=(2.0, float("inf")),
    ),
    Entry(
        "plane",
        "budget",
        plane_budget.PlaneBudget,
        lambda choice: Guarantee(choice.max_changes, None),
        least_changes=plane_budget.LEAST_CHANGES,
        defaults={"max_changes": plane_budget.DEFAULT_CHANGES},
    ),
    *(
        Entry(
            space,
            "kinetic",
            kinetic.Kinetic,
            lambda choice: Guarantee(choice.max_changes, None, max_move_changes=choice.max_changes),
            least_changes=kinetic.LEAST_CHANGES,
            abilities=("max range", "tracks"),
            needs=("timed",),
            defaults={
                "max_changes": kinetic.DEFAULT_CHANGES,
                "margin": kinetic.DEFAULT_MARGIN,
                "horizon": kinetic.DEFAULT_HORIZON,
                "command_price": kinetic.DEFAULT_PRICE,
            },
        )
        for space in ("line", "ring", "plane")
    ),
    *(
        Entry(
            space,
            "mesh",
            mesh.Mesh,
            lambda _: Guarantee(None, None),  # The increases that delivery needs may pass the cap.
            least_changes=mesh.LEAST_CHANGES,
            abilities=("max range", "tracks", "device fields", "links", "several sources"),
            needs=("radio",),
            defaults={
                "max_changes": mesh.DEFAULT_CHANGES,
                "delivery": mesh.DEFAULT_DELIVERY,
                "horizon": mesh.DEFAULT_HORIZON,
            },
        )
        for space in ("line", "ring", "plane")
    ),
)

SITE_ALGORITHMS = tuple(entry for entry in CATALOGUE if issubclass(entry.build, Algorithm))
"""Those that see only sites."""
ALGORITHM_NAMES = tuple(dict.fromkeys(entry.name for entry in CATALOGUE))
SPACES = tuple(dict.fromkeys(entry.space for entry in CATALOGUE))
