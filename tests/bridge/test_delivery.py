"""When commands go out, with time as an argument and no broker."""

import heapq
import json
import random
from collections import Counter
from itertools import count

import pytest

from stream import Network
from stream.bridge.delivery import Delivery
from stream.bridge.ledger import Ledger, read_command
from tests.oracles import unreached


def command_record(device, length, previous, seq, network="n", **more):
    command = {"network": network, "device": device, "range": length, "previous": previous}
    command |= {"seq": seq, "event": seq, "cause": "join"} | more
    return read_command(json.dumps(command).encode(), 0.0)


class Bench:
    """Stands on both sides of a delivery: gives it commands, and records what it sends."""

    def __init__(self, timeout=2.0, connected=True):
        self.now = 0.0
        self.counts, self.latencies, self.resyncs = Counter(), [], []
        self.ledger = Ledger()
        self.delivery = Delivery(self.ledger, timeout, self.counts, self.latencies.append)
        self._sent, self._seqs, self._ranges = [], Counter(), {}
        if connected:
            self.resume()

    def publish(self, network, device, payload):
        self._sent.append((device, json.loads(payload)["range"]))

    def withdraw(self, network, device, range_too=True):
        self._sent.append((device, "cleared" if range_too else "ack cleared"))

    def ask_for_resync(self, network):
        self.resyncs.append(network)

    def resume(self, retained=(), **acknowledged):
        retained = {("n", each.command.device): each for each in retained}
        acknowledged = {("n", device): seq for device, seq in acknowledged.items()}
        self.delivery.resume(self, retained, acknowledged, self.now)
        self.delivery.restore_retained(100)

    def command(self, device, length, network="n", skip=0, may_be_sent=False, **more):
        self._seqs[network] += 1 + skip
        previous = self._ranges.get((network, device), 0)
        self._ranges[network, device] = length
        made = command_record(device, length, previous, self._seqs[network], network, **more)
        self.delivery.take(made, self.now, may_be_sent=may_be_sent)
        return made

    def ack(self, made):
        command = made.command
        return self.delivery.acknowledge((command.network, command.device), command.seq, self.now)

    def settle(self, network="n", **ranges):
        made = [self.command(device, length, network) for device, length in ranges.items()]
        assert [self.ack(each) for each in made] == ["confirmed"] * len(made)
        self.sent()
        return made

    def at(self, now):
        self.now = now
        self.delivery.tick(now)
        return self.sent()

    def sent(self):
        """What was sent since the last call."""
        sent, self._sent = self._sent, []
        return sent


def test_decrease_waits_for_every_earlier_increase_and_for_no_later_one():
    bench = Bench()
    bench.settle(a=10)
    first, second = bench.command("b", 4), bench.command("c", 4)
    bench.command("a", 3)
    bench.command("d", 1)
    assert bench.sent() == [("b", 4), ("c", 4), ("d", 1)]
    bench.ack(second)
    assert bench.sent() == []
    bench.ack(first)
    assert bench.sent() == [("a", 3)]


def test_deaf_device_holds_up_its_own_network_until_the_timeout_and_no_other():
    bench = Bench(timeout=1.5)
    bench.settle(a=10)
    bench.settle("other", z=10)
    bench.command("deaf", 4)
    bench.command("a", 3)
    bench.command("z", 3, "other")
    assert bench.sent() == [("deaf", 4), ("z", 3)]
    assert bench.at(1.49) == []
    assert bench.at(1.5) == [("a", 3)]
    assert bench.counts["timed_out"] == 1


def test_timeout_of_0_holds_nothing():
    bench = Bench(timeout=0)
    bench.settle(a=10)
    bench.command("b", 4)
    bench.command("a", 3)
    assert bench.sent() == [("b", 4), ("a", 3)]


