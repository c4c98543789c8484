"""What each device should hold, what it was sent, and what it has confirmed.

This is the bridge's whole state. Only devices with a range above 0, or a command under way, are in
it. Nothing here does I/O or reads a clock.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from stream.protocol.commands import Command

_decode = msgspec.json.Decoder(Command).decode

DeviceKey = tuple[str, str]
"""The ids of a network and of a device in it."""


class CommandRecord(NamedTuple):
    """A command, with the bytes that the device gets."""

    command: Command
    payload: bytes
    """Empty in a stand-in, which is never published."""
    read_at: float

    def is_above(self, other: "CommandRecord") -> bool:
        """Whether it has more transmit power. Levels decide where both have one, and else ranges.

        A new fade margin can give a higher level a shorter range.
        """
        mine, theirs = self.command.power_dbm, other.command.power_dbm
        if mine is msgspec.UNSET or theirs is msgspec.UNSET:
            return self.command.range > other.command.range
        return mine is not None and mine > (-math.inf if theirs is None else theirs)

    def stand_in_for_previous(self) -> "CommandRecord":
        """What this command says of the one before it, for when that one is not known."""
        command = self.command
        before = replace(
            command, range=command.previous, seq=command.seq - 1, power_dbm=msgspec.UNSET
        )
        return CommandRecord(before, b"", self.read_at)


def read_command(payload: bytes | None, now: float) -> CommandRecord | None:
    """None where the bytes are not a command."""
    try:
        return CommandRecord(_decode(payload or b""), payload or b"", now)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None


@dataclass(slots=True, eq=False)
class DeviceEntry:
    network: "NetworkEntry"
    name: str
    desired: CommandRecord
    """The latest command in Kafka."""
    sent: CommandRecord | None = None
    """The latest that was published. After a crash, the highest that may have been."""
    confirmed_seq: int = 0
    awaited: tuple[CommandRecord, ...] = ()
    """Those that were sent and may still be acknowledged."""
    holds: tuple["Hold", ...] = ()
    """The decreases that wait, oldest first. Each has a lower range than the one before."""
    held_since: float = 0.0
    resends: int = 0
    resend_at: float = 0.0


class Increase(NamedTuple):
    """It keeps later decreases waiting until it is acknowledged, or until the deadline."""

    device: DeviceEntry
    seq: int
    deadline: float


@dataclass(slots=True, eq=False)
class Hold:
    """A decrease's place in its network's queue."""

    device: DeviceEntry
    record: CommandRecord


@dataclass(slots=True, eq=False)
class NetworkEntry:
    name: str
    last_seq: int = 0
    gap_event: int | None = None
    """Set while commands are known to be missing: the first event after them, or -1."""
    devices: dict[str, DeviceEntry] = field(default_factory=dict)
    queue: deque[Increase | Hold] = field(default_factory=deque)


class Ledger:
    def __init__(self) -> None:
        self.networks: dict[str, NetworkEntry] = {}
        self.unconfirmed: dict[DeviceEntry, float] = {}
        """Devices that owe an acknowledgement, with the time since which they have given none."""
        self.resyncs: dict[NetworkEntry, int] = {}
        """Networks whose gap is being filled, with the event that is sending every range again."""
        self.changed_networks: set[NetworkEntry] = set()
        self.changed_devices: set[DeviceKey] = set()
        """What the next checkpoint must write: the ids of each network and device."""

    def network(self, name: str) -> NetworkEntry:
        if (network := self.networks.get(name)) is None:
            network = self.networks[name] = NetworkEntry(name)
        return network

    def find(self, network: str, device: str) -> DeviceEntry | None:
        return self.networks[network].devices.get(device) if network in self.networks else None

    def desire(self, record: CommandRecord) -> DeviceEntry:
        """Make this the device's latest command."""
        command = record.command
        network = self.network(command.network)
        if (device := network.devices.get(command.device)) is None:
            device = network.devices[command.device] = DeviceEntry(network, command.device, record)
        device.desired = record
        self.unconfirmed.setdefault(device, record.read_at)
        self.changed_devices.add((network.name, device.name))
        return device

    def confirm(self, device: DeviceEntry, seq: int, now: float) -> None:
        device.confirmed_seq = seq
        device.awaited = tuple(record for record in device.awaited if record.command.seq > seq)
        if seq == device.desired.command.seq:
            self.unconfirmed.pop(device, None)
        else:
            self.unconfirmed[device] = now
        self.changed_devices.add((device.network.name, device.name))

    def note_sent(self, device: DeviceEntry, record: CommandRecord) -> None:
        if device.sent is not record:
            device.sent = record
            self.changed_devices.add((device.network.name, device.name))

    def allow_for(self, device: DeviceEntry, record: CommandRecord) -> None:
        """A bridge that crashed may have published this, so the device may be that high."""
        if device.sent is None or not device.sent.is_above(record):
            self.note_sent(device, record)

    def take_retained(self, device: DeviceEntry, retained: CommandRecord) -> bool:
        """Correct what was sent by what the broker has retained, which may be out of date too.

        Returns whether the two now agree.
        """
        sent, seq = device.sent, retained.command.seq
        if seq >= device.desired.command.seq:
            bare = [replace(each.command, event_id=None) for each in (retained, device.desired)]
            if bare[0] != bare[1]:  # It is from before the network was made anew.
                return False
            retained = device.desired
        elif sent is not None and sent.payload and seq < sent.command.seq:
            # A decrease may not have arrived, but an increase has to be taken to have.
            may_be_lost = device.confirmed_seq < sent.command.seq and retained.is_above(sent)
            if not may_be_lost:
                return False
        if sent is None or not sent.payload or sent.command.seq != seq:
            self.note_sent(device, retained)
        return True

    def forget(self, device: DeviceEntry) -> None:
        del device.network.devices[device.name]
        device.holds = device.awaited = ()
        self.unconfirmed.pop(device, None)
        self.changed_devices.add((device.network.name, device.name))

    def note_gap(self, network: NetworkEntry, event: int = -1) -> None:
        network.gap_event = event
        self.resyncs.pop(network, None)
        self.changed_networks.add(network)
