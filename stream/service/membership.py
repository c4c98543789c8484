"""This worker's place in the group: starts and ends an owner as partitions come and go."""

import asyncio
import logging
from collections.abc import Mapping

from stream.kafka.records import Fetch
from stream.kafka.topics import partition_count_changed
from stream.service.context import WorkerContext
from stream.service.owner import Owner

log = logging.getLogger(__name__)


class Membership:
    """Kafka takes every partition away at a rebalance, and mostly hands it straight back.

    So nothing ends until the new assignment is known. That is safe even if another worker held the
    partition meanwhile: it fenced our producer, so our next commit fails and we restore.
    """

    def __init__(self, context: WorkerContext, tasks: asyncio.TaskGroup) -> None:
        self._context = context
        self._tasks = tasks
        self._owners: dict[int, tuple[Owner, asyncio.Task[None]]] = {}
        self._ending: dict[int, asyncio.Task[None]] = {}
        self._left = False
        context.health.set_unready("group", "joining")

    def rebalancing(self) -> None:
        self._context.settled.clear()
        self._context.health.set_unready("group", "rebalancing")

    def assign(self, partitions: set[int]) -> None:
        context = self._context
        if self._left:
            return
        if max(partitions, default=0) >= context.layout.partitions:
            raise partition_count_changed(context.settings, f"{context.layout.partitions} to more")
        log.info("assigned partitions: %s", ", ".join(map(str, sorted(partitions))) or "none")
        for partition in self._owners.keys() - partitions:
            self._ending[partition] = self._tasks.create_task(
                self._end(*self._owners.pop(partition))
            )
        for partition in sorted(partitions - self._owners.keys()):
            owner = Owner(partition, context)
            context.health.set_unready(f"partition {partition}", "restoring")
            task = self._tasks.create_task(self._own(owner, self._ending.get(partition)))
            self._owners[partition] = (owner, task)
        context.health.set_ready("group")
        context.settled.set()

    async def leave(self) -> None:
        """End all owners, letting their open transactions finish."""
        self._left = True
        self._context.health.set_unready("worker", "stopping")
        owners, self._owners = self._owners, {}
        await asyncio.gather(*(self._end(*each) for each in owners.values()))

    def demand(self) -> Mapping[int, int]:
        """The offset wanted by each partition that has room for more."""
        return {
            partition: offset
            for partition, (owner, _) in self._owners.items()
            if owner.pipeline and (offset := owner.pipeline.inbox.wanted()) is not None
        }

    def offer(self, fetch: Fetch) -> None:
        if fetch.partition in self._owners:
            owner, _ = self._owners[fetch.partition]
            if owner.pipeline:
                owner.pipeline.inbox.offer(fetch)

    def owners(self) -> dict[int, Owner]:
        return {partition: owner for partition, (owner, _) in self._owners.items()}

    @staticmethod
    async def _own(owner: Owner, previous_owner: asyncio.Task[None] | None) -> None:
        if previous_owner is not None:
            await asyncio.wait([previous_owner])
        await owner.run()

    async def _end(self, owner: Owner, task: asyncio.Task[None]) -> None:
        await owner.finish_commit()
        # aiokafka swallows a cancellation in a few places, so cancel until the task ends.
        while not task.done():
            task.cancel()
            await asyncio.wait([task], timeout=1.5)
        owner.withdraw_from_readiness()
