"""A network as a partition holds it: with its id, its command count and its stored form."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from stream.network.network import Network
from stream.processor.batch import Summary
from stream.protocol.state import DeviceRow, NetworkRow, device_key, encode_row, network_key


@dataclass(slots=True, eq=False)
class Hosted:
    id: str
    network: Network
    seq: int = 0
    commanded_digest: int | None = None
    """Set where a restore did not rebuild the ranges last commanded, until all are sent again."""

    def __post_init__(self) -> None:
        self.track(())

    def track(self, devices: Iterable[str]) -> None:
        """Collect the devices whose rows need writing, starting with these."""
        self.network.assignment.touched = set(devices)

    def take_rows(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The network's own row, and those of the devices that changed since the last call."""
        network, assignment = self.network, self.network.assignment
        sites, algorithm, source = assignment.sites, assignment.algorithm, network.settings.source
        for device in sorted(assignment.touched or ()):
            site, value = sites.get(device), None
            if site is not None and device != source:
                carries = assignment.carries(device)
                note = algorithm.note_of(site) if carries and algorithm.keeps_notes else None
                value = encode_row(DeviceRow(1, site, carries, note, network.lat_lons.get(device)))
            yield device_key(self.id, device), value
        self.track(())
        row = NetworkRow(
            1,
            self.seq,
            network.settings.keywords(),
            len(sites),
            assignment.digest() if self.commanded_digest is None else self.commanded_digest,
            algorithm.note_of(sites[source]),
            algorithm.memo(),
        )
        yield network_key(self.id), encode_row(row)

    def tombstones(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The rows that leave nothing of the network but its ``seq``."""
        assignment = self.network.assignment
        for device in sorted({*assignment.sites, *(assignment.touched or ())}):
            yield device_key(self.id, device), None
        yield network_key(self.id), encode_row(NetworkRow(1, self.seq))

    def summary(self) -> Summary:
        network, settings = self.network, self.network.settings
        return Summary(
            network=self.id,
            space=settings.space,
            algorithm=settings.algorithm,
            alpha=settings.alpha,
            devices=len(network.assignment.sites),
            cost=network.cost,
            optimal_cost=network.optimal_cost,
            lower_bound=network.lower_bound,
            ratio_bound=network.ratio_bound,
            max_changes=network.max_changes,
            seq=self.seq,
            settings=settings,
        )
