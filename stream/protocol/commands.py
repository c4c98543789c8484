"""A command: one device's new range."""

import msgspec


class Command(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """Set a device's range. The last command for each device is the whole assignment."""

    network: str
    device: str
    range: float
    previous: float
    seq: int
    event: int
    cause: str
    event_id: str | None = None
    power_dbm: float | msgspec.UnsetType | None = msgspec.UNSET


encode_command = msgspec.json.Encoder().encode
