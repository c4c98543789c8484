"""Decides when each command goes to its device. Time is an argument, and there is no I/O here.

**Make before break.** Each network has a queue, in the order of its commands. An increase is sent
at once, and stands in the queue until it is acknowledged or its time is up. A decrease is sent when
it reaches the front. Whether a command is a decrease is judged against what the device was last
*sent*: a step from 3 to 5 still lowers a device whose step from 10 to 3 is being held. Where
commands have a level, that is compared and the range is not.

**Replacing.** A newer command replaces a held one. If it is no lower, it takes over that one's
place in the queue, since what was safe for the lower range is safe for it. If it is lower, it goes
to the back, and the older one is dropped when it reaches the front. But if the device has by then
been held for a whole timeout, the older one is sent, or a range that shrinks without pause would
never come down.

**Range 0** is published like any other. Once it is acknowledged, or was sent twice in vain, the
device's retained messages are cleared and it is forgotten. That is all that a leaver needs, so the
bridge does not have to know who has left.

**Without a connection** commands only update the ledger. :meth:`Delivery.resume` then sends the
differences between what each device should hold and what it was sent, under the same rules. The
broker's retained messages only save work there, since a broker may send some of them, or none.
"""

import heapq
from collections import Counter, deque
from collections.abc import Callable, Mapping
from itertools import count
from typing import Literal, Protocol

from stream.bridge.ledger import (
    CommandRecord,
    DeviceEntry,
    DeviceKey,
    Hold,
    Increase,
    Ledger,
    NetworkEntry,
)
from stream.bridge.payloads import RESYNC_ID
from stream.protocol.commands import Command

FIRST_RESEND_SECONDS = 2.0
LONGEST_RESEND_SECONDS = 60.0
_MOST_AWAITED = 64
_MOST_UNSENT_ZEROS = 10_000

AckOutcome = Literal["confirmed", "repeated", "unexpected"]


class Outlet(Protocol):
    """Where a delivery's decisions go."""

    def publish(self, network: str, device: str, payload: bytes) -> None: ...

    def withdraw(self, network: str, device: str, *, range_too: bool = True) -> None:
        """Clear the device's retained acknowledgement, and its retained command."""

    def ask_for_resync(self, network: str) -> None: ...


