"""A network at one moment, for work that is too slow to do between its events."""

from collections.abc import Mapping
from typing import NamedTuple

from stream.algorithms.base import Point
from stream.network.declarations import DeviceFields
from stream.network.settings import Settings
from stream.network.stored import Anchor, LinkList
from stream.network.values import Position


class NetworkSnapshot(NamedTuple):
    """Later events leave it alone, so any thread may use it. The four lists are in one order."""

    settings: Settings
    revision: int
    ids: list[str]
    sites: list[Position]
    positions: list[Point] | None
    """What each device reported, where that is not its site."""
    ranges: list[float]
    attributes: Mapping[str, DeviceFields]
    """Only of the devices that have set a field."""
    link_lists: Mapping[str, LinkList]
    """By receiver. A list may name senders that are absent. ``link_table.py`` has the rules."""
    anchors: Mapping[str, Anchor]
