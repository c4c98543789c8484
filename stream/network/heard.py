"""Checks the ``heard`` of a ``links`` event."""

from collections.abc import Mapping

from stream.network.declarations import MAX_DECIBELS
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import Bounds, as_list, identifier
from stream.network.stored import Measurement

MAX_LINKS = 2_000
"""To one device. With the longest ids, their row is still within Kafka's limit on a record."""
LINK_FIGURES = {
    "tx_dbm": Bounds(least=-MAX_DECIBELS, most=MAX_DECIBELS),
    "rssi_dbm": Bounds(least=-MAX_DECIBELS, most=MAX_DECIBELS),
    "delivery": Bounds(least=0, most=1, is_share=True),
}


def check_heard(device: str, heard: object) -> dict[str, Measurement]:
    """By sender. Of two entries for one sender the later counts, and a device's own is skipped."""
    entries = as_list(heard)
    if entries is None:
        raise InvalidEvent(
            f"heard must be a list of objects with from, and rssi_dbm or delivery, "
            f"not {quote(heard)}"
        )
    check_count(device, len(entries))
    measurements = {}
    for index, entry in enumerate(entries):
        if not isinstance(entry, Mapping):
            raise InvalidEvent(
                f"heard[{index}] must be an object with from, and rssi_dbm or delivery, "
                f"not {quote(entry)}"
            )
        try:
            sender = identifier(entry.get("from"), "from")
            tx_dbm, rssi_dbm, delivery = (
                None if (value := entry.get(name)) is None else bounds.check(value, name)
                for name, bounds in LINK_FIGURES.items()
            )
        except InvalidEvent as error:
            raise InvalidEvent(f"heard[{index}].{error}", error.reason) from None
        if rssi_dbm is None and delivery is None:
            raise InvalidEvent(
                f"heard[{index}], from {quote(sender)}, has neither rssi_dbm nor delivery; "
                "give at least one"
            )
        measurements[sender] = Measurement(tx_dbm, rssi_dbm, delivery)
    measurements.pop(device, None)
    return measurements


def check_count(device: str, links: int) -> None:
    if links > MAX_LINKS:
        raise InvalidEvent(
            f"heard would give device {quote(device)} {links:,} links; the most is {MAX_LINKS:,}. "
            "Leave out the weakest",
            "limit",
        )
