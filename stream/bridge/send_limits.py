"""How far past its checkpoint a bridge may have published commands."""

_MARK_SECONDS = 0.9


class SendLimits:
    """For each partition, an offset at and after which no command has been published.

    The checkpoint holds them, so the next bridge knows which commands a device may already obey.
    They run a few seconds of traffic ahead, so that a steady flow never waits for a checkpoint.
    """

    def __init__(self, offsets: dict[int, int]) -> None:
        """``offsets`` are those of the next commands, which the reader keeps up to date."""
        self.inherited: dict[int, int] = {}
        """Those of the bridge before. They hold until we have caught up."""
        self._offsets = offsets
        self._asked: dict[int, int] = {}
        self._granted: dict[int, int] = {}
        self._being_stored: dict[int, int] = {}
        self._older_mark: dict[int, int] = {}
        self._newer_mark: dict[int, int] = {}
        self._marked_at = 0.0

    def tighten(self) -> None:
        """Leave no room in the next checkpoint, since the traffic so far says nothing of more."""
        self.inherited = {}
        self._older_mark = self._newer_mark = dict(self._offsets)

    def forget(self, partition: int) -> None:
        """Kafka has lost commands, and will give their offsets to others."""
        self.inherited.pop(partition, None)
        self._asked.pop(partition, None)

    def ask_for(self, partition: int, end: int) -> bool:
        """Whether the commands before ``end`` may go out. If not, the next checkpoint allows it."""
        self._asked[partition] = end
        return end <= self._granted.get(partition, 0)

    def to_store(self, now: float) -> dict[int, int]:
        if now - self._marked_at >= _MARK_SECONDS:
            self._older_mark, self._newer_mark = self._newer_mark, dict(self._offsets)
            self._marked_at = now
        limits = {}
        for partition, offset in self._offsets.items():
            limit = max(offset, self.inherited.get(partition, 0))
            if (asked := self._asked.get(partition)) is not None:
                lately = max(0, asked - self._older_mark.get(partition, asked))
                limit = max(limit, asked + 2 * lately)
            limits[partition] = limit
            # Until the write has ended, either checkpoint may be the one that counts.
            self._granted[partition] = min(limit, self._granted.get(partition, 0))
        self._being_stored = limits
        return limits

    def note_stored(self) -> None:
        self._granted = dict(self._being_stored)
