"""Tells a device's leave from the message that clears its retained last will. Both are empty."""

from stream.bridge.ledger import DeviceKey

_MOST_REMEMBERED = 100_000


class RetainedWills:
    """The devices whose latest message on their ``leave`` topic had a payload.

    MQTT 3.1.1 does not say whether a live message was retained. There, an empty message that
    follows one with a payload is taken to clear it.
    """

    def __init__(self) -> None:
        self._devices: dict[DeviceKey, None] = {}

    def __contains__(self, key: DeviceKey) -> bool:
        return key in self._devices

    def add(self, key: DeviceKey) -> None:
        if len(self._devices) >= _MOST_REMEMBERED:
            self._devices = dict.fromkeys(list(self._devices)[_MOST_REMEMBERED // 2 :])
        self._devices[key] = None

    def discard(self, key: DeviceKey) -> None:
        self._devices.pop(key, None)
