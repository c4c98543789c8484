import asyncio

from stream.kafka.records import Fetch
from stream.service.inbox import FULL_BYTES, FULL_RECORDS, Inbox


def test_a_fetch_that_is_repeated_late_or_early_neither_repeats_nor_skips_a_record():
    inbox = Inbox(10)
    for start, end in [(8, 12), (10, 12), (10, 13), (13, 15), (12, 14)]:
        inbox.offer(Fetch(0, start, end, [*range(start, end)]))
    assert asyncio.run(inbox.take()) == ([10, 11, 12, 13], 14)
    assert inbox.wanted() == 14


def test_a_full_inbox_wants_nothing_until_it_is_emptied():
    for fetch in (Fetch(0, 0, 9, [0] * FULL_RECORDS), Fetch(0, 0, 9, [0], FULL_BYTES)):
        inbox = Inbox(0)
        inbox.offer(fetch)
        assert inbox.wanted() is None
        asyncio.run(inbox.take())
        assert inbox.wanted() == 9
