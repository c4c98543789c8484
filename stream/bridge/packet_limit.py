"""How large a packet the MQTT broker takes.

An MQTT 5 broker may announce its limit. Otherwise it only closes the connection, so the limit has
to be guessed from what was unanswered each time that happened.
"""

import math

_LOSSES_TO_SHORTEN, _LOSSES_TO_SKIP = 2, 5
_GUESS_SECONDS = 600
"""A bad link can look like a limit, so a guess does not last."""


def packet_size(topic: str, payload: bytes) -> int:
    """The bytes of a PUBLISH packet at QoS 1, under MQTT 5. The topic is ASCII.

    >>> packet_size("a/b", b"{}"), packet_size("a/b", b"x" * 120)
    (12, 131)
    """
    rest = 2 + len(topic) + 2 + 1 + len(payload)
    return 1 + -(-rest.bit_length() // 7) + rest


class PacketLimit:
    """It outlives a connection."""

    def __init__(self) -> None:
        self.comfortable: float = math.inf
        """A larger packet should be made shorter, if it can be."""
        self.most: float = math.inf
        """A larger packet must not be sent."""
        self.announced: float = math.inf
        self._largest_accepted = self._suspect = self._losses = 0
        self._guessed_at = -math.inf

    def start(self, announced: float, now: float) -> None:
        """A connection has been accepted."""
        self.announced = self.comfortable = self.most = announced
        if self._losses >= _LOSSES_TO_SHORTEN:
            self.comfortable = min(announced, self._largest_accepted)
        if self._losses >= _LOSSES_TO_SKIP:
            self.most = min(announced, self._suspect - 1)
        self.drop_old_guess(now)

    def drop_old_guess(self, now: float) -> None:
        """If the guess was right, one more lost connection brings it back."""
        if now - self._guessed_at > _GUESS_SECONDS:
            self.comfortable = self.most = self.announced

    def note_accepted(self, size: int) -> None:
        if size > self._largest_accepted:
            self._largest_accepted = size

    def note_loss(self, largest_unanswered: int, now: float) -> None:
        """A connection has been lost. A packet no larger than one that passed is not to blame."""
        if self._suspect <= self._largest_accepted:
            self._losses = 0
        if largest_unanswered > self._largest_accepted:
            self._suspect, self._guessed_at = largest_unanswered, now
            self._losses += 1
