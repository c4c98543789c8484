"""A network's measured links, and when each stops counting.

A sender and a receiver that are both present go by, in this order:

1. their measurement, if the receiver's list has one;
2. nothing, if that list is complete and the sender has not moved away since it was made;
3. the link model.

A measurement is deleted once either end has moved away from where it was made. One whose sender is
absent is kept, since that sender may join there, or come back after a restart.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from msgspec.structs import replace

from stream.algorithms.base import UnfitSaved
from stream.network.declarations import PLAIN_DEVICE
from stream.network.devices import DeviceTable
from stream.network.heard import check_count
from stream.network.settings import Settings
from stream.network.stored import Anchor, LinkList, Measurement
from stream.network.values import Position

MAX_ABSENT_SENDERS = 256
"""A merge keeps at most this many of a list's earlier links from devices that are not present."""
_AWAY = 0.05
"""The share of the radio's maximum range that a device must move, unless the margin is more."""


class LinkTable:
    def __init__(self, settings: Settings, table: DeviceTable) -> None:
        self.lists: dict[str, LinkList] = {}
        """By receiver, which is always present."""
        self.anchors: dict[str, Anchor] = {}
        self.serial = 0
        """That of the latest list. While it is 0, no other method needs to be called."""
        self._touched: set[str] = set()
        self._changed: list[tuple[str, str | None]] = []
        self._receivers: dict[str, set[str]] = {}
        """For each sender, those whose lists name it."""
        self._table, self._model = table, settings.link_model
        self._distance = settings.make_space().distance
        reach = settings.level_ranges[-1] if settings.radio else 0.0
        self._tolerance = max(_AWAY * reach, self._model.margin)

    def resume(
        self, lists: Mapping[str, LinkList], anchors: Mapping[str, Anchor], serial: int
    ) -> None:
        if not lists.keys() <= self._table.slots.keys():
            raise UnfitSaved("it has links to a device that is not present")
        self.anchors, self.serial = dict(anchors), serial
        for receiver, listed in lists.items():
            self._put(receiver, listed)
        self._touched.clear()

    def take_over(self, former: "LinkTable", site_of: Callable[[str], Any] | None) -> None:
        """Go on under other settings. ``site_of`` gives the devices' sites about a new origin."""
        if site_of is None:
            self.resume(former.lists, former.anchors, former.serial)
            return
        present = former._table.slots
        lists = {}
        for receiver, listed in former.lists.items():
            heard = {
                sender: replace(each, sender_site=site_of(sender)) if sender in present else each
                for sender, each in listed.heard.items()
                if sender in present or each.sender_site is None
            }
            lists[receiver] = replace(listed, site=site_of(receiver), heard=heard)
        anchors = {each: Anchor(site_of(each), at.moved) for each, at in former.anchors.items()}
        self.resume(lists, anchors, former.serial)
        self._touched.update(lists)

    def take_changed(self) -> list[tuple[str, str | None]]:
        """The links that have come, gone or changed since the last call, as (receiver, sender).

        A sender of None stands for the receiver's whole list. A leave adds nothing to this.
        """
        changed, self._changed = self._changed, []
        return changed

    def take_touched(self) -> Collection[str]:
        """At the end of an event: the receivers whose lists must be stored again."""
        self._changed.clear()
        touched, self._touched = self._touched, set()
        return touched

    def moved(self, device: str) -> int:
        """A complete list shuts out a sender that it does not name if its serial is above this."""
        anchor = self.anchors.get(device)
        return anchor.moved if anchor else 0

    def update(
        self, device: str, heard: Mapping[str, Measurement], complete: bool, time: float | None
    ) -> bool:
        """Replace a present device's list, or merge into it. Return whether that changed it."""
        before, present = self.lists.get(device), self._table.slots
        site, merged = self._table.site_of(device), {}
        if before and not complete:
            merged = {sender: each for sender, each in before.heard.items() if sender not in heard}
            absent = [sender for sender in merged if sender not in present]
            for sender in absent[:-MAX_ABSENT_SENDERS]:
                del merged[sender]
            site = before.site if merged else site
        for sender, each in heard.items():
            merged[sender] = self._placed(sender, each) if sender in present else each
        check_count(device, len(merged))
        listed = LinkList(site, complete, self.serial + 1, merged, time)
        # A complete list also says something of those that may have moved since the one before.
        is_repeat = before and listed == replace(before, serial=listed.serial)
        if is_repeat and not (complete and self.anchors):
            return False
        self.serial += 1
        self._put(device, listed)
        self._changed.append((device, None))
        return True

    def follow(self, device: str, old_site: Position | None) -> None:
        """Take note of a device that has moved, or with an ``old_site`` of None, has joined."""
        site = self._table.site_of(device)
        if (own := self.lists.get(device)) and self._is_away(own.site, site):
            self._put(device, None)
            self._changed.append((device, None))
        anchor = self.anchors.get(device) or Anchor(site if old_site is None else old_site, 0)
        has_moved = self._is_away(anchor.site, site)
        for receiver in sorted(self._receivers.get(device, ())):
            listed = self.lists[receiver]
            measured = listed.heard[device]
            if measured.sender_site is None:
                heard = listed.heard | {device: self._placed(device, measured)}
                self._put(receiver, replace(listed, heard=heard))
            elif self._is_away(measured.sender_site, site):
                heard, has_moved = listed.heard.copy(), True
                del heard[device]
                self._put(receiver, replace(listed, heard=heard))
            elif old_site is not None:
                continue
            self._changed.append((receiver, device))
        if has_moved:
            self.anchors[device] = Anchor(site, self.serial)
        elif old_site is not None:
            self.anchors[device] = anchor

    def leave(self, device: str) -> None:
        self.anchors.pop(device, None)
        if device in self.lists:
            self._put(device, None)

    def _is_away(self, one: Position, other: Position) -> bool:
        return self._distance(one, other) > self._tolerance

    def _placed(self, sender: str, measured: Measurement) -> Measurement:
        """The default level is fixed now, so that a later limit cannot change its meaning."""
        tx_dbm, model = measured.tx_dbm, self._model
        if tx_dbm is None and model.levels_dbm:
            top = model.top_level(self._table.attributes.get(sender, PLAIN_DEVICE).max_dbm)
            tx_dbm = float(model.levels_dbm[max(top, 0)])
        site = self._table.site_of(sender)
        return Measurement(tx_dbm, measured.rssi_dbm, measured.delivery, site)

    def _put(self, receiver: str, listed: LinkList | None) -> None:
        before = self.lists.pop(receiver, None)
        old, new = before.heard if before else {}, listed.heard if listed else {}
        for sender in old.keys() - new.keys():
            self._receivers[sender].remove(receiver)
            if not self._receivers[sender]:
                del self._receivers[sender]
        for sender in new.keys() - old.keys():
            self._receivers.setdefault(sender, set()).add(receiver)
        if listed:
            self.lists[receiver] = listed
        self._touched.add(receiver)
