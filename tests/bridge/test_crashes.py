"""Make before break across crashes, with simulated radios and the checkpoint's real rows."""

import random

import pytest

from stream import Network
from stream.bridge.checkpoint import device_row, restore_device
from stream.bridge.delivery import Delivery
from stream.bridge.ledger import Ledger, read_command
from tests.bridge.test_delivery import Air
from tests.oracles import unreached


class CrashingAir(Air):
    def __init__(self, seed):
        self._retained, self._since, self._rows, self._last_seq = {}, [], [], 0
        super().__init__(60.0, seed)

    def publish(self, network, device, payload):
        record, before = read_command(payload, 0.0), self._retained.get(device)
        # A device drops a command that is older than the one that it obeys.
        if before is None or record.command.seq >= before.command.seq:
            self._retained[device] = record
            super().publish(network, device, payload)

    def withdraw(self, network, device, range_too=True):
        if range_too:
            self._retained.pop(device, None)

    def command(self, device, length):
        self._since.append(super().command(device, length))

    def save(self):
        network = self.ledger.network("n")
        self._rows = [device_row(device, self.ledger) for device in network.devices.values()]
        self._last_seq, self._since = network.last_seq, []

    def crash(self, shows_retained):
        self.ledger = Ledger()
        self.ledger.network("n").last_seq = self._last_seq
        for row in self._rows:
            restore_device(self.ledger, row, self.now)
        self.delivery = Delivery(self.ledger, 60.0, self.counts, self.latencies.append)
        for record in self._since:
            self.delivery.take(record, self.now, may_be_sent=True)
        self.resume(list(self._retained.values()) if shows_retained else ())


def times_cut_off(seed, space, algorithm, shows_retained):
    """Each burst of joins has a checkpoint, and a crash some time after it."""
    chance, air, cuts = random.Random(seed), CrashingAir(seed), 0
    source = {"device": "s", "x": 0} | ({"y": 0} if space == "plane" else {})
    network, positions = Network(source=source, space=space, algorithm=algorithm), {"s": 0j}
    for burst in range(8):
        settled, (save, crash) = set(positions), sorted(chance.choices(range(6), k=2))
        for number in range(6):
            x, y = chance.randint(-500, 500), chance.randint(-500, 500) * (space == "plane")
            positions[name := f"d{burst}-{number}"] = complex(x, y)
            for device, length, _ in network.join(name, (x, y) if space == "plane" else x):
                air.command(device, length)
            if number == save:
                air.save()
            if number == crash:
                air.crash(shows_retained)
            for _ in air.run_until(air.now + chance.uniform(0, 1.5)):
                held = {device: air.ranges.get(device, 0) * (1 + 1e-12) for device in positions}
                cuts += bool(settled & set(unreached(positions, held, "s")))
        for _ in range(20):
            for _ in air.run_until(air.now + 10):
                held = {device: air.ranges.get(device, 0) * (1 + 1e-12) for device in positions}
                cuts += bool(settled & set(unreached(positions, held, "s")))
        assert {device: air.ranges.get(device, 0) for device in positions} == network.ranges()
    return cuts


@pytest.mark.parametrize("shows_retained", [True, False])
@pytest.mark.parametrize(("space", "algorithm"), [("line", "sas"), ("plane", "mst")])
def test_no_crash_lets_a_join_cut_anyone_off(space, algorithm, shows_retained):
    assert [times_cut_off(seed, space, algorithm, shows_retained) for seed in range(10)] == [0] * 10