@pytest.mark.parametrize(
    ("newer", "at_once", "later"), [(2, [], [2]), (5, [], [5]), (10, [10], []), (12, [12], [])]
)
def test_newer_command_replaces_a_held_one_and_waits_only_if_it_lowers_the_device(
    newer, at_once, later
):
    bench = Bench()
    bench.settle(a=10)
    increase = bench.command("b", 4)
    bench.command("a", 3)
    bench.sent()
    bench.command("a", newer)
    assert bench.sent() == [("a", length) for length in at_once]
    bench.ack(increase)
    assert bench.sent() == [("a", length) for length in later]
    assert bench.counts["replaced"] == 1


def test_lower_replacement_also_waits_for_the_increases_between_the_two():
    bench = Bench()
    bench.settle(a=10)
    first = bench.command("b", 4)
    bench.command("a", 6)
    bench.at(1.9)
    second = bench.command("c", 4)
    bench.command("a", 2)
    bench.sent()
    bench.ack(first)
    assert ("a", 2) not in bench.at(3.5)
    bench.ack(second)
    assert bench.sent() == [("a", 2)]


def test_range_that_shrinks_without_pause_still_comes_down():
    bench, unanswered, lowered = Bench(timeout=1), [], []
    bench.settle(a=100)
    for step in range(1, 50):
        unanswered.append(bench.command("b", step))
        bench.command("a", 100 - step)
        if len(unanswered) > 3:
            bench.ack(unanswered.pop(0))
        lowered += [length for device, length in bench.at(step / 10) if device == "a"]
    assert len(lowered) >= 4
    assert lowered == sorted(lowered, reverse=True)


def test_only_a_seq_that_was_sent_to_the_device_itself_is_an_acknowledgement():
    bench = Bench()
    (settled,) = bench.settle(a=10)
    increase = bench.command("b", 4)
    held = bench.command("a", 3)
    bench.sent()
    for device, seq in [("a", 2), ("b", 1), ("b", 3), ("b", 10**30), ("b", -1), ("b", 0)]:
        assert bench.delivery.acknowledge(("n", device), seq, 0.0) == "unexpected"
    assert (bench.ack(held), bench.ack(settled), bench.sent()) == ("unexpected", "repeated", [])
    assert {device.name for device in bench.ledger.unconfirmed} == {"a", "b"}
    bench.now = 0.25
    assert bench.ack(increase) == "confirmed"
    assert bench.latencies[-1] == 0.25


def test_unanswered_command_is_sent_again_at_doubling_intervals_up_to_a_minute():
    bench = Bench()
    made = bench.command("a", 4)
    bench.sent()
    assert [now for now in range(200) if bench.at(now)] == [2, 6, 14, 30, 62, 122, 182]
    assert bench.counts["resent"] == 7
    bench.ack(made)
    assert (bench.at(1000), bench.ledger.unconfirmed) == ([], {})


def test_range_0_is_cleared_once_acknowledged_or_sent_twice_in_vain():
    bench = Bench()
    bench.settle(present=1, gone=1)
    answered, late = bench.command("present", 0), bench.command("gone", 0)
    bench.ack(answered)
    assert bench.sent() == [("present", 0), ("gone", 0), ("present", "cleared")]
    assert [bench.at(2), bench.at(6)] == [[("gone", 0)], [("gone", "cleared")]]
    bench.ack(late)
    assert bench.sent() == [("gone", "ack cleared")]
    assert (bench.ledger.networks["n"].devices, bench.ledger.unconfirmed) == ({}, {})


def test_device_that_comes_back_keeps_its_new_command():
    bench = Bench()
    bench.settle(a=1)
    zero, back = bench.command("a", 0), bench.command("a", 5)
    bench.ack(zero)
    bench.ack(back)
    assert bench.sent() + bench.at(100) == [("a", 0), ("a", 5)]


def test_device_is_made_to_forget_its_seq_when_its_network_counts_from_1_again():
    bench = Bench()
    bench.settle(a=1, b=1)
    bench.command("b", 0)
    anew = bench.command("b", 5, skip=-3)
    assert (anew.command.seq, bench.sent()) == (1, [("b", 0), ("b", "cleared"), ("b", 5)])
    assert (bench.ack(anew), bench.at(100)) == ("confirmed", [])


