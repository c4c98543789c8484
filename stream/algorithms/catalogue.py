"""Every algorithm's name and guarantees. A new algorithm is one file and one row here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stream.algorithms.base import Algorithm
from stream.algorithms.kinetic import algorithm as kinetic
from stream.algorithms.line import blocks, sas, source_based, standard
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


@dataclass(frozen=True)
class Entry:
    space: str
    name: str
    build: type[Algorithm[Any]] | type[kinetic.Kinetic]
    guarantee: Callable[[Choice], Guarantee]
    default: bool = False
    """Whether it is its space's default."""
    default_epsilon: float | None = None
    """Set where it takes ``epsilon``."""
    least_changes: int | None = None
    """Set where it takes ``max_changes``."""
    default_changes: int | None = None
    alphas: tuple[float, float] = field(default=(1.0, float("inf")))
    """The least and the greatest alpha at which the guarantee holds."""
    takes_limit: bool = True
    """Whether it can keep to a greatest range."""

    @property
    def follows_tracks(self) -> bool:
        """Whether it needs each device's time and velocity. The others see only sites."""
        return self.build is kinetic.Kinetic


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
        default_epsilon=0.1,
        least_changes=sas.MIN_CHANGES,
    ),
    Entry(
        "line",
        "3-stable",
        source_based.SourceBased,
        lambda _: Guarantee(3, source_based.RATIO),
        alphas=(2.0, 2.0),
        takes_limit=False,
    ),
    Entry("line", "2-stable", standard.Standard, lambda _: Guarantee(2, 2.0)),
    Entry(
        "line",
        "1-stable",
        blocks.Blocks,
        lambda choice: Guarantee(blocks.MOST_LEAVE_CHANGES, blocks.ratio_for(choice.alpha), 1),
        takes_limit=False,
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
        default_changes=ring_budget.DEFAULT_CHANGES,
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
        default_changes=plane_budget.DEFAULT_CHANGES,
    ),
    *(
        Entry(
            space,
            "kinetic",
            kinetic.Kinetic,
            lambda choice: Guarantee(choice.max_changes, None, max_move_changes=choice.max_changes),
            least_changes=kinetic.LEAST_CHANGES,
            default_changes=kinetic.DEFAULT_CHANGES,
        )
        for space in ("line", "ring", "plane")
    ),
)

SITE_ALGORITHMS = tuple(entry for entry in CATALOGUE if not entry.follows_tracks)
"""Those that take events without times."""
ALGORITHM_NAMES = tuple(dict.fromkeys(entry.name for entry in CATALOGUE))
SPACES = tuple(dict.fromkeys(entry.space for entry in CATALOGUE))
