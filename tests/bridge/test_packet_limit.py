"""Guessing a broker's maximum packet size from lost connections."""

import math

from stream.bridge.packet_limit import PacketLimit


def lose(limit, size, now=0):
    limit.note_loss(size, now)
    limit.start(math.inf, now)
    return limit.comfortable, limit.most


def test_losses_with_no_packet_larger_than_one_that_passed_prove_nothing():
    limit = PacketLimit()
    limit.note_accepted(200)
    assert {lose(limit, 200) for _ in range(10)} == {(math.inf, math.inf)}


def test_commands_are_first_shortened_and_only_later_skipped():
    limit = PacketLimit()
    limit.note_accepted(200)
    assert [lose(limit, 500) for _ in range(5)] == [
        (math.inf, math.inf),
        *[(200, math.inf)] * 3,
        (200, 499),
    ]


def test_guess_lapses_and_is_forgotten_once_such_a_packet_passes():
    limit = PacketLimit()
    for _ in range(5):
        lose(limit, 500)
    limit.drop_old_guess(601)
    assert limit.most == math.inf
    assert lose(limit, 500, 602) == (0, 499)
    limit.note_accepted(500)
    assert lose(limit, 600, 603) == (math.inf, math.inf)
