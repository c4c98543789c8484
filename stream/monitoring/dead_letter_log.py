"""The events that a worker refused since it started: the latest of all, and of each network."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from stream.protocol.dead_letters import DeadLetter

MOST_LETTERS = 100
MOST_LETTERS_OF_A_NETWORK = 20
MOST_NETWORKS = 500
"""Networks with a log of their own. The one whose last dead letter is the oldest makes room."""
EXCERPT_BYTES = 512
MOST_WHOLE_BYTES = 8 * 2**20
"""For the events that are longer than an excerpt. The oldest are then kept as excerpts only."""


class LoggedLetter(NamedTuple):
    time: float
    """That of its commit."""
    letter: DeadLetter
    """With its key and value cut to an excerpt."""
    size: int
    """Of the whole value, in bytes."""


@dataclass(slots=True)
class Refusals:
    latest: deque[LoggedLetter]
    """Oldest first."""
    total: int = 0


@dataclass(slots=True)
class DeadLetterLog:
    """An event belongs to the network that its key names, whether that exists or not."""

    of_worker: Refusals = field(default_factory=lambda: Refusals(deque(maxlen=MOST_LETTERS)))
    _by_key: dict[bytes, Refusals] = field(default_factory=dict)
    _long_values: dict[tuple[int, int], bytes] = field(default_factory=dict)
    _long_bytes: int = 0

    def add(self, letters: Iterable[DeadLetter], now: float) -> None:
        for letter in letters:
            key, value = (part and part[:EXCERPT_BYTES] for part in (letter.key, letter.value))
            excerpt = letter._replace(key=key, value=value, original_headers=())
            logged = LoggedLetter(now, excerpt, len(letter.value or b""))
            for refusals in (self.of_worker, self._make_room_for(letter.key or b"")):
                refusals.latest.append(logged)
                refusals.total += 1
            if letter.value and logged.size > EXCERPT_BYTES:
                self._keep_whole((letter.partition, letter.offset), letter.value)

    def of(self, network: str) -> Refusals:
        key = network.encode(errors="replace")[: 2 * EXCERPT_BYTES]
        return self._by_key.get(key) or Refusals(deque())

    def all_kept(self) -> Iterator[LoggedLetter]:
        """Some come twice."""
        for refusals in (self.of_worker, *self._by_key.values()):
            yield from refusals.latest

    def whole_value(self, letter: DeadLetter) -> bytes | None:
        """The value of a logged letter, or its excerpt if the rest has had to make room."""
        return self._long_values.get((letter.partition, letter.offset), letter.value)

    def _make_room_for(self, key: bytes) -> Refusals:
        key = key[: 2 * EXCERPT_BYTES]  # No network's id is longer.
        refusals = self._by_key.pop(key, None) or Refusals(deque(maxlen=MOST_LETTERS_OF_A_NETWORK))
        if len(self._by_key) >= MOST_NETWORKS:
            del self._by_key[next(iter(self._by_key))]
        self._by_key[key] = refusals
        return refusals

    def _keep_whole(self, place: tuple[int, int], value: bytes) -> None:
        self._long_bytes += len(value) - len(self._long_values.pop(place, b""))
        self._long_values[place] = value
        while self._long_bytes > MOST_WHOLE_BYTES:
            self._long_bytes -= len(self._long_values.pop(next(iter(self._long_values))))
