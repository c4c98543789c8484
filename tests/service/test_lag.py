from stream.service.lag import Backlog


def test_the_oldest_waiting_event_dates_from_when_its_offset_was_first_seen():
    backlog = Backlog()
    for end, now in [(5, 100.0), (5, 101.0), (9, 102.0), (12, 103.0)]:
        backlog.saw_end(end, now)
    found = [backlog.waiting_since(committed) for committed in (0, 4, 5, 11, 12)]
    assert found == [100.0, 100.0, 102.0, 103.0, None]


def test_after_a_long_stall_no_event_counts_as_younger_than_it_is():
    backlog = Backlog()
    for second in range(10_000):
        backlog.saw_end(second + 1, float(second))
    assert backlog.waiting_since(0) == 0
    assert 0 < backlog.waiting_since(9_000) <= 9_000