class Delivery:
    def __init__(
        self,
        ledger: Ledger,
        ack_timeout: float,
        counts: Counter[str],
        on_latency: Callable[[float], None],
    ) -> None:
        """``counts`` gains what was sent, resent, held and replaced, and what timed out."""
        self.ledger = ledger
        self._timeout = ack_timeout
        self._counts = counts
        self._on_latency = on_latency
        self._outlet: Outlet | None = None
        self._deadlines: deque[tuple[float, NetworkEntry]] = deque()
        self._resends: list[tuple[float, int, DeviceEntry]] = []
        self._tiebreak = count()
        self._unsent_zeros: deque[CommandRecord] = deque()
        self._uncleared: set[DeviceKey] = set()
        self._unretained: deque[tuple[DeviceEntry, CommandRecord]] = deque()

    def take(self, record: CommandRecord, now: float, *, may_be_sent: bool = False) -> None:
        """The next command from Kafka. ``may_be_sent`` is whether the bridge before got so far."""
        self._follow_seq(record.command)
        known = self.ledger.find(record.command.network, record.command.device)
        if known is not None and record.command.seq <= known.desired.command.seq:
            # The network counts from 1 again. Clearing its topic makes a device forget its seq.
            self._withdraw(known)
        device = self.ledger.desire(record)
        if self._outlet is None:
            if may_be_sent:
                self.ledger.allow_for(device, record)
            self._limit_unsent_zeros(record)
            return
        on_air = device.sent or record.stand_in_for_previous()
        if on_air.is_above(record):
            self._lower(device, now)
            return
        self._counts["replaced"] += len(device.holds)
        device.holds = ()
        self._send(device, record, now)
        if record.is_above(on_air):
            self._make_decreases_wait(device, record, now)

    def acknowledge(self, key: DeviceKey, seq: int, now: float) -> AckOutcome:
        """Only a ``seq`` that was sent to this very device counts."""
        if (device := self.ledger.find(*key)) is None:
            if self._outlet is not None:
                self._outlet.withdraw(*key, range_too=False)
            return "unexpected"
        record = next((record for record in device.awaited if record.command.seq == seq), None)
        if record is None:
            return "repeated" if 0 < seq <= device.confirmed_seq else "unexpected"
        self._on_latency(now - record.read_at)
        self.ledger.confirm(device, seq, now)
        if record is device.desired and record.command.range == 0:
            self._withdraw(device)
        self._advance(device.network, now)
        return "confirmed"

    def tick(self, now: float) -> None:
        """Release what has waited long enough, and send again what is overdue."""
        while self._deadlines and self._deadlines[0][0] <= now:
            self._advance(self._deadlines.popleft()[1], now)
        while self._resends and self._resends[0][0] <= now:
            due, _, device = heapq.heappop(self._resends)
            if due != device.resend_at or not device.awaited:
                continue
            record = device.awaited[-1]
            if device.resends and record is device.desired and record.command.range == 0:
                self._withdraw(device)
            else:
                self._counts["resent"] += 1
                device.resends += 1
                self._publish(device, record, now)

    def restore_retained(self, most: int) -> None:
        """Publish up to this many of the confirmed commands that the broker did not show us."""
        while self._outlet is not None and self._unretained and most > 0:
            device, record = self._unretained.popleft()
            if device.sent is record and device.network.devices.get(device.name) is device:
                self._counts["sent"] += 1
                self._outlet.publish(device.network.name, device.name, record.payload)
                most -= 1

    def note_gap(self, network: str, event: int = -1) -> None:
        """Some of the network's commands before this event will never come."""
        self.ledger.note_gap(self.ledger.network(network), event)
        if self._outlet is not None:
            self._outlet.ask_for_resync(network)

    def finish_resync(self, network: NetworkEntry) -> None:
        """All commands of the resync have been taken, so a device that it did not name has left."""
        event = self.ledger.resyncs.pop(network)
        for device in list(network.devices.values()):
            if device.desired.command.event != event:
                self._withdraw(device)
        network.gap_event = None
        self.ledger.changed_networks.add(network)

    def pause(self) -> None:
        """The connection is lost. Waiting counts only while devices can answer."""
        self._outlet = None
        self._deadlines.clear()
        self._resends.clear()
        self._unretained.clear()
        for network in self.ledger.networks.values():
            network.queue.clear()

    def resume(
        self,
        outlet: Outlet,
        retained: Mapping[DeviceKey, CommandRecord],
        acknowledged: Mapping[DeviceKey, int],
        now: float,
    ) -> None:
        """Start sending, given the commands and acknowledgements that the broker has retained."""
        self._outlet = outlet
        self._unsent_zeros.clear()
        for key in self._uncleared:
            outlet.withdraw(*key)
        retained = {key: each for key, each in retained.items() if key not in self._uncleared}
        acknowledged = {key: seq for key, seq in acknowledged.items() if key not in self._uncleared}
        self._uncleared.clear()
        for key, record in retained.items():
            self._account_for(key, record, outlet)
        for key in acknowledged:
            if key not in retained and self.ledger.find(*key) is None:
                outlet.withdraw(*key, range_too=False)
        for network in self.ledger.networks.values():
            if network.gap_event is not None:
                outlet.ask_for_resync(network.name)
            decreases = []
            for device in list(network.devices.values()):
                key = network.name, device.name
                if self._catch_up(device, retained.get(key), acknowledged.get(key), now):
                    decreases.append(device)
            for device in decreases:
                self._lower(device, now)

    def _account_for(self, key: DeviceKey, retained: CommandRecord, outlet: Outlet) -> None:
        """Deal with a retained command for a device that the ledger does not have."""
        if self.ledger.find(*key) is not None:
            return
        network = self.ledger.network(key[0])
        if network.last_seq and network.gap_event is None:
            outlet.withdraw(*key)
            return
        # It may be right, and its command has expired from Kafka. Keep it until a resync tells.
        if network.gap_event is None:
            self.ledger.note_gap(network)
        self.ledger.desire(retained)

    def _catch_up(
        self,
        device: DeviceEntry,
        retained: CommandRecord | None,
        acknowledged: int | None,
        now: float,
    ) -> bool:
        """Send what may be an increase. Returns whether a decrease has to follow."""
        device.holds, device.awaited = (), ()
        is_retained = retained is not None and self.ledger.take_retained(device, retained)
        desired, sent = device.desired, device.sent
        if sent is not None and acknowledged == sent.command.seq > device.confirmed_seq:
            self.ledger.confirm(device, sent.command.seq, now)
        is_latest = device.confirmed_seq == desired.command.seq
        if is_latest and desired.command.range == 0:
            self._withdraw(device)
            return False
        if sent is not None and (is_latest or sent.is_above(desired)):
            if sent.payload and sent.command.seq > device.confirmed_seq:
                self._send(device, sent, now)
                self._make_decreases_wait(device, sent, now)
            elif sent.payload and not is_retained:
                self._unretained.append((device, sent))
            return not is_latest
        if desired.command.range == 0:
            return True
        self._send(device, desired, now)
        self._make_decreases_wait(device, desired, now)
        return False

    def _lower(self, device: DeviceEntry, now: float) -> None:
        record, queue = device.desired, device.network.queue
        if not queue:
            self._send(device, record, now)
            return
        self._counts["held"] += 1
        if not device.holds:
            device.held_since = now
        higher = tuple(h for h in device.holds if h.record.is_above(record))
        if replaced := device.holds[len(higher) :]:
            self._counts["replaced"] += len(replaced)
            hold = replaced[0]
            hold.record = record
        else:
            queue.append(hold := Hold(device, record))
        device.holds = (*higher, hold)

    def _make_decreases_wait(self, device: DeviceEntry, record: CommandRecord, now: float) -> None:
        if self._timeout:
            deadline = now + self._timeout
            device.network.queue.append(Increase(device, record.command.seq, deadline))
            self._deadlines.append((deadline, device.network))

    def _advance(self, network: NetworkEntry, now: float) -> None:
        """Send the decreases that no increase stands before any longer."""
        queue, released = network.queue, dict[DeviceEntry, CommandRecord]()
        while queue:
            first = queue[0]
            device = first.device
            if isinstance(first, Increase):
                if device.confirmed_seq < first.seq:
                    if first.deadline > now:
                        break
                    self._counts["timed_out"] += 1
            elif device.holds and device.holds[0] is first:
                device.holds = device.holds[1:]
                self._counts["replaced"] += device in released
                released[device] = first.record
            queue.popleft()
        for device, record in released.items():
            if device.holds and now - device.held_since < self._timeout:
                self._counts["replaced"] += 1
            else:
                device.held_since = now
                self._send(device, record, now)

    def _send(self, device: DeviceEntry, record: CommandRecord, now: float) -> None:
        self._counts["sent"] += 1
        self.ledger.note_sent(device, record)
        device.resends = 0
        device.awaited = (*device.awaited[1 - _MOST_AWAITED :], record)
        self._publish(device, record, now)

    def _publish(self, device: DeviceEntry, record: CommandRecord, now: float) -> None:
        assert self._outlet is not None
        self._outlet.publish(device.network.name, device.name, record.payload)
        wait = min(FIRST_RESEND_SECONDS * 2 ** min(device.resends, 10), LONGEST_RESEND_SECONDS)
        device.resend_at = now + wait
        heapq.heappush(self._resends, (device.resend_at, next(self._tiebreak), device))

    def _withdraw(self, device: DeviceEntry) -> None:
        self.ledger.forget(device)
        if self._outlet is not None:
            self._outlet.withdraw(device.network.name, device.name)
        elif device.sent is not None:
            self._uncleared.add((device.network.name, device.name))

    def _limit_unsent_zeros(self, record: CommandRecord) -> None:
        """A long history has any number of leavers. Those that were sent nothing need no zero."""
        if record.command.range == 0:
            self._unsent_zeros.append(record)
        if len(self._unsent_zeros) > _MOST_UNSENT_ZEROS:
            oldest = self._unsent_zeros.popleft()
            device = self.ledger.find(oldest.command.network, oldest.command.device)
            if device is not None and device.desired is oldest and device.sent is None:
                self.ledger.forget(device)

    def _follow_seq(self, command: Command) -> None:
        """Notice commands that expired from Kafka unread, and the resync that makes up for them."""
        network, resyncs = self.ledger.network(command.network), self.ledger.resyncs
        if resyncs.get(network, command.event) != command.event:
            self.finish_resync(network)
        if network.gap_event is None:
            if command.seq != network.last_seq + 1:
                self.note_gap(network.name, command.event)
        elif command.event != network.gap_event and (
            command.cause == "drop" or (command.cause, command.event_id) == ("resync", RESYNC_ID)
        ):
            resyncs[network] = command.event
        network.last_seq = command.seq
        self.ledger.changed_networks.add(network)