def test_resuming_sends_only_the_differences_and_the_increases_first():
    bench = Bench()
    retained = bench.settle(lowered=10, same=5, raised=1, lost=7)[:3]
    unconfirmed = bench.command("answered", 2)
    bench.delivery.pause()
    bench.sent()
    for length in (9, 8, 3):
        bench.command("lowered", length)
    increase = bench.command("raised", 6)
    assert bench.at(100) == []
    stray = command_record("left", 4, 0, 1)
    bench.resume([*retained, unconfirmed, stray], answered=unconfirmed.command.seq, old=1)
    assert dict(bench.sent()) == {"left": "cleared", "old": "ack cleared", "raised": 6, "lost": 7}
    bench.ack(increase)
    assert bench.sent() == [("lowered", 3)]


def test_resuming_waits_again_for_an_increase_that_was_never_acknowledged():
    bench = Bench()
    retained = bench.settle(a=10)
    increase = bench.command("b", 8)
    bench.command("a", 3)
    bench.command("b", 6)
    bench.delivery.pause()
    bench.at(100)
    bench.resume([*retained, increase])
    assert bench.sent() == [("b", 8)]
    bench.ack(increase)
    assert sorted(bench.sent()) == [("a", 3), ("b", 6)]


def test_resuming_needs_no_retained_message_to_keep_a_decrease_held():
    bench = Bench()
    bench.settle(a=10)
    increase = bench.command("b", 8)
    bench.command("a", 3)
    bench.delivery.pause()
    bench.sent()
    bench.resume()
    assert bench.sent() == [("b", 8), ("a", 10)]
    bench.ack(increase)
    assert bench.sent() == [("a", 3)]


@pytest.mark.parametrize(("may_be_sent", "at_once"), [(True, 10), (False, 5)])
def test_increase_that_a_crashed_bridge_may_have_sent_is_not_undone_early(may_be_sent, at_once):
    bench = Bench()
    bench.settle(a=3)
    bench.delivery.pause()
    bench.command("a", 10, may_be_sent=may_be_sent)
    bench.command("b", 8)
    bench.command("a", 5)
    bench.resume()
    assert bench.sent() == [("a", at_once), ("b", 8)]


def test_retained_command_of_a_network_s_earlier_life_is_cleared_after_an_outage():
    bench = Bench()
    retained = bench.settle(a=1, b=1)
    bench.delivery.pause()
    bench.command("b", 5, skip=-2)
    bench.resume(retained, b=2)
    assert bench.sent() == [("b", "cleared"), ("b", 5)]


def test_commands_that_the_broker_has_lost_are_restored_a_few_at_a_time():
    bench = Bench()
    bench.settle(**{f"d{number}": 1 for number in range(150)})
    bench.delivery.pause()
    bench.resume()
    assert len(bench.sent()) == 100
    bench.command("d149", 2)
    bench.delivery.restore_retained(100)
    assert bench.sent() == [("d149", 2)] + [(f"d{number}", 1) for number in range(100, 149)]


@pytest.mark.parametrize("reconnects", [False, True])
def test_level_and_not_the_range_says_whether_a_command_is_an_increase(reconnects):
    bench = Bench()
    for device in ("louder", "quieter", "same", "off"):
        bench.ack(bench.command(device, 30, power_dbm=-8))
    bench.sent()
    if reconnects:
        bench.delivery.pause()
    bench.command("deaf", 10, power_dbm=-20)
    louder = bench.command("louder", 25, power_dbm=-4)
    bench.command("same", 20, power_dbm=-8)
    bench.command("quieter", 35, power_dbm=-12)
    bench.command("off", 0, power_dbm=None)
    if reconnects:
        bench.resume()
    assert {("louder", 25), ("same", 20)} <= set(sent := bench.sent())
    assert not {("quieter", 35), ("off", 0)} & set(sent)
    bench.ack(command_record("deaf", 10, 0, louder.command.seq - 1))
    bench.ack(command_record("same", 20, 30, louder.command.seq + 1))
    assert bench.sent() == []
    bench.ack(louder)
    assert bench.sent() == [("quieter", 35), ("off", 0)]


