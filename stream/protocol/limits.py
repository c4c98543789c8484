"""How much an event, a network and a partition may hold."""

from dataclasses import dataclass

MAX_EVENT_BYTES = 64 * 1024
MAX_NESTING = 32


@dataclass(frozen=True, slots=True)
class Limits:
    """The limits that an operator can set."""

    max_devices: int = 2_000_000
    """Per network, the source included."""
    max_networks: int = 100_000
    """Per partition."""
