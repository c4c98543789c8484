"""A processor from the rows of its state partition."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import not_
from typing import Any

from stream.algorithms.base import Point, Saved, UnfitSaved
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

_CHUNK = 2_000


@dataclass(slots=True)
class _Devices:
    """The device rows of one network."""

    sites: dict[str, Any] = field(default_factory=dict)
    lat_lons: dict[str, Point] = field(default_factory=dict)
    idle: set[str] = field(default_factory=set)
    notes: dict[Any, float] = field(default_factory=dict)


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

        keys, values = [*rows], [*rows.values()]
        del rows
        networks: dict[str, bytes] = {}
        devices: defaultdict[str, _Devices] = defaultdict(_Devices)
        # A chunk at a time, so that what is kept reuses the memory of what has been read.
        while keys:
            _sort_out(decode_keys(keys[-_CHUNK:]), values[-_CHUNK:], networks, devices)
            del keys[-_CHUNK:], values[-_CHUNK:]

        for name, row in zip(networks, decode_rows(NetworkRow, [*networks.values()]), strict=True):
            if row.settings is None:
                processor.dropped[name] = row.seq
            else:
                processor.networks[name] = _host(name, row, devices.pop(name, _Devices()))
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


def _sort_out(
    keys: list[tuple[str, ...]],
    values: list[bytes],
    networks: dict[str, bytes],
    devices: defaultdict[str, _Devices],
) -> None:
    of_device = [len(key) == 3 and key[0] == "device" for key in keys]
    for key, value in compress(zip(keys, values, strict=True), map(not_, of_device)):
        if len(key) != 2 or key[0] != "network":
            raise damaged(f"the key {quote(key)} is not one of ours")
        networks[key[1]] = value
    rows = decode_rows(DeviceRow, [*compress(values, of_device)])
    for (_, network, device), row in zip(compress(keys, of_device), rows, strict=True):
        found = devices[network]
        found.sites[device] = row.site
        if not row.carries:
            found.idle.add(device)
        if row.note is not None:
            found.notes[row.site] = row.note
        if row.lat_lon:
            found.lat_lons[device] = row.lat_lon


def _host(name: str, row: NetworkRow, devices: _Devices) -> Hosted:
    sites, lat_lons, notes = devices.sites, devices.lat_lons, devices.notes
    if len(sites) + 1 != row.devices:
        raise damaged(f"network {quote(name)} has {len(sites) + 1} of its {row.devices} devices")
    try:
        settings = check_settings(**(row.settings or {}))
    except (InvalidEvent, TypeError) as error:
        raise damaged(f"the settings of network {quote(name)} are refused ({error})") from None

    if (
        settings.source in sites
        or len(lat_lons) != (len(sites) if settings.geographic else 0)
        or not _are_sites(sites.values(), settings)
    ):
        raise damaged(f"the devices of network {quote(name)} do not fit its settings")

    saved: Saved[Any] | None = None
    if settings.entry.build.keeps_notes:
        if row.source_note is not None:
            notes[settings.source_site] = row.source_note
        saved = Saved(notes, row.memo)
    try:
        network = Network.restore(settings, sites, lat_lons, devices.idle, saved)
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
