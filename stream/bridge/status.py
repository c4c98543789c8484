"""What a bridge is waiting for, as ``/readyz`` shows it and the log tells it."""

import logging

from stream.monitoring.metrics.health import Health

log = logging.getLogger(__name__)


class Status:
    """The parts are ``kafka`` and ``mqtt``. The bridge is ready while it waits for neither."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._reasons: dict[str, str] = {}
        self._reached: set[str] = set()
        self.start_over()

    def start_over(self) -> None:
        for part, reason in (("kafka", "starting"), ("mqtt", "not connected")):
            if part not in self._reasons:
                self._set(part, reason)

    def wait_for(self, part: str, reason: str) -> None:
        """A reason is logged once, however often it recurs in a row."""
        if reason != self._reasons.get(part):
            log.warning("%s: %s", part, reason)
            self._set(part, reason)

    def clear(self, part: str) -> None:
        self._reached.add(part)
        self._health.set_ready(part)
        if self._reasons.pop(part, None) and not self._reasons:
            log.info("carrying reports and commands")

    def reason(self, part: str) -> str | None:
        return self._reasons.get(part)

    def has_reached(self, part: str) -> bool:
        """Until then, a refusal means a wrong setting, which waiting would not mend."""
        return part in self._reached

    def _set(self, part: str, reason: str) -> None:
        self._reasons[part] = reason
        self._health.set_unready(part, reason)
