"""Compares what a ``read_committed`` reader sees with what ``rangecast replay`` prints."""

import json
import subprocess
from collections import Counter, defaultdict

from tests.kafka import PATIENCE, RANGECAST, ROOT


def replay(events):
    """Each network's commands, from a process that has never heard of a broker."""
    lines = "".join(json.dumps(event) + "\n" for event in events)
    done = subprocess.run(
        [*RANGECAST, "replay", "-"],
        input=lines,
        capture_output=True,
        text=True,
        cwd=ROOT,
        timeout=PATIENCE + len(events) / 100,
    )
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


def check(service, events, offsets=None):
    """Wait until ``events`` are served, and return their number of commands if those are right.

    ``offsets`` are where the events were written. Without them ``event`` is not compared, since a
    forwarded event gets a new offset.
    """
    expected = replay(events)
    service.wait_until_served()
    found = service.commands()
    for commands in expected.values():
        for command in commands:
            command["event"] = offsets and offsets[command["event"]]
    for commands in () if offsets else found.values():
        for command in commands:
            command["event"] = None
    assert expected, "these events command nothing"
    assert differences(expected, found) == {}
    return sum(map(len, expected.values()))
