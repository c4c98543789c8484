"""All networks of one partition, as a function of its records.

The service, ``replay`` and the tests all run this, so they give the same commands. A refused event
becomes a dead letter. Any other exception is a bug: the processor must then be thrown away, with
the batch that it was making.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from msgspec import UNSET

from stream.network.errors import InvalidEvent, quote
from stream.network.events import TYPE_NAMES, Configure, Drop, Event, Join, Leave, Links, Move, Set
from stream.network.fields import identifier
from stream.network.network import Network
from stream.network.outcome import Outcome
from stream.network.values import Change
from stream.processor.batch import Batch, Forward, InputRecord
from stream.processor.served_network import DEVICE_EFFECTS, ServedNetwork
from stream.processor.summary import LowerBound, Summary
from stream.protocol.commands import Command, encode_command
from stream.protocol.dead_letters import Header, dead_letter, headers_that_fit
from stream.protocol.envelopes import key_means
from stream.protocol.events import decode_event, type_of
from stream.protocol.limits import Limits
from stream.protocol.state import PROGRESS_KEY, NetworkRow, ProgressRow, encode_row, network_key

FULL_BATCH = 50_000
"""A batch takes no more records once it holds this many commands or rows."""

_NEW_SETTINGS = frozenset((Configure, Set))
_OF_DEVICES = frozenset((Join, Move, Leave, Links))

BoundRation: TypeAlias = Callable[[Network], float | None]
"""Gives a network's lower bound, or None where there is no time for it just now."""


class Processor:
    def __init__(
        self,
        partition: int = 0,
        partitions: int = 1,
        limits: Limits = Limits(),  # noqa: B008 (frozen)
        home: Callable[[bytes], int] | None = None,
    ) -> None:
        """``home`` gives a key's partition. Without it every network belongs here."""
        self.partition = partition
        self.partitions = partitions
        self.next_offset = 0
        self.networks: dict[str, ServedNetwork] = {}
        self.dropped: dict[str, int] = {}
        """The last ``seq`` of each network that is gone, so that it can go on from there."""
        self.dropped_to_store: set[str] = set()
        """The dropped and the forgotten networks whose rows the next batch must write."""
        self.ration: BoundRation = lambda network: network.lower_bound
        """Decides which lower bounds are worked out at once. The rest wait until they are read."""
        self._limits = limits
        self._home = home
        self._changed: dict[str, ServedNetwork] = {}

    def process(self, records: Iterator[InputRecord]) -> Batch:
        """Take records until they end or the batch is full. Offsets already applied are skipped."""
        batch = Batch(self.next_offset)
        commands, state, events = batch.commands, batch.state, batch.events
        next_offset = self.next_offset
        applied = dict.fromkeys(TYPE_NAMES, 0)  # Most are, and this is quicker than a Counter.
        for record in records:
            if (offset := record.offset) < next_offset:
                continue
            next_offset, event = offset + 1, None
            try:
                event = decode_event(record.value)
                if (label := self._handle(event, record, batch)) == "applied":
                    applied[type(event)] += 1
                else:
                    events[TYPE_NAMES[type(event)], label] += 1
            except InvalidEvent as error:
                kind = type_of(record.value) if event is None else TYPE_NAMES[type(event)]
                events[kind, "rejected"] += 1
                batch.dead_letters.append(
                    dead_letter(
                        record.key, record.value, error, self.partition, offset, _headers(record)
                    )
                )
            if len(commands) + len(state) >= FULL_BATCH:
                break
        batch.next_offset = next_offset
        events.update({(TYPE_NAMES[each], "applied"): n for each, n in applied.items() if n})
        self._close(batch)
        return batch

    def summaries(self) -> dict[str, Summary]:
        return {name: self._summary(served) for name, served in self.networks.items()}

    def _handle(self, event: Event, record: InputRecord, batch: Batch) -> str:
        """Apply one event, and return the label under which it is counted."""
        served = self.networks.get(event.network)  # type: ignore[arg-type]
        if served is None or record.key != served.key:
            name = _checked_network(event, record)
            served = self.networks.get(name)
        event_id = None if event.id is None else identifier(event.id, "id")
        if served is None:
            return self._handle_without_network(name, event, record, batch)

        if type(event) in _NEW_SETTINGS:
            served.settle_counts(batch)
        outcome = served.network.apply(event, self._limits.max_devices)
        if outcome.ignored_fields and not served.has_ignored_fields:
            served.has_ignored_fields = True
            batch.ignored_fields[served.id] = outcome.ignored_fields
        if outcome.effect not in DEVICE_EFFECTS:
            return self._handle_rare(served, event, outcome, record.offset, event_id, batch)
        served.note(outcome)
        self._changed[served.id] = served
        if outcome.changes or served.commanded_digest is not None:
            _command(served, outcome, TYPE_NAMES[type(event)], record.offset, event_id, batch)
        return "applied"

    def _handle_rare(
        self,
        served: ServedNetwork,
        event: Event,
        outcome: Outcome,
        offset: int,
        event_id: str | None,
        batch: Batch,
    ) -> str:
        """Follow up an event that was ignored, or that concerned the whole network."""
        effect = outcome.effect
        if outcome.late:
            batch.late[served.id] += 1
        elif type(event) in _OF_DEVICES:
            batch.reported.add(served.id)
        if effect == "ignored" and not outcome.to_store:
            return "ignored"
        served.note(outcome)
        self._changed[served.id] = served
        if effect == "configure":
            served.powers_dbm = served.network.settings.powers_dbm()
        if outcome.changes or served.commanded_digest is not None:
            _command(served, outcome, TYPE_NAMES[type(event)], offset, event_id, batch)
        if effect == "configure":
            served.start_counting()
        elif type(event) is Drop:
            self._remove(served, event, batch)
        return "ignored" if effect == "ignored" else "applied"

    def _handle_without_network(
        self, name: str, event: Event, record: InputRecord, batch: Batch
    ) -> str:
        key = name.encode()
        home = self.partition if self._home is None else self._home(key)
        if home != self.partition:
            if headers := headers_that_fit(_headers(record)):
                batch.forwarded_headers[len(batch.forwards)] = headers
            batch.forwards.append(Forward(home, key, record.value or b""))
            return "forwarded"
        if isinstance(event, Configure):
            self._create(name, event, record, batch)
            return "applied"
        if not isinstance(event, Drop):
            raise InvalidEvent(
                f"network {quote(name)} is not configured; send a configure event first",
                "unknown_network",
            )
        if event.forget is True and name in self.dropped:
            del self.dropped[name]
            self.dropped_to_store.add(name)
            return "applied"
        return "ignored"

    def _create(self, name: str, event: Configure, record: InputRecord, batch: Batch) -> None:
        network, limits = Network(**event.fields()), self._limits
        if len(self.networks) >= limits.max_networks:
            raise InvalidEvent(
                f"network {quote(name)} does not fit: its partition already has the most networks, "
                f"{limits.max_networks:,}",
                "limit",
            )
        if len(self.dropped) >= limits.max_dropped and name not in self.dropped:
            raise InvalidEvent(
                f"network {quote(name)} does not fit: its partition remembers the most dropped "
                f'networks, {limits.max_dropped:,}. Drop some of them again with "forget": true',
                "limit",
            )
        served = ServedNetwork(name, network, self.dropped.pop(name, 0))
        served.to_store.update(network)
        served.route_to_store = network.settings.route is not None
        self.networks[name] = self._changed[name] = served
        self.dropped_to_store.discard(name)
        # An algorithm may have a source send before anyone else is there.
        if first := [Change(each, length, 0.0) for each, length, _ in network.resync() if length]:
            event_id = None if event.id is None else identifier(event.id, "id")
            _command(
                served, Outcome("configure", first, ()), "configure", record.offset, event_id, batch
            )

    def _remove(self, served: ServedNetwork, event: Drop, batch: Batch) -> None:
        name = served.id
        del self.networks[name], self._changed[name]
        if served.seq and event.forget is not True:
            self.dropped[name] = served.seq
        self.dropped_to_store.add(name)
        served.settle_counts(batch)
        batch.state += served.tombstones()
        batch.summaries[name] = None

    def _close(self, batch: Batch) -> None:
        if batch.next_offset > self.next_offset:
            for name in sorted(self.dropped_to_store):
                seq = self.dropped.get(name)
                batch.state.append(
                    (network_key(name), encode_row(NetworkRow(seq)) if seq else None)
                )
            self.dropped_to_store.clear()
        for name, served in self._changed.items():
            served.settle_counts(batch)
            batch.state += served.take_rows()
            summary = batch.summaries[name] = self._summary(served)
            if _exceeds_ratio(summary):
                batch.violations["cost"] += 1
        self._changed.clear()
        batch.dropped = len(self.dropped)
        if batch.next_offset > self.next_offset:
            self.next_offset = batch.next_offset
            stored = len(self.networks) + len(self.dropped)
            batch.progress = ProgressRow(self.next_offset, self.partitions, stored)
            batch.state.append((PROGRESS_KEY, encode_row(batch.progress)))

    def _summary(self, served: ServedNetwork) -> Summary:
        network = served.network
        known = self.ration(network) if network.keeps_lower_bound else None
        return served.summary(
            LowerBound(network.deferred_lower_bound() if known is None else known)
        )


