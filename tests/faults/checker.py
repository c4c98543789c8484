"""Compares what a ``read_committed`` reader sees with what ``rangecast replay`` prints."""

import json
from collections import Counter, defaultdict

from tests.kafka import PATIENCE
from tests.processes import RANGECAST, run_to_end


def replay(events, fork=True):
    """Each network's commands, from a process that has never heard of a broker."""
    lines = "".join(json.dumps(event) + "\n" for event in events).encode()
    done = run_to_end([*RANGECAST, "replay", "-"], lines, {}, PATIENCE + len(events) / 100, fork)
    assert done.returncode in (0, 1), done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    commands = defaultdict(list)
    for command in map(json.loads, done.stdout.splitlines()):
        commands[command["network"]].append(command)
    return dict(commands)


def differences(expected, found):
    """How many commands are ``lost``, ``repeated``, ``wrong`` or ``reordered``. Empty if none."""
    counts = Counter()
    for network in expected.keys() | found.keys():
        wanted = {command["seq"]: command for command in expected.get(network, ())}
        seen, latest = set(), 0
        for command in found.get(network, ()):
            seq = command["seq"]
            if command != wanted.get(seq):
                counts["wrong"] += 1
            elif seq in seen:
                counts["repeated"] += 1
            elif seq < latest:
                counts["reordered"] += 1
            seen.add(seq)
            latest = max(latest, seq)
        counts["lost"] += len(wanted.keys() - seen)
    return dict(+counts)


def check(service, events, fork=True):
    """Wait until ``events`` are served, and return their number of commands if those are right."""
    expected = replay(events, fork)
    assert expected, "these events command nothing"
    service.wait_until_served()

    # A replay's ``event`` is an index and a worker's an offset. Both must name the same event.
    for commands in expected.values():
        for command in commands:
            command["event"] = json.dumps(events[command["event"]]).encode()
    written = {
        (each.partition(), each.offset()): each.value() for each in service.records("events")
    }
    found = defaultdict(list)
    for record in service.records("commands"):
        command = json.loads(record.value())
        command["event"] = written.get((record.partition(), command["event"]))
        found[record.key().decode()].append(command)
    wrong = differences(expected, found)
    assert not wrong, wrong

    letters = Counter(record.value() for record in service.records("dead-letters"))
    sent = Counter(json.dumps(event).encode() for event in events)
    hopeless = Counter(json.dumps(each).encode() for each in events if each["type"] == "teleport")
    assert hopeless <= letters, f"dead letters are lost: {[*hopeless - letters]}"
    places = {each: [at for at in written if written[at] == each] for each in letters - sent}
    assert not places, f"dead letters are repeated, of the events at these offsets: {places}"
    return sum(map(len, expected.values()))
