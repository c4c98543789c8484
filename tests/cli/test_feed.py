import pytest

from stream.demo import feed
from stream.files.items import FileEvent


class Clock:
    now = 100.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.mark.parametrize(
    ("speed", "rate", "due"),
    [
        (None, None, [0, 0, 0, 0]),
        (2, None, [0, 0, 5, 20]),
        (None, 4, [0, 0.25, 0.5, 0.75]),
        (40, 2, [0, 0.5, 1, 1.5]),
    ],
)
def test_each_event_goes_out_when_it_is_due(monkeypatch, speed, rate, due):
    monkeypatch.setattr(feed, "time", clock := Clock())
    events = [FileEvent(n, b"n", b"{}", time) for n, time in enumerate([50, 50, 60, 90])]
    blocks = feed.paced([events[:3], events[3:]], speed, rate)
    assert [(e.line, clock.now - 100) for block in blocks for e in block] == list(enumerate(due))
