"""All networks of one partition, as a function of its records.

The service, ``replay`` and the tests all run this, so they give the same commands. A refused event
becomes a dead letter. Any other exception is a bug: the processor must then be thrown away, with
the batch that it was making.
"""

from collections.abc import Callable, Iterator

from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier
from stream.network.network import Network
from stream.network.settings import check_settings
from stream.network.values import Change, Position
from stream.processor.batch import Batch, Forward, InputRecord, Summary
from stream.processor.hosted import Hosted
from stream.protocol.commands import Command, encode_command
from stream.protocol.dead_letters import dead_letter
from stream.protocol.events import (
    TYPE_NAMES,
    Configure,
    Event,
    Join,
    Leave,
    Move,
    Placed,
    Resync,
    decode_event,
    type_of,
)
from stream.protocol.limits import Limits
from stream.protocol.state import PROGRESS_KEY, ProgressRow, encode_row

FULL_BATCH = 50_000
"""A batch takes no more records once it holds this many commands or rows."""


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
        self.networks: dict[str, Hosted] = {}
        self.dropped: dict[str, int] = {}
        """The last ``seq`` of each network that is gone."""
        self._limits = limits
        self._home = home
        self._changed: dict[str, Hosted] = {}

    def process(self, records: Iterator[InputRecord]) -> Batch:
        """Take records until they end or the batch is full. Offsets already applied are skipped."""
        batch = Batch(self.next_offset)
        commands, state, events = batch.commands, batch.state, batch.events
        for record in records:
            offset = record.offset
            if offset < batch.next_offset:
                continue
            batch.next_offset = offset + 1
            event = None
            try:
                event = decode_event(record.value)
                events[TYPE_NAMES[type(event)], self._handle(event, record, batch)] += 1
            except InvalidEvent as error:
                kind = type_of(record.value) if event is None else TYPE_NAMES[type(event)]
                events[kind, "rejected"] += 1
                letter = dead_letter(record.key, record.value, error, self.partition, offset)
                batch.dead_letters.append(letter)
            if len(commands) + len(state) >= FULL_BATCH:
                break
        self._close(batch)
        return batch

    def summaries(self) -> dict[str, Summary]:
        return {name: hosted.summary() for name, hosted in self.networks.items()}

    def _handle(self, event: Event, record: InputRecord, batch: Batch) -> str:
        """Apply one event and return its outcome."""
        name = identifier(event.network, "network")
        key = name.encode()
        if record.key != key:
            found = "missing" if record.key is None else quote(record.key)
            raise InvalidEvent(
                f"the record's key is {found}; it must be the network's id, {quote(name)}",
                "bad_key",
            )
        event_id = None if event.id is None else identifier(event.id, "id")
        hosted = self.networks.get(name)
        if hosted is None:
            home = self.partition if self._home is None else self._home(key)
            if home != self.partition:
                batch.forwards.append(Forward(home, key, record.value or b""))
                return "forwarded"
            self._changed[name] = self._create(name, event)
            return "applied"

        changes = self._apply(hosted, event, batch)
        if changes is None:
            return "ignored"
        cause = TYPE_NAMES[type(event)]
        if hosted.commanded_digest is not None:
            changes, cause = self._repeat_all(hosted, changes), "resync"
        seq, offset = hosted.seq, record.offset
        for device, length, previous in changes:
            seq += 1
            command = Command(name, device, length, previous, seq, offset, cause, event_id)
            batch.commands.append((key, encode_command(command)))
        hosted.seq = seq
        batch.causes[cause] += len(changes)
        if name in self.networks:
            self._changed[name] = hosted
        else:
            self._changed.pop(name, None)
            self.dropped[name] = seq
            batch.state += hosted.tombstones()
            batch.summaries[name] = None
        return "applied"

    def _create(self, name: str, event: Event) -> Hosted:
        if not isinstance(event, Configure):
            raise InvalidEvent(
                f"network {quote(name)} is not configured; send a configure event first",
                "unknown_network",
            )
        network = Network(**event.fields())
        if len(self.networks) >= self._limits.max_networks:
            raise InvalidEvent(
                f"network {quote(name)} does not fit: its partition already has the most networks, "
                f"{self._limits.max_networks:,}",
                "limit",
            )
        hosted = self.networks[name] = Hosted(name, network, self.dropped.pop(name, 0))
        return hosted

    def _apply(self, hosted: Hosted, event: Event, batch: Batch) -> list[Change] | None:
        """The event's changes, or None where it is a repeat."""
        network = hosted.network
        revision, sites = network.revision, network.assignment.sites
        size = len(sites)
        if type(event) is Join:
            position = _position(event, network)
            if size >= self._limits.max_devices:
                network.space.site(position)
                self._check_room(network, identifier(event.device, "device"))
            changes = network.join(event.device, position)
        elif type(event) is Leave:
            changes = network.leave(event.device)
        elif type(event) is Move:
            changes = network.move(event.device, _position(event, network))
        elif type(event) is Resync:
            return network.resync(event.device)
        elif type(event) is Configure:
            return self._reconfigure(hosted, event)
        else:
            del self.networks[hosted.id]
            return [Change(device, 0.0, length) for device, length, _ in network.resync() if length]

        if network.revision == revision:
            return None
        if len(sites) != size:
            batch.recourse[hosted.id, network.settings.algorithm, len(changes)] += 1
        if len(changes) > 1 and len(changes) > _most_changes(network, len(sites) - size):
            batch.violations["changes"] += 1
        return changes

    def _reconfigure(self, hosted: Hosted, event: Configure) -> list[Change] | None:
        network = hosted.network
        old, assignment = network.settings, network.assignment
        new = check_settings(**event.fields())
        self._check_room(network, new.source)
        changes = network.apply_settings(new)
        if network.assignment is assignment:
            return None
        same_rows = (old.source, old.source_position) == (new.source, new.source_position) and not (
            assignment.algorithm.keeps_notes or network.assignment.algorithm.keeps_notes
        )
        hosted.track(
            {*(assignment.touched or ()), *(() if same_rows else network.assignment.sites)}
        )
        return changes

    def _check_room(self, network: Network, device: str) -> None:
        sites, most = network.assignment.sites, self._limits.max_devices
        if len(sites) >= most and device not in sites:
            raise InvalidEvent(
                f"device {quote(device)} does not fit: the network already has the most devices, "
                f"{most:,}",
                "limit",
            )

    def _repeat_all(self, hosted: Hosted, changes: list[Change]) -> list[Change]:
        """Every range, since what the devices were last told is not known; leavers last."""
        hosted.commanded_digest = None
        everyone = hosted.network.resync()
        if hosted.id not in self.networks:
            return [Change(device, 0.0, length) for device, length, _ in everyone]
        present = hosted.network.assignment.sites
        leavers = sorted(set(hosted.network.assignment.touched or ()) - present.keys())
        previous = {change.device: change.previous for change in changes}
        return [
            Change(device, length, previous.get(device, length))
            for device, length, _ in everyone + [Change(device, 0.0, 0.0) for device in leavers]
        ]

    def _close(self, batch: Batch) -> None:
        for name, hosted in self._changed.items():
            batch.state += hosted.take_rows()
            summary = batch.summaries[name] = hosted.summary()
            # The slack is for rounding, and for costs so small that they underflow.
            allowed = (summary.ratio_bound or 0.0) * summary.lower_bound * (1.0 + 1e-9) + 1e-290
            if summary.ratio_bound is not None and summary.cost > allowed:
                batch.violations["cost"] += 1
        self._changed.clear()
        if batch.next_offset > self.next_offset:
            self.next_offset = batch.next_offset
            progress = ProgressRow(1, self.next_offset, self.partitions)
            batch.state.append((PROGRESS_KEY, encode_row(progress)))


def _most_changes(network: Network, growth: int) -> float:
    """The proven bound for a join (growth 1), a leave (-1) or a move (0)."""
    per_leave, _, per_join = network.guarantee
    if per_leave is None:
        return float("inf")
    return (per_leave if growth <= 0 else 0) + ((per_join or per_leave) if growth >= 0 else 0)


def _position(event: Placed, network: Network) -> Position:
    """The fields that the network's space takes."""
    fields = network.space.fields
    first, second = (event.lat, event.lon) if fields[0] == "lat" else (event.x, event.y)
    if first is not None and (second is None) == (len(fields) == 1):
        return first if second is None else (first, second)
    given = [name for name in ("x", "y", "lat", "lon") if getattr(event, name) is not None]
    raise InvalidEvent(
        f"a position in this {network.settings.space} network is {' and '.join(fields)}, "
        f"but the event has {' and '.join(given) or 'none'}"
    )
