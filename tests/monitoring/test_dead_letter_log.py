from stream.monitoring import dead_letter_log
from stream.monitoring.dead_letter_log import DeadLetterLog
from stream.protocol.dead_letters import DeadLetter


def letter(key, offset, value=b"{"):
    return DeadLetter(key, value, "malformed", "not JSON", 0, offset)


def test_a_noisy_network_does_not_push_out_the_letters_of_a_quiet_one():
    log = DeadLetterLog()
    log.add([letter(b"quiet", 0), *(letter(b"noisy", n) for n in range(1, 301))], 5.0)
    assert [each.letter.offset for each in log.of("quiet").latest] == [0]
    assert [each.letter.offset for each in log.of("noisy").latest] == [*range(281, 301)]
    assert (log.of_worker.total, log.of("noisy").total, log.of("other").total) == (301, 300, 0)


def test_memory_is_bounded_for_many_keys_and_long_events(monkeypatch):
    monkeypatch.setattr(dead_letter_log, "MOST_NETWORKS", 2)
    monkeypatch.setattr(dead_letter_log, "MOST_WHOLE_BYTES", 2500)
    log = DeadLetterLog()
    log.add([letter(key, n, b"x" * 1000) for n, key in enumerate([b"a", b"b", b"a", b"c"])], 5.0)
    assert [log.of(name).total for name in "abc"] == [2, 0, 1]
    kept = [len(log.whole_value(each.letter)) for each in log.of_worker.latest]
    assert kept == [512, 512, 1000, 1000]