def test_long_history_of_leavers_takes_bounded_memory():
    bench = Bench(connected=False)
    for number in range(15_000):
        bench.command(f"d{number}", 1)
        bench.command(f"d{number}", 0)
    assert len(bench.ledger.networks["n"].devices) == 10_000


def test_missed_commands_are_made_up_for_by_a_resync_that_also_finds_the_leavers():
    bench = Bench(connected=False)
    bench.command("new", 1, skip=40)
    bench.resume(
        [command_record("present", 4, 0, 7), command_record("left", 4, 0, 8)], present=7, left=8
    )
    assert (bench.resyncs, bench.sent()) == (["n"], [("new", 1)])
    for device, length in (("new", 1), ("present", 4)):
        bench.command(device, length, cause="resync", event_id="bridge-resync", event=900)
    bench.command("later", 2)
    assert bench.sent() == [("new", 1), ("present", 4), ("left", "cleared"), ("later", 2)]


class Air(Bench):
    """Radios that obey in order after a random delay, and whose answers overtake each other."""

    def __init__(self, timeout, seed):
        self.ranges, self._random = {}, random.Random(seed)
        self._due, self._order, self._busy_until = [], count(), Counter()
        super().__init__(timeout)

    def publish(self, network, device, payload):
        arrival = max(self._busy_until[device], self.now + self._random.uniform(0, 0.9))
        self._busy_until[device] = arrival
        heapq.heappush(self._due, (arrival, next(self._order), "obey", read_command(payload, 0.0)))

    def run_until(self, end):
        """Yields whenever a radio has changed its range."""
        while self._due and self._due[0][0] <= end:
            now, _, what, made = heapq.heappop(self._due)
            self.at(now)
            if what == "ack":
                self.ack(made)
                continue
            self.ranges[made.command.device] = made.command.range
            answer = (now + self._random.uniform(0, 0.9), next(self._order), "ack", made)
            heapq.heappush(self._due, answer)
            yield
        self.at(end)


def times_cut_off(timeout, seed, space, algorithm):
    """Joins come in overlapping bursts. All who were there before a burst must stay reached."""
    chance, air, cuts = random.Random(seed), Air(timeout, seed), 0
    source = {"device": "s", "x": 0} | ({"y": 0} if space == "plane" else {})
    network = Network(source=source, space=space, algorithm=algorithm)
    positions = {"s": complex(0)}
    for burst in range(8):
        settled = set(positions)
        for number in range(6):
            x, y = chance.randint(-500, 500), chance.randint(-500, 500) * (space == "plane")
            positions[name := f"d{burst}-{number}"] = complex(x, y)
            for device, length, _ in network.join(name, (x, y) if space == "plane" else x):
                air.command(device, length)
            for _ in air.run_until(air.now + (100 if number == 5 else chance.uniform(0, 0.4))):
                held = {device: air.ranges.get(device, 0) * (1 + 1e-12) for device in positions}
                cuts += bool(settled & set(unreached(positions, held, "s")))
        assert {device: air.ranges.get(device, 0) for device in positions} == network.ranges()
    return cuts


@pytest.mark.parametrize(
    ("space", "algorithm"), [("line", "sas"), ("line", "optimal"), ("plane", "mst")]
)
def test_no_join_cuts_anyone_off_unless_the_timeout_is_0(space, algorithm):
    assert [times_cut_off(2.0, seed, space, algorithm) for seed in range(10)] == [0] * 10
    assert times_cut_off(0.0, 0, space, algorithm) > 0
