"""Clock skew: how far each device's clock is from the others', judged by the order of reports.

Reports arrive in about the order in which they were made. So a report's time should lie between
those of the reports just before and after it, which come from two other devices. By how much it
lies outside is one *estimate* of its device's offset. In a tidy stream every estimate is 0.

One delayed report gives an estimate too, so only what two in a row agree on counts as the *skew*.
A steady delay cannot be told from a slow clock.
"""

from collections.abc import Sequence

from stream.network.devices import NEVER, DeviceTable

LEAST_SKEW = 0.05
"""Seconds. Less than this is taken for the jitter of delivery."""


class SkewWatch:
    __slots__ = ("_before", "_before_time", "_last", "_last_time", "_table", "estimates")

    def __init__(self, table: DeviceTable) -> None:
        self.estimates: dict[str, float] = {}
        """Each device's latest, unless that was 0. The skews themselves are in the table."""
        self._table = table
        self.resume(())

    def resume(self, recent: Sequence[tuple[str, float]]) -> None:
        padded = [("", NEVER), ("", NEVER), *recent]
        (self._before, self._before_time), (self._last, self._last_time) = padded[-2:]

    def recent(self) -> list[tuple[str, float]]:
        """The last two devices to report, with their times."""
        pairs = (self._before, self._before_time), (self._last, self._last_time)
        return [pair for pair in pairs if pair[0]]

    def hear(self, device: str, time: float) -> bool:
        """Judge the report before this one. Return whether that was another device's."""
        last = self._last
        if device == last:
            self._last_time = time
            return False
        last_time = self._last_time
        if (
            self._before_time - last_time >= LEAST_SKEW
            or last_time - time >= LEAST_SKEW
            or last in self.estimates
        ):
            self._judge_last(device, time)
        self._before = last
        self._before_time = last_time
        self._last = device
        self._last_time = time
        return True

    def put(self, device: str, slot: int, estimate: float | None, skew: float | None) -> None:
        self.estimates.pop(device, None)
        self._table.skews.pop(slot, None)
        if estimate:
            self.estimates[device] = estimate
        if skew:
            self._table.skews[slot] = skew

    def _judge_last(self, next_device: str, next_time: float) -> None:
        device, time, table = self._last, self._last_time, self._table
        slot = table.slots.get(device)
        if slot is None or self._before in ("", next_device):
            return
        early, late = sorted((self._before_time, next_time))
        outside = max(early - time, time - late, 0.0)
        if next_time < self._before_time and outside < late - early:
            return  # The neighbours disagree by more, so one of them is the likelier to be off.
        estimate = time - 0.5 * (early + late) if outside >= LEAST_SKEW else 0.0
        previous = self.estimates.get(device, 0.0)
        if estimate or previous:
            skew = min(estimate, previous, key=abs) if estimate * previous > 0.0 else 0.0
            self.put(device, slot, estimate, skew)
            table.touched.append(device)
