"""Shares partitions evenly among workers, moving as few as possible: each move costs a restore."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)


def share(partitions: Collection[int], held: Mapping[str, Iterable[int]]) -> dict[str, list[int]]:
    """Give each partition to one worker. Claims may overlap, as when a stalled worker returns."""
    free = set(partitions)
    claims = {worker: sorted(free.intersection(held[worker])) for worker in sorted(held)}
    each, extra = divmod(len(free), len(claims))
    # Those that hold most get the larger quotas, since they can fill them without a move.
    ranked = sorted(claims, key=lambda worker: -len(claims[worker]))
    quotas = {worker: each + (rank < extra) for rank, worker in enumerate(ranked)}
    shares = {}
    for worker in reversed(ranked):
        shares[worker] = [number for number in claims[worker] if number in free][: quotas[worker]]
        free.difference_update(shares[worker])
    for worker, assigned in shares.items():
        assigned.extend(free.pop() for _ in range(quotas[worker] - len(assigned)))
    return shares


class StickyAssignor:
    """:func:`share` as an aiokafka assignor. aiokafka's sticky one keeps its state in its class."""

    name = "rangecast-sticky"

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._held: list[int] = []

    def metadata(self, topics: Iterable[str]) -> ConsumerProtocolMemberMetadata:
        return ConsumerProtocolMemberMetadata(0, list(topics), json.dumps(self._held).encode())

    def assign(
        self, cluster: Any, members: Mapping[str, ConsumerProtocolMemberMetadata]
    ) -> dict[str, ConsumerProtocolMemberAssignment]:
        held = {worker: json.loads(metadata.user_data) for worker, metadata in members.items()}
        shares = share(cluster.partitions_for_topic(self._topic) or (), held)
        return {
            worker: ConsumerProtocolMemberAssignment(0, [(self._topic, assigned)], b"")
            for worker, assigned in shares.items()
        }

    def on_assignment(self, assignment: ConsumerProtocolMemberAssignment) -> None:
        self._held = [each.partition for each in assignment.partitions()]
