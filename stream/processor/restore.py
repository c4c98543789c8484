"""A processor from the rows of its state partition."""

from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from operator import not_

from stream.algorithms.base import Track, UnfitSaved
from stream.network.errors import InvalidEvent, quote
from stream.network.network import Network
from stream.network.settings import Settings, check_settings
from stream.network.stored import PresentDevice, StoredDevices, StoredNetwork
from stream.processor.processor import Processor
from stream.processor.served_network import ServedNetwork
from stream.protocol.limits import Limits
from stream.protocol.state import (
    PROGRESS_KEY,
    DeviceRow,
    LinksRow,
    NetworkRow,
    ProgressRow,
    RouteRow,
    StateError,
    damaged,
    decode_keys,
    decode_rows,
)

_CHUNK = 2_000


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
        self.progress: ProgressRow | None = None
        """The stored progress row, once :meth:`finish` has found one."""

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
        [self.progress] = decode_rows(ProgressRow, [progress])
        self._resume(self.progress)

        keys, values = [*rows], [*rows.values()]
        del rows
        networks: dict[str, bytes] = {}
        routes: dict[str, bytes] = {}
        by_kind = {"network": networks, "route": routes}
        devices: defaultdict[str, StoredDevices] = defaultdict(StoredDevices)
        # A chunk at a time, so that what is kept reuses the memory of what has been read.
        while keys:
            _sort_out(decode_keys(keys[-_CHUNK:]), values[-_CHUNK:], by_kind, devices)
            del keys[-_CHUNK:], values[-_CHUNK:]

        for name, row in zip(networks, decode_rows(NetworkRow, [*networks.values()]), strict=True):
            if row.settings is not None:
                own = devices.pop(name, StoredDevices())
                processor.networks[name] = _serve(name, row, routes.pop(name, None), own)
            elif row.seq:
                processor.dropped[name] = row.seq
            else:  # Format 1 kept a row even where there was no seq to go on from.
                processor.dropped_to_store.add(name)
        if devices:
            raise damaged(f"network {quote(min(devices))} has devices but no settings")
        if routes:
            raise damaged(f"network {quote(min(routes))} has a route but no settings")
        found = len(processor.networks) + len(processor.dropped)
        if self.progress.networks not in (None, found):
            raise damaged(f"it has {found} networks, and should have {self.progress.networks}")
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
    by_kind: dict[str, dict[str, bytes]],
    devices: defaultdict[str, StoredDevices],
) -> None:
    of_device = [len(key) == 3 and key[0] == "device" for key in keys]
    rows = decode_rows(DeviceRow, [*compress(values, of_device)])
    for (_, network, device), row in zip(compress(keys, of_device), rows, strict=True):
        devices[network].add(device, row.record)
    for key, value in compress(zip(keys, values, strict=True), map(not_, of_device)):
        if len(key) == 3 and key[0] == "links":
            devices[key[1]].link_lists[key[2]] = decode_rows(LinksRow, [value])[0].links
        elif len(key) == 2 and key[0] in by_kind:
            by_kind[key[0]][key[1]] = value
        else:
            raise damaged(f"the key {quote(key)} is not one of ours")


def _serve(
    name: str, row: NetworkRow, route: bytes | None, devices: StoredDevices
) -> ServedNetwork:
    fields = row.settings or {}
    if ("route" in fields) != (route is not None):
        raise damaged(f"network {quote(name)} and the row of its route do not belong together")
    if route is not None:
        fields["route"] = decode_rows(RouteRow, [route])[0].points
    try:
        settings = check_settings(**fields)
    except InvalidEvent as error:
        raise damaged(f"the settings of network {quote(name)} are refused ({error})") from None
    stored = StoredNetwork._make(getattr(row, name) for name in StoredNetwork._fields)
    if row.source:
        devices.add(settings.source, _source_record(settings, *row.source))
    try:
        network = Network.from_stored(settings, stored, devices)
    except UnfitSaved as error:
        raise damaged(f"in network {quote(name)}, {error}") from None
    as_commanded = network.stored().digest == row.digest
    served = ServedNetwork(name, network, row.seq, None if as_commanded else row.digest)
    if row.source:  # The network's next row will not hold the source, so it gets its own then.
        served.to_store.add(settings.source)
    return served


def _source_record(settings: Settings, note: float | None, track: Track | None) -> PresentDevice:
    space = settings.make_space()
    position = space.stored_position(settings.source_position) if space.stores_positions else None
    return PresentDevice(settings.source_site, track=track, position=position, note=note)
