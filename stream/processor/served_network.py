"""A network as a partition holds it: with its id, its command count and its state rows."""

from collections import defaultdict
from collections.abc import Iterator

from stream.network.network import Network
from stream.network.outcome import Outcome
from stream.network.values import Change
from stream.processor.batch import Batch, Row
from stream.processor.summary import Deferred, LowerBound, Recourse, Summary
from stream.protocol.state import (
    DeviceRow,
    LinksRow,
    NetworkRow,
    RouteRow,
    device_keys,
    encode_row,
    links_key,
    network_key,
    route_key,
)

DEVICE_EFFECTS = frozenset(("join", "move", "leave", "links"))
"""What the event of a device turns out to be, unless it is ignored."""
_CAPPED = DEVICE_EFFECTS | {"expire"}


class ServedNetwork:
    __slots__ = (
        "_counts",
        "_keywords",
        "_recourse",
        "_seq_at_settings",
        "commanded_digest",
        "has_ignored_fields",
        "id",
        "key",
        "links_to_store",
        "network",
        "powers_dbm",
        "route_to_store",
        "seq",
        "to_store",
    )

    def __init__(
        self, name: str, network: Network, seq: int = 0, commanded_digest: int | None = None
    ) -> None:
        self.id, self.key, self.network, self.seq = name, name.encode(), network, seq
        self.commanded_digest = commanded_digest
        """Set where a restore did not rebuild the ranges last commanded, until all are resent."""
        self.powers_dbm = network.settings.powers_dbm()
        """The radio's level for each range. Empty without a radio."""
        self.to_store: set[str] = set()
        """The devices whose rows have changed in this batch."""
        self.links_to_store: set[str] = set()
        self.has_ignored_fields = False
        """Whether a batch has said that its reports give fields which its algorithm ignores."""
        self.route_to_store = False
        """Whether the network is new, and has a route whose row has not been written yet."""
        self._counts: dict[tuple[str, int], int] = defaultdict(int)
        """This batch's events, by their effect and their number of changes."""
        self.start_counting()

    def note(self, outcome: Outcome) -> None:
        self.to_store.update(outcome.to_store)
        if outcome.links_to_store:
            self.links_to_store.update(outcome.links_to_store)
        if outcome.expiry is None:
            self._counts[outcome.effect, len(outcome.changes)] += 1
        else:
            for changes in outcome.expiry.changes_each:
                self._counts["expire", changes] += 1
            self._counts[outcome.effect, outcome.own_changes] += 1

    def start_counting(self) -> None:
        """Counts from before new settings must not be shown beside the new settings' bounds."""
        self._recourse, self._seq_at_settings = Recourse(), self.seq
        self._keywords = self.network.settings.keywords()
        if "route" in self._keywords:
            self._keywords["route"] = True  # Its points have a row of their own.

    def settle_counts(self, batch: Batch) -> None:
        """Add the counts so far to the batch's and the network's, and check the proven bounds."""
        if not self._counts:
            return
        settings, guarantee = self.network.settings, self.network.guarantee
        algorithm = settings.algorithm
        # Where reach comes before the cap, nothing is proven, and the events past it are counted.
        cap = settings.max_changes if guarantee.max_changes is None else None
        for (effect, changes), times in self._counts.items():
            if effect in DEVICE_EFFECTS:
                batch.reported.add(self.id)
            if cap and changes > cap and effect in _CAPPED:
                batch.past_cap[self.id] += times
            if effect == "move":
                batch.move_recourse[algorithm, changes] += times
            elif effect in ("join", "leave", "expire"):
                batch.recourse[self.id, algorithm, changes] += times
            else:
                continue
            if changes > guarantee.most_changes(effect):
                batch.violations["changes"] += times
        self._recourse = self._recourse.plus(self._counts)
        self._counts.clear()

    def every_range(self, outcome: Outcome) -> list[Change]:
        """A command for each device, since what the devices were last told is not known."""
        self.commanded_digest = None
        previous = {change.device: change.previous for change in outcome.changes}
        ranges = {} if outcome.effect == "drop" else self.network.ranges()
        everyone = [
            Change(device, length, previous.get(device, length))
            for device, length in sorted((dict.fromkeys(self.to_store, 0.0) | ranges).items())
        ]
        everyone.sort(key=lambda change: _send_order(change, change.device in ranges))
        return everyone

    def take_rows(self) -> Iterator[Row]:
        """The rows of the devices that changed since the last call, then the network's own."""
        name, devices = self.id, sorted(self.to_store)
        records = self.network.stored_devices(devices)
        rows = [None if each is None else encode_row(DeviceRow(each)) for each in records]
        yield from zip(device_keys(name, devices), rows, strict=True)
        self.to_store.clear()
        for device in sorted(self.links_to_store):
            links = self.network.stored_links(device)
            yield links_key(name, device), encode_row(LinksRow(links)) if links else None
        self.links_to_store.clear()
        if self.route_to_store and (route := self.network.settings.route):
            self.route_to_store = False
            yield route_key(name), encode_row(RouteRow(route.fields()))
        whole = self.network.stored()
        if self.commanded_digest is not None:
            whole = whole._replace(digest=self.commanded_digest)
        yield network_key(name), encode_row(NetworkRow(self.seq, self._keywords, *whole))

    def tombstones(self) -> Iterator[Row]:
        """After a drop: what deletes the rows of every device and its links, and the route's."""
        yield from ((key, None) for key in device_keys(self.id, sorted(self.to_store)))
        yield from ((links_key(self.id, device), None) for device in sorted(self.links_to_store))
        if self.network.settings.route:
            yield route_key(self.id), None

    def summary(self, lower_bound: LowerBound) -> Summary:
        network = self.network
        return Summary(
            network=self.id,
            settings=network.settings,
            devices=len(network),
            cost=network.cost,
            bound=lower_bound,
            ratio_bound=network.ratio_bound,
            max_changes=network.max_changes,
            seq=self.seq,
            recourse=self._recourse,
            commands=self.seq - self._seq_at_settings,
            reach=Deferred(network.deferred_reach()) if network.settings.greatest_range else None,
        )


def _send_order(change: Change, is_present: bool) -> int:
    """A range that seems unchanged may be an increase for the radio, so it precedes decreases."""
    if not change.range:
        return 3 if is_present else 4
    return 0 if change.range > change.previous else 1 if change.range == change.previous else 2
