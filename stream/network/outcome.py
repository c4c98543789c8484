"""What one event did to a network."""

from collections.abc import Collection, Iterable, Sequence
from typing import Literal, TypeAlias

import msgspec

from stream.network.values import Change

Effect: TypeAlias = Literal[
    "join", "move", "leave", "links", "tick", "configure", "resync", "drop", "ignored"
]
"""What an event turned out to be. A ``join`` of a device that is present is a move, for example,
a ``set`` is a configure, and a repeated or late event is ignored."""


class Expiry(msgspec.Struct, gc=False):
    """The silent devices that left because an event moved the clock on."""

    own_changes: int
    """How many changes the event made before any of them left."""
    changes_each: Sequence[int]
    """How many changes the leave of each made."""
    commanded: Collection[str]
    """The devices whose ranges those leaves changed."""


class Outcome(msgspec.Struct, gc=False):
    effect: Effect
    changes: list[Change]
    """At most one for each device: increases first, and each group in order of id."""
    to_store: Collection[str]
    """The devices, present or not, whose stored form has changed."""
    expiry: Expiry | None = None
    links_to_store: Collection[str] = ()
    """The devices whose lists of links have changed."""
    ignored_fields: Sequence[str] = ()
    """The fields of a device that the report gave, and that the algorithm does not heed."""
    late: bool = False
    """Whether it was ignored because its device had already sent something newer."""

    @property
    def own_changes(self) -> int:
        """The number of changes that the algorithm's bound applies to."""
        return len(self.changes) if self.expiry is None else self.expiry.own_changes


def ordered(changes: list[Change]) -> list[Change]:
    """Sort in place. Increases go first: the old and new ranges together still reach everyone."""
    if len(changes) == 2:  # The usual case, where a full sort would take 5% of the event's time.
        first, second = changes
        lowers = first[1] < first[2]
        if first[0] > second[0] if lowers == (second[1] < second[2]) else lowers:
            changes.reverse()
    elif len(changes) > 2:
        changes.sort(key=lambda change: (change[1] < change[2], change[0]))
    return changes


def netted(earlier: Iterable[Change], later: Iterable[Change]) -> list[Change]:
    """Both as at most one change for each device. ``earlier`` must already be so."""
    net = {change.device: change for change in earlier}
    for change in later:
        first = net.pop(change.device, None)
        if first is None:
            net[change.device] = change
        elif first.previous != change.range:
            net[change.device] = Change(change.device, change.range, first.previous)
    return [*net.values()]
