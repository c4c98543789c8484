"""The keyword ``devices`` of a network: a mapping, an array or a data frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stream.network.declarations import DEVICE_FIELDS, PLAIN_DEVICE, DeviceFields
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import as_list, identifier
from stream.network.settings import Settings
from stream.network.values import Position


def check_devices(
    settings: Settings, given: Any
) -> tuple[dict[str, Position], dict[str, DeviceFields]]:
    """Each device's position, which is not checked yet, and the fields that a data frame gives.

    An array's ids are its rows' numbers. A data frame's are its column ``device`` or ``id``, or
    else its index. A data frame is known by its ``columns``, so no library for them is needed.
    """
    if hasattr(given, "columns"):
        return _of_frame(settings, given)
    if hasattr(given, "items"):
        pairs = [*given.items()]
    elif isinstance(given, np.ndarray) and given.ndim in (1, 2):
        pairs = [*enumerate((given.ravel() if given.shape[1:] == (1,) else given).tolist())]
    else:
        raise InvalidEvent(
            "devices must map each id to a position, or be an array or a data frame of positions, "
            f"not {quote(given)}"
        )
    positions = {identifier(key, "device"): at for key, at in pairs}
    if len(positions) < len(pairs) and not isinstance(given, Mapping):
        _refuse_repeated([key for key, _ in pairs])
    return positions, {}


def _of_frame(
    settings: Settings, frame: Any
) -> tuple[dict[str, Position], dict[str, DeviceFields]]:
    names, axes = [*frame.columns], settings.make_space().fields
    if missing := [axis for axis in axes if axis not in names]:
        raise InvalidEvent(
            f"devices has no column {missing[0]}; positions here are {' and '.join(axes)}, "
            f"and its columns are {quote(names)}"
        )
    columns = [_column(frame[axis]) for axis in axes]
    keys = next((frame[name] for name in ("device", "id") if name in names), None)
    keys = getattr(frame, "index", range(len(columns[0]))) if keys is None else keys
    ids = [identifier(key, "device") for key in _column(keys)]
    at: Any = columns[0] if len(axes) == 1 else zip(*columns, strict=True)
    positions = dict(zip(ids, at, strict=True))
    if len(positions) < len(ids):
        _refuse_repeated(ids)

    attributes = {}
    if "device fields" in settings.entry.takes:
        fields = {name: _column(frame[name]) for name in DEVICE_FIELDS if name in names}
        for row, device in enumerate(ids if fields else ()):
            cells = {name: cell for name in fields if not _is_empty(cell := fields[name][row])}
            try:
                attributes[device] = PLAIN_DEVICE.updated(cells)
            except InvalidEvent as error:
                raise InvalidEvent(f"device {quote(device)}: {error}", error.reason) from None
    return positions, {device: each for device, each in attributes.items() if each.given()}


def _column(values: Any) -> list[Any]:
    return [*(as_list(values) or values)]


def _is_empty(cell: Any) -> bool:
    """NaN, and pandas' own mark of a missing value, are not equal to themselves."""
    return (cell == cell) is not True


def _refuse_repeated(keys: list[Any]) -> None:
    seen = set()
    for key in keys:
        if (device := identifier(key, "device")) in seen:
            raise InvalidEvent(f"devices has {quote(device)} twice; give each device one row")
        seen.add(device)