def _checked_network(event: Event, record: InputRecord) -> str:
    """The network's id, which the record's key must be too."""
    name = identifier(event.network, "network")
    if record.key is None:
        raise InvalidEvent(
            f"the record's key is missing; it must be the network's id, {quote(name)}. Without a "
            "key, a network's events are spread over the partitions and lose their order",
            "bad_key",
        )
    if record.key != name.encode() and not key_means(record.key, name):
        raise InvalidEvent(
            f"the record's key is {quote(record.key)}; it must be the network's id, {quote(name)}",
            "bad_key",
        )
    return name


def _headers(record: InputRecord) -> Sequence[Header]:
    return getattr(record, "headers", ())


def _command(
    served: ServedNetwork,
    outcome: Outcome,
    cause: str,
    offset: int,
    event_id: str | None,
    batch: Batch,
) -> None:
    changes, by_expiry = outcome.changes, outcome.expiry.commanded if outcome.expiry else ()
    if served.commanded_digest is not None:
        changes, cause, by_expiry = served.every_range(outcome), "resync", ()
    name, key, seq, expired = served.id, served.key, served.seq, 0
    powers = served.powers_dbm
    for device, length, previous in changes:
        seq += 1
        own_cause = cause
        if by_expiry and device in by_expiry:
            own_cause, expired = "expire", expired + 1
        power = powers.get(length) if powers else UNSET
        command = Command(name, device, length, previous, seq, offset, own_cause, event_id, power)
        batch.commands.append((key, encode_command(command)))
    served.seq = seq
    batch.causes[cause] += len(changes) - expired
    if expired:
        batch.causes["expire"] += expired


def _exceeds_ratio(summary: Summary) -> bool:
    if summary.ratio_bound is None or summary.lower_bound is None:
        return False
    # The slack is for rounding, and for costs so small that they underflow.
    return summary.cost > summary.ratio_bound * summary.lower_bound * (1.0 + 1e-9) + 1e-290
