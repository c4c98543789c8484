"""Runs the reader on a file made of the given text or bytes."""

import json
from dataclasses import dataclass, field

import pytest

from stream.files.items import BadRow, Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events


@dataclass
class Reading(Observer):
    configures: list = field(default_factory=list)
    events: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    times: list = field(default_factory=list)
    bad: list = field(default_factory=list)
    notes: str = ""

    def note(self, message):
        self.notes += message + "\n"

    def brief(self):
        """Each event as its type, device and coordinates."""
        return [
            tuple(value for name, value in event.items() if name not in ("network", "time"))
            for event in self.events
        ]

    def clean(self):
        assert self.bad == []
        return self.brief()


def read_path(path, **options):
    reading = Reading()
    for block in read_events(str(path), ReadOptions(**options), reading):
        for item in block:
            if isinstance(item, BadRow):
                reading.bad.append(item)
            elif (event := json.loads(item.value))["type"] == "configure":
                reading.configures.append(event)
            else:
                assert item.key == str(event["network"]).encode()
                reading.events.append(event)
                reading.lines.append(item.line)
                reading.times.append(item.time)
    return reading


@pytest.fixture
def read(tmp_path):
    def read(content, name="data", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_path(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message for a file that cannot be read as a whole."""

    def refusal(content, **options):
        with pytest.raises(UnreadableFile) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
