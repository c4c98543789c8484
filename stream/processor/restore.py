"""A processor from the rows of its state partition."""

from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import chain
from typing import Any

from stream.algorithms.base import Saved, UnfitSaved
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import MAX_COORDINATE
from stream.network.network import Network
from stream.network.settings import Settings, check_settings
from stream.processor.hosted import Hosted
from stream.processor.processor import Processor
from stream.protocol.limits import Limits
from stream.protocol.state import (
    PROGRESS_KEY,
    DeviceRow,
    NetworkRow,
    ProgressRow,
    StateError,
    damaged,
    decode_keys,
    decode_rows,
)


class Restorer:
    """Takes the partition's records in log order, compacted or not."""

    def __init__(
        self,
        partition: int = 0,
        partitions: int = 1,
        limits: Limits = Limits(),  # noqa: B008 (frozen)
        home: Callable[[bytes], int] | None = None,
    ) -> None:
        self._processor = Processor(partition, partitions, limits, home)
        self._rows: dict[bytes, bytes] = {}

    def add(self, key: bytes | None, value: bytes | None) -> None:
        if value is None:
            self._rows.pop(key or b"", None)
        else:
            self._rows[key or b""] = value

    def finish(self) -> Processor:
        """Raises :class:`StateError` unless the rows are whole and of a format that we read."""
        processor, rows, self._rows = self._processor, self._rows, {}
        if not rows:
            return processor
        progress = rows.pop(PROGRESS_KEY, None)
        if progress is None:
            raise damaged("it has rows, but none that says which events they include")
        self._resume(decode_rows(ProgressRow, [progress])[0])

        networks: dict[str, bytes] = {}
        devices: defaultdict[str, dict[str, bytes]] = defaultdict(dict)
        for key, value in zip(decode_keys([*rows]), rows.values(), strict=True):
            if len(key) == 3 and key[0] == "device":
                devices[key[1]][key[2]] = value
            elif len(key) == 2 and key[0] == "network":
                networks[key[1]] = value
            else:
                raise damaged(f"the key {quote(key)} is not one of ours")
        del rows

        for name, row in zip(networks, decode_rows(NetworkRow, [*networks.values()]), strict=True):
            if row.settings is None:
                processor.dropped[name] = row.seq
            else:
                processor.networks[name] = _host(name, row, devices.pop(name, {}))
        if devices:
            raise damaged(f"network {quote(min(devices))} has devices but no settings")
        return processor

    def _resume(self, progress: ProgressRow) -> None:
        if progress.partitions != self._processor.partitions:
            raise StateError(
                f"the state was stored with {progress.partitions} partitions and the topics now "
                f"have {self._processor.partitions}, so networks would change partition. Start "
                "afresh under a new --prefix, and configure and join there again"
            )
        self._processor.next_offset = progress.next_offset


def _host(name: str, row: NetworkRow, values: dict[str, bytes]) -> Hosted:
    if len(values) + 1 != row.devices:
        raise damaged(f"network {quote(name)} has {len(values) + 1} of its {row.devices} devices")
    try:
        settings = check_settings(**(row.settings or {}))
    except (InvalidEvent, TypeError) as error:
        raise damaged(f"the settings of network {quote(name)} are refused ({error})") from None

    devices = dict(zip(values, decode_rows(DeviceRow, [*values.values()]), strict=True))
    sites: dict[str, Any] = {device: stored.site for device, stored in devices.items()}
    lat_lons = {device: stored.lat_lon for device, stored in devices.items() if stored.lat_lon}
    if (
        settings.source in sites
        or len(lat_lons) != (len(sites) if settings.geographic else 0)
        or not _are_sites(sites.values(), settings)
    ):
        raise damaged(f"the devices of network {quote(name)} do not fit its settings")

    saved: Saved[Any] | None = None
    if settings.entry.build.keeps_notes:
        notes: dict[Any, float] = {
            stored.site: stored.note for stored in devices.values() if stored.note is not None
        }
        if row.source_note is not None:
            notes[settings.source_site] = row.source_note
        saved = Saved(notes, row.memo)
    idle = {device for device, stored in devices.items() if not stored.carries}
    try:
        network = Network.restore(settings, sites, lat_lons, idle, saved)
    except UnfitSaved as error:
        raise damaged(f"in network {quote(name)}, {error}") from None
    as_commanded = network.assignment.digest() == row.digest
    return Hosted(name, network, row.seq, None if as_commanded else row.digest)


def _are_sites(sites: Collection[Any], settings: Settings) -> bool:
    in_plane = settings.space == "plane"
    if set(map(type, sites)) - {tuple if in_plane else float}:
        return False
    coordinates = [*chain.from_iterable(sites)] if in_plane else sites
    least, greatest = min(coordinates, default=0.0), max(coordinates, default=0.0)
    if settings.circumference is not None:
        return bool(least >= 0.0 and greatest < settings.circumference)
    return bool(max(-least, greatest) <= MAX_COORDINATE)
