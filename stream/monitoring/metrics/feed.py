"""When a network last had a report, by the worker's clock, and when its feed counts as silent.

A network's own clock cannot tell: it stands still when no event comes.
"""

from dataclasses import dataclass

from stream.network.settings import Settings

_LEAST_SILENCE = 60.0
_UNTIMED_SILENCE = 300.0


@dataclass(slots=True)
class Feed:
    last_report: float | None = None
    """When it was committed, in seconds since 1970. None if there has been none."""
    repeats: int = 0
    """The reports of devices that were already present."""

    def silent_after(self, settings: Settings, devices: int) -> float | None:
        """The longest that this network may go without a report. None where none is expected.

        A network that is not timed may have been loaded once, and stand for years. Reports are
        expected of it only after its devices have reported again, once each on average.
        """
        reporters = devices - len(settings.sources)
        if not reporters:
            return None
        if settings.timed:
            return max(_LEAST_SILENCE, settings.expire_after or 0.0, 2 * (settings.horizon or 0.0))
        return _UNTIMED_SILENCE if self.repeats >= reporters else None
